import type { Result, StateSummary, StoredState, Summary, TransitionSummary } from "../io/result/types.js";
import type { DmrgResult, ExtrapolationPoint } from "../methods/dmrg/types.js";
import { type Datasets, list, scalar } from "../methods/observables/quantities.js";
import { entanglementSpectrum } from "../methods/observables/spectrum.js";
import { spinWeight } from "../network/recouple.js";
import type { SavedState } from "../network/saved-state.js";
import { restoreAny } from "../network/state.js";
import type { ResolvedJob } from "./resolve.js";

/** The summary lists so many determinants and spin functions, and the result file more. */
const LISTED = 10;

export function summarizeState(result: DmrgResult, root: number, { labels, coreElectrons }: ResolvedJob): StateSummary {
  const { twiceSpin, irrep, electrons } = result.state;
  const { extrapolation } = result;
  const name = labels.name(irrep);
  return {
    multiplicity: Math.abs(twiceSpin) + 1,
    irrep: labels.label(irrep),
    ...(name === undefined ? {} : { irrep_name: name }),
    electrons: electrons + coreElectrons,
    root,
    energy: result.energy,
    sweep_energy: result.sweepEnergy,
    bond_dim: result.bondDim,
    discarded_weight: result.discardedWeight,
    converged: result.converged,
    sweeps: result.history.length,
    ...weightField(result.state),
    ...(extrapolation && { extrapolated: { energy: extrapolation.energy, error: extrapolation.error } }),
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

export function storedState({ history, state, extrapolation }: DmrgResult): StoredState {
  if (state.tree)
    return {
      history,
      mps: state,
      datasets: { bond_entropy: list(entanglementSpectrum(restoreAny([state])).entropies) },
    };
  if (extrapolation === undefined) return { history, mps: state, datasets: {} };
  const { energy, error, varianceEnergy, points } = extrapolation;
  const column = (key: keyof ExtrapolationPoint) => list(Float64Array.from(points, (point) => point[key]));
  const datasets = {
    "extrapolation/energy": scalar(energy),
    "extrapolation/error": scalar(error),
    "extrapolation/energy_by_variance": scalar(varianceEnergy),
    "extrapolation/points/bond_dim": list(Int32Array.from(points, ({ bondDim }) => bondDim)),
    "extrapolation/points/discarded_weight": column("discardedWeight"),
    "extrapolation/points/sweep_energy": column("sweepEnergy"),
    "extrapolation/points/variance": column("variance"),
    "extrapolation/points/energy": column("energy"),
  };
  return { history, mps: state, datasets };
}

/** Copies the small measurements into the summary. */
export function withMeasurements(result: Result): Result {
  const states = result.summary.states.map((state, i) => ({ ...state, ...stateFields(result.states[i].datasets) }));
  const transitions = result.transitions.map(({ bra, ket, datasets }): TransitionSummary => {
    const { number, numbers } = readers(datasets);
    const measured = { dipole: numbers("dipole"), oscillator_strength: number("oscillator_strength") };
    return { bra, ket, overlap: number("overlap") ?? 0, ...present(measured) };
  });
  return { ...result, summary: { ...result.summary, states, ...(transitions.length > 0 && { transitions }) } };
}

export function stateFields(datasets: Datasets): Partial<StateSummary> {
  const { number, numbers, texts } = readers(datasets);
  const all = (name: string): number[] => numbers(name) ?? [];
  const names = texts("groups/names");
  const row = (name: string, i: number, length: number): number[] => all(name).slice(i * length, (i + 1) * length);
  const active = numbers("suggested_active");
  return present({
    variance: number("variance"),
    s2: number("s2"),
    fragment_energy: numbers("fragment_energy"),
    natural_occupations: numbers("natural_occupations"),
    orbital_entropy: numbers("orbital_entropy"),
    suggested_space: active && { core: all("suggested_core"), active },
    suggested_order: numbers("suggested_order"),
    groups: names?.map((name, i) => ({
      name,
      electrons: all("groups/electrons")[i],
      sz: all("groups/sz")[i],
      spin_correlation: row("groups/spin_correlation", i, names.length),
      charge_correlation: row("groups/charge_correlation", i, names.length),
    })),
    determinants: texts("determinants/occupations")
      ?.slice(0, LISTED)
      .map((occupations, i) => ({ occupations, coefficient: all("determinants/coefficients")[i] })),
    csfs: texts("csfs/steps")
      ?.slice(0, LISTED)
      .map((steps, i) => ({ steps, coefficient: all("csfs/coefficients")[i] })),
  });
}

function readers(datasets: Datasets) {
  const dataOf = (name: string) => (name in datasets ? datasets[name].data : undefined);
  const numbers = (name: string): number[] | undefined => {
    const data = dataOf(name);
    return data && Array.from(data as ArrayLike<number>);
  };
  return {
    numbers,
    number: (name: string) => numbers(name)?.[0],
    texts: (name: string) => dataOf(name) as readonly string[] | undefined,
  };
}

function present<Fields extends object>(fields: Fields): { [Key in keyof Fields]?: Exclude<Fields[Key], undefined> } {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as object;
}
