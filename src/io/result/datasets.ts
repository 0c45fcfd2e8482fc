export interface Meaning {
  readonly formula: string;
  readonly unit?: string;
}

const unit = "hartree";
const MEMBER = "in the member M = S";
const NUMBERED = "orbitals numbered from 1 as in the integral file";

/** These stand for all datasets in their folders. */
const OBSERVED: Readonly<Record<string, Meaning>> = {
  observed: { formula: "real part of <A_i>, or of <A_i B_j>, for the operators of its name" },
  observed_imaginary: { formula: "imaginary part of <A_i>, or of <A_i B_j>, where it does not vanish" },
};

/** What each optional dataset of a state holds. Indices run over the active orbitals, in the integral file's order. */
export const STATE_DATASETS: Readonly<Record<string, Meaning>> = {
  ...OBSERVED,
  rdm1: { formula: "rdm1[p,q] = <q+ p>, summed over spin" },
  rdm2: { formula: "rdm2[p,q,r,s] = <p+ r+ s q>, summed over spins; E = E0 + sum h rdm1 + sum (pq|rs) rdm2 / 2" },
  rdm1s: { formula: "rdm1s[k,p,q] = <q+ p> for k = alpha, beta" },
  rdm2s: { formula: "rdm2s[k,p,q,r,s] = <p+ r+ s q> for spins (pq, rs) = alpha alpha, alpha beta, beta beta" },
  natural_occupations: { formula: "eigenvalues of rdm1, descending" },
  natural_orbitals: { formula: "natural_orbitals[p,k] = coefficient of orbital p in natural orbital k" },
  spin_density: { formula: `spin_density[p,q] = <q+ p> of alpha less that of beta, ${MEMBER}` },
  s2: { formula: "sum over p and q of <S_p . S_q>" },
  variance: { formula: "<H^2> - <H>^2", unit: "hartree^2" },
  variance_error: { formula: "estimate of how far variance falls short; 0 where it is exact", unit: "hartree^2" },
  two_site_variance: { formula: "two-site part of <H^2> - <H>^2", unit: "hartree^2" },
  fragment_energy: { formula: "sum over p in each group of h[p,q] rdm1[p,q] + (pq|rs) rdm2[p,q,r,s] / 2", unit },
  orbital_entropy: { formula: `s[p] = -tr rho_p ln rho_p, ${MEMBER}` },
  mutual_information: { formula: `I[p,q] = s[p] + s[q] + tr rho_pq ln rho_pq, and 0 for p = q, ${MEMBER}` },
  suggested_order: { formula: `an order with a low sum of I[p,q] times the squared distance; ${NUMBERED}` },
  suggested_active: { formula: `entropy at least a tenth of the largest, or an open shell; ${NUMBERED}` },
  suggested_core: { formula: `the other active orbitals with more than one electron; ${NUMBERED}` },
  "groups/names": { formula: "names of the groups of orbitals" },
  "groups/electrons": { formula: "<N_A>" },
  "groups/sz": { formula: `<Sz_A>, ${MEMBER}` },
  "groups/spin_correlation": { formula: "<S_A . S_B>" },
  "groups/charge_correlation": { formula: "<N_A N_B> - <N_A><N_B>" },
  bond_entropy: {
    formula: "-tr rho ln rho across bonds 1 to K - 1 of mps/order, or the summary's tree; su2 averages over M",
  },
  "entanglement_spectrum/weight": { formula: "eigenvalue of rho of the sites after the bond, times 2S + 1 under su2" },
  "entanglement_spectrum/bond": {
    formula: "number of sites before the bond, or of the edge in the summary's tree, from 1",
  },
  "entanglement_spectrum/electrons": { formula: "electrons after the bond" },
  "entanglement_spectrum/twice_spin": { formula: "2S (su2) or 2Sz (u1) after the bond" },
  "entanglement_spectrum/irrep": { formula: "irrep after the bond, from 0; products are XOR" },
  "determinants/occupations": { formula: "one of 0, a, b, 2 for each orbital" },
  "determinants/coefficients": { formula: `with all alpha creators before all beta, as in PySCF, ${MEMBER}` },
  "determinants/bound": { formula: "no determinant outside the list has a larger |coefficient|" },
  "csfs/steps": { formula: "one of 0, u, d, 2 for each orbital; u raises the spin so far by 1/2, d lowers it" },
  "csfs/coefficients": {
    formula: "spins coupled by Clebsch-Gordan coefficients; creators by orbital, alpha before beta",
  },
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

export const TRANSITION_DATASETS: Readonly<Record<string, Meaning>> = {
  overlap: { formula: "<bra|ket>" },
  rdm1: { formula: "rdm1[p,q] = <bra|q+ p|ket>, summed over spin" },
  rdm2: { formula: "rdm2[p,q,r,s] = <bra|p+ r+ s q|ket>, summed over spins" },
  rdm1s: { formula: "rdm1s[k,p,q] = <bra|q+ p|ket> for k = alpha, beta" },
  rdm2s: { formula: "rdm2s[k,p,q,r,s] = <bra|p+ r+ s q|ket> for (pq, rs) = alpha alpha, alpha beta, beta beta" },
  spin_density: {
    formula: "spin_density[p,q] = <bra S S|T_pq(1, S - S')|ket S' S'>; T_pq(1,0) = (pa+ qa - pb+ qb) / sqrt 2",
  },
  dipole: { formula: "<bra|sum of the electrons' x, y, z|ket>", unit: "bohr" },
  oscillator_strength: { formula: "2/3 |E_ket - E_bra| |dipole|^2" },
};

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

/** But for the spectrum, each has a row for each record. */
export const EVOLUTION_DATASETS: Readonly<Record<string, Meaning>> = {
  ...OBSERVED,
  time: { formula: "of each record", unit: "1/hartree" },
  energy: { formula: "<H> of each root", unit },
  bond_dim: { formula: "max over bonds of the states kept" },
  discarded_weight: { formula: "sum over all truncations so far" },
  log_norm: { formula: "ln of the length that the first root would have without normalising" },
  autocorrelation: { formula: "real and imaginary part of <psi(0)|psi(t)>, both of length 1" },
  bond_entropy: STATE_DATASETS["bond_entropy"],
  "spectrum/energy": { formula: "total energy", unit },
  "spectrum/intensity": {
    formula: "Re of the integral of strength C(t) w(t) exp(iEt) dt / pi, with a Gaussian window w",
    unit: "1/hartree",
  },
};
