import type { Result, StateSummary, StoredState, Summary, TransitionSummary } from "../io/result/types.js";
import { PROGRAM_VERSION } from "../io/version.js";
import type { DmrgResult, ExtrapolationPoint } from "../algorithms/dmrg/types.js";
import { type Datasets, list, scalar } from "../algorithms/observables/quantities.js";
import { entanglementSpectrum } from "../algorithms/observables/spectrum.js";
import { spinWeight } from "../states/recouple.js";
import type { SavedState } from "../states/saved-state.js";
import { restoreAny } from "../states/state.js";
import type { ResolvedBasis, ResolvedJob } from "./resolved.js";

/** The summary lists so many determinants and spin functions, and the result file more. */
const LISTED = 10;

export function summarizeState(result: DmrgResult, root: number, { labels, coreElectrons }: ResolvedJob): StateSummary {
  const { twiceSpin, irrep, electrons } = result.state;
  const name = labels.name(irrep);
  return {
    multiplicity: Math.abs(twiceSpin) + 1,
    irrep: labels.label(irrep),
    ...(name === undefined ? {} : { irrep_name: name }),
    electrons: electrons + coreElectrons,
    ...sweepFields(result, root),
  };
}

export function sweepFields(
  result: DmrgResult,
  root: number,
): Omit<StateSummary, "multiplicity" | "irrep" | "electrons"> {
  const { extrapolation } = result;
  return {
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

/** Of the states that DMRG has found. The summary's time and warnings are left to the caller. */
export function resultOf(
  { job, integralsHash, orbitals, symmetry, output }: ResolvedBasis & Pick<Summary, "symmetry" | "output">,
  entries: readonly (readonly DmrgResult[])[],
  states: readonly StateSummary[],
  more: Partial<Summary>,
): Result {
  const converged = states.every((state) => state.converged) && (more.scf?.converged ?? true);
  const summary = { output, version: PROGRAM_VERSION, symmetry, converged, seconds: 0, warnings: [], states, ...more };
  const tree = entries.length > 0 && treeField(entries[0][0].state, orbitals.active);
  return {
    summary: { ...summary, ...tree },
    job,
    integralsHash,
    orbitals,
    states: entries.flat().map(storedState),
    transitions: [],
  };
}

export function weightField(state: SavedState): Pick<StateSummary, "spin_weight"> {
  return state.symmetry === "projected" ? { spin_weight: spinWeight(state) } : {};
}

/** `active` holds the number in the integral file of each active orbital. */
function treeField({ tree }: SavedState, active: readonly number[]): Pick<Summary, "tree"> {
  if (tree === undefined) return {};
  const nameOf = (node: number): number => active.at(node) ?? active.length - 1 - node;
  return {
    tree: tree.parents.flatMap((parent, node) => (parent < 0 ? [] : [[nameOf(parent), nameOf(node)] as const])),
  };
}

function storedState({ history, state, extrapolation }: DmrgResult): StoredState {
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
  const observed = (folder: string): StateSummary["observed"] => {
    const entries = Object.entries(datasets).flatMap(([path, { shape }]) =>
      path.startsWith(folder)
        ? [
            [
              path.slice(folder.length),
              shape.length === 1
                ? all(path)
                : Array.from({ length: shape[0] }, (_, i) =>
                    Array.from(datasets[path].data.slice(i * shape[1], (i + 1) * shape[1]) as Float64Array),
                  ),
            ] as const,
          ]
        : [],
    );
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  return present({
    observed: observed("observed/"),
    observed_imaginary: observed("observed_imaginary/"),
    variance: number("variance"),
    variance_error: number("variance_error"),
    two_site_variance: number("two_site_variance"),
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
