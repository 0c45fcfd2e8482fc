/** The formula and the unit of each optional dataset of a result. Those of measurements stand in the table of observables. */
import type { Meaning } from "../../algorithms/observables/datasets.js";
import { meaningsOf } from "../../algorithms/observables/measure.js";
import { OBSERVED_MEANINGS } from "../../algorithms/observables/site-operators.js";
import { INFINITE_STATE_DATASETS, WINDOW_DATASETS } from "./infinite.js";
import { OWN_SCF } from "./orbitals.js";

const unit = "hartree";

const COLUMNS = "[p,k] = coefficient of the file's orbital p in new orbital k";

export const SCF_DATASETS: Readonly<Record<string, Meaning>> = {
  energy: { formula: "weighted average of the states' energies", unit },
  rotation: { formula: `${COLUMNS}; core and virtual canonical, active as the states and their RDMs have them` },
  natural_orbitals: { formula: `${COLUMNS}; as rotation, with the natural active orbitals of the average` },
  orbital_energies: { formula: "diagonal of the Fock matrix of the average, in natural_orbitals", unit },
  occupations: { formula: "diagonal of the density of the average, in natural_orbitals" },
  "history/energy": { formula: "weighted average after each integral transformation", unit },
  "history/gradient": { formula: "norm of the derivatives by the rotation angles", unit },
  "history/step": { formula: "Frobenius norm of the change in the occupied orbitals" },
  "history/accepted": { formula: "0 if the energy rose and the step was taken back" },
  "history/seconds": { formula: "wall time of the iteration", unit: "s" },
  "active/constant": { formula: "the file's constant and the energy of the core", unit },
  "active/one_electron": { formula: "h[p,q] with the core's field, in the active orbitals of rotation", unit },
  "active/two_electron": { formula: "(pq|rs) in the active orbitals of rotation", unit },
};

/** Indices run over the active orbitals, in the integral file's order. */
export const STATE_DATASETS: Readonly<Record<string, Meaning>> = {
  ...meaningsOf("state"),
  ...INFINITE_STATE_DATASETS,
  ...Object.fromEntries(Object.entries(SCF_DATASETS).map(([path, meaning]) => [OWN_SCF + path, meaning])),
  "extrapolation/energy": {
    formula: "E0 of sweep_energy = E0 + c discarded_weight, through all points or the best two, whichever is higher",
    unit,
  },
  "extrapolation/error": { formula: "estimated error of the extrapolated energy", unit },
  "extrapolation/energy_by_variance": { formula: "E0 of the fit energy = E0 + c variance", unit },
  "extrapolation/points/bond_dim": { formula: "limit on the bond dimension" },
  "extrapolation/points/discarded_weight": { formula: "max over bonds; mean of a sweep each way" },
  "extrapolation/points/sweep_energy": { formula: "lowest local eigenvalue; mean of a sweep each way", unit },
  "extrapolation/points/energy": { formula: "<H> of the truncated state", unit },
  "extrapolation/points/variance": { formula: "two-site part of <H^2> - <H>^2", unit: "hartree^2" },
  "pt/energy": { formula: "the state's energy with its corrections", unit },
  "pt/e2": { formula: "second-order correction", unit },
  "pt/e3": { formula: "<psi1|V|psi1>", unit },
  "pt/effective_hamiltonian": { formula: "this root's row of the symmetric H_eff among its entry's roots", unit },
  "pt/mixing": { formula: "coefficients of the entry's roots in the eigenstate of H_eff whose energy is pt/energy" },
  "pt/classes/names": { formula: "holes in the core (i, j) and particles in the virtual orbitals (a, b)" },
  "pt/classes/e2": { formula: "the class's part of the second-order correction", unit },
  "pt/classes/norm": { formula: "the class's part of <psi1|psi1>" },
  "pt/classes/smallest_denominator": { formula: "lowest <H0 - E0> that was met; infinite if none is known", unit },
  "pt/classes/compression_error": { formula: "|e2| of each perturbed state times the weight that it lost", unit },
  "pt/history/bond_dim": { formula: "limit on the bond dimension of psi1 in each sweep" },
  "pt/history/discarded_weight": { formula: "max over bonds, of psi1 with length 1" },
  "pt/history/e2": { formula: "lowest local value of the Hylleraas functional", unit },
  "pt/extrapolation/bond_dim": { formula: "limit on the bond dimension of psi1" },
  "pt/extrapolation/discarded_weight": { formula: "max over bonds; mean of a sweep each way" },
  "pt/extrapolation/e2": { formula: "lowest local value of the functional; mean of a sweep each way", unit },
};

export const TRANSITION_DATASETS = meaningsOf("transition");

/** But for the spectrum, each has a row for each record. */
export const EVOLUTION_DATASETS: Readonly<Record<string, Meaning>> = {
  ...OBSERVED_MEANINGS,
  ...WINDOW_DATASETS,
  time: { formula: "of each record", unit: "1/hartree" },
  energy: { formula: "<H> of each root", unit },
  bond_dim: { formula: "max over bonds of the states kept" },
  discarded_weight: { formula: "sum over all truncations so far" },
  move_error: { formula: "of an isometric network: the part of discarded_weight that the moves of its surface made" },
  contraction_error: { formula: "of an isometric network: how far energy may be from <H> of the state", unit },
  log_norm: { formula: "ln of the length that the first root would have without normalising" },
  autocorrelation: { formula: "real and imaginary part of <psi(0)|psi(t)>, both of length 1" },
  bond_entropy: STATE_DATASETS["bond_entropy"],
  "spectrum/energy": { formula: "total energy", unit },
  "spectrum/intensity": {
    formula: "Re of the integral of strength C(t) w(t) exp(iEt) dt / pi, with a Gaussian window w",
    unit: "1/hartree",
  },
};
