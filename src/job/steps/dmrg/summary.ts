/** What the summary and the result file say of the states that DMRG has found. */
import type { DmrgResult, ExtrapolationPoint } from "../../../algorithms/dmrg/types.js";
import { type Datasets, list, scalar } from "../../../algorithms/observables/datasets.js";
import { entanglementSpectrum } from "../../../algorithms/observables/spectrum.js";
import { labelsOf } from "../../../chemistry/atomic-orbitals.js";
import { fileOrbitals } from "../../../chemistry/basis/basis.js";
import { OWN_SCF, rotationOf, scfOf } from "../../../io/result/orbitals.js";
import type { Result, StateSummary, StoredState, Summary } from "../../../io/result/types.js";
import { spinWeight } from "../../../states/recouple.js";
import type { SavedState } from "../../../states/saved-state.js";
import { restoreAny } from "../../../states/saving.js";
import { makeSector } from "../../../symmetry/sector.js";
import type { System } from "../../input/resolved.js";

export function summarizeState(system: System, result: DmrgResult, root: number): StateSummary {
  const { extrapolation } = result;
  return {
    ...labelsOfState(system, result.state),
    root,
    energy: result.energy,
    sweep_energy: result.sweepEnergy,
    bond_dim: result.bondDim,
    discarded_weight: result.discardedWeight,
    converged: result.converged,
    doubts: [],
    sweeps: result.history.length,
    ...weightField(result.state),
    ...(extrapolation && { extrapolated: { energy: extrapolation.energy, error: extrapolation.error } }),
  };
}

function labelsOfState(system: System, { electrons, twiceSpin, irrep }: SavedState) {
  if ("model" in system) return system.sectors.summaryOf(makeSector(electrons, twiceSpin, irrep));
  const name = system.labels.name(irrep);
  return {
    multiplicity: Math.abs(twiceSpin) + 1,
    irrep: system.labels.label(irrep),
    ...(name !== undefined && { irrep_name: name }),
    electrons: electrons + system.coreElectrons,
  };
}

export function weightField(state: SavedState): Pick<StateSummary, "spin_weight"> {
  return state.symmetry === "projected" ? { spin_weight: spinWeight(state) } : {};
}

/** `active` holds the number in the integral file of each active orbital. */
export function treeField({ tree }: SavedState, active: readonly number[]): Pick<Summary, "tree"> {
  if (tree === undefined) return {};
  const nameOf = (node: number): number => active.at(node) ?? active.length - 1 - node;
  return {
    tree: tree.parents.flatMap((parent, node) => (parent < 0 ? [] : [[nameOf(parent), nameOf(node)] as const])),
  };
}

/** What the active orbitals of the measurements are made of, if the file says. Under `scf.state_specific`, the first state's. */
export function labelsField(system: System, result: Result): Pick<Summary, "orbital_labels"> {
  if ("model" in system || system.atomic === undefined) return {};
  const { active, total } = system.orbitals;
  const numbers = active.map((number) => number - 1);
  return { orbital_labels: labelsOf(system.atomic, fileOrbitals(numbers, total, rotationOf(scfOf(result, 0)))) };
}

/** `scf` has the datasets of the state's own orbitals. */
export function storedState({ history, state, extrapolation }: DmrgResult, scf: Datasets = {}): StoredState {
  const orbitals = Object.fromEntries(Object.entries(scf).map(([path, dataset]) => [OWN_SCF + path, dataset]));
  const stored = (datasets: Datasets): StoredState => ({ history, mps: state, datasets: { ...orbitals, ...datasets } });
  if (state.tree) return stored({ bond_entropy: list(entanglementSpectrum(restoreAny([state])).entropies) });
  if (extrapolation === undefined) return stored({});
  const { energy, error, varianceEnergy, points } = extrapolation;
  const column = (key: Exclude<keyof ExtrapolationPoint, "state">) =>
    list(Float64Array.from(points, (point) => point[key]));
  return stored({
    "extrapolation/energy": scalar(energy),
    "extrapolation/error": scalar(error),
    "extrapolation/energy_by_variance": scalar(varianceEnergy),
    "extrapolation/points/bond_dim": list(Int32Array.from(points, ({ bondDim }) => bondDim)),
    "extrapolation/points/discarded_weight": column("discardedWeight"),
    "extrapolation/points/sweep_energy": column("sweepEnergy"),
    "extrapolation/points/variance": column("variance"),
    "extrapolation/points/energy": column("energy"),
  });
}
