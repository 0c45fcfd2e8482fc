/** The verdict on each state: its probable error, and the reasons not to trust it, each with what to try. */
import { deviationOf, MIXED, NEAREST } from "../../../algorithms/dmrg/momentum.js";
import { energyTolerance, HEAVY_TRUNCATION, resolution } from "../../../algorithms/dmrg/schedule.js";
import type { DmrgResult, DmrgSettings, Target } from "../../../algorithms/dmrg/types.js";
import { estimateError } from "../../../algorithms/extrapolation.js";
import type { StateSummary } from "../../../io/result/types.js";
import type { Remarks } from "../../input/document.js";
import type { EntryFacts } from "../../input/molecule/targets.js";

/** A state loses about this much energy, in hartree, where its truncation becomes heavy. */
const LARGE_LOSS = 2 * HEAVY_TRUNCATION;
/** Truncation alone can separate a projected state's energy from its sweeps' by the first, in hartree, plus the second × the discarded weight. */
const [LEAST_MISMATCH, MISMATCH_PER_WEIGHT] = [1e-5, 100];

interface StateWithError {
  readonly result: DmrgResult;
  readonly summary: StateSummary;
  readonly settings: DmrgSettings;
  readonly error: number;
}

/** Summarises the states with their errors and doubts, and warns of each doubt. `unit` is the size of a model's couplings. */
export function withVerdicts(
  entries: readonly (readonly DmrgResult[])[],
  calculations: readonly { readonly settings: DmrgSettings }[],
  summarize: (result: DmrgResult, root: number) => StateSummary,
  { warn }: Remarks,
  unit?: number,
): StateSummary[] {
  const estimated = entries.flatMap((roots, entry) =>
    roots.map((result, root): StateWithError => {
      const { settings } = calculations[entry];
      const error = estimateError(result, root, energyTolerance(settings, result.discardedWeight));
      return { result, summary: summarize(result, root), settings, error };
    }),
  );
  const text = (energy: number): string => `${Number(energy.toPrecision(2))}${unit === undefined ? " Eh" : ""}`;
  return estimated.map((state, index) => {
    const { result, summary, settings, error } = state;
    const lower = lowerInSearch(state);
    const mismatch = Math.abs(result.energy - result.sweepEnergy);
    // Too few points give high spins a weight that may be negative, and the sweeps then seek them out.
    const isOffQuadrature =
      settings.points !== undefined && mismatch >= LEAST_MISMATCH + MISMATCH_PER_WEIGHT * result.discardedWeight;
    const doubts = [
      isOffQuadrature &&
        `With so few \`dmrg.points\`, the sweeps are off by ${text(mismatch)}. Raise it, or leave it out.`,
      !result.converged &&
        "The sweeps had not settled, or had just met a lower state. Run again with this result as `dmrg.guess`.",
      lower !== undefined &&
        `A trial at bond dimension ${result.search?.bondDim} was ${text(lower)} lower, which truncation does not explain. Raise \`dmrg.bond_dim\`, or try another \`dmrg.seed\` or order.`,
      result.search?.spread !== undefined &&
        `Different starts ended ${text(result.search.spread)} apart, and only one reached this state, so a lower one may exist. Try other values of \`dmrg.seed\`, or a \`dmrg.guess\`.`,
      result.discardedWeight > HEAVY_TRUNCATION &&
        `The truncation is heavy: one bond discards ${result.discardedWeight.toPrecision(2)} of the state. Raise \`dmrg.bond_dim\`.`,
      mismatch > LARGE_LOSS * (unit ?? 1) &&
        `The saved state lies ${text(mismatch)} from the energy that its sweeps printed. Raise \`dmrg.bond_dim\`${summary.root > 0 ? ", or set `dmrg.refine`" : ""}.`,
      isPeakOfLadder(state, estimated) &&
        "It lies above states of both lower and higher spin, by more than its error. That is usual at a spin crossover, but not among coupled spins. Check the local spins with `measure: [correlations]`, and try other values of `dmrg.seed`.",
      result.extrapolation?.isLinear === false &&
        "The energy is not linear in the discarded weight, so the extrapolation is unreliable. Raise `dmrg.bond_dim`.",
    ].filter((doubt) => doubt !== false);
    for (const doubt of doubts) warn(`State ${index}: ${doubt}`);
    // What a larger bond dimension than the user's has reached is no failure of the run.
    const wasReachable =
      lower !== undefined && !result.state.tree && (result.search?.bondDim ?? Infinity) <= result.bondDim;
    const converged = summary.converged && !wasReachable && !isOffQuadrature;
    return { ...summary, converged, error_estimate: error, doubts };
  });
}

/** Adds the doubts about a molecule's integrals, and gives a state the name that was asked for if it has that symmetry. */
export function withEntryFacts(
  states: readonly StateSummary[],
  entries: readonly (readonly DmrgResult[])[],
  facts: readonly EntryFacts[],
  { warn }: Remarks,
): StateSummary[] {
  const roots = entries.flatMap((results, entry) => results.map((result) => ({ result, ...facts[entry] })));
  return states.map((state, index) => {
    const { result, target, term, doubts } = roots[index];
    const { doubt, isWrong } = momentumVerdict(result, target, term);
    if (doubt) warn(`State ${index}: ${doubt}`);
    return {
      ...state,
      ...(term !== undefined && !isWrong && { irrep_name: term }),
      converged: state.converged && !isWrong,
      doubts: [...doubts, ...(doubt ? [doubt] : []), ...(state.doubts ?? [])],
    };
  });
}

/** By how much the search was lower than the run, if that is more than the run's own sweeps say that truncation costs. */
function lowerInSearch({ result, summary: { root }, settings }: StateWithError): number | undefined {
  const lead = result.energy - (result.search?.energies[root] ?? Infinity);
  const own = estimateError({ ...result, search: undefined }, root, energyTolerance(settings, result.discardedWeight));
  return lead > own + resolution(result.discardedWeight) ? lead : undefined;
}

/** The energies of coupled spins rise or fall with S, or have one minimum. So a truncated state at a maximum is suspect. */
function isPeakOfLadder({ summary, result, error }: StateWithError, all: readonly StateWithError[]): boolean {
  const below = all
    .map((other) => other.summary)
    .filter((other) => (["electrons", "irrep", "root"] as const).every((key) => other[key] === summary[key]))
    .filter(({ energy }) => energy < summary.energy - error)
    .map(({ multiplicity }) => Math.sign(multiplicity - summary.multiplicity));
  const isTruncated = resolution(result.discardedWeight) > resolution(0);
  return summary.root === 0 && isTruncated && below.includes(-1) && below.includes(1);
}

/** Whether a state that was found has the angular momentum of its name. */
function momentumVerdict(result: DmrgResult, target: Target, term: string | undefined) {
  const deviation = deviationOf(result, target);
  if (deviation <= MIXED) return { doubt: undefined, isWrong: false };
  const [measured, wanted] = [result.momentum ?? [], target.momentum?.eigenvalues ?? []];
  const operators = ["⟨L²⟩", "⟨Lz²⟩"].slice(-wanted.length);
  const values = wanted.map((value, i) => `${operators[i]} is ${measured[i].toFixed(2)} in place of ${value}`);
  const isWrong = deviation >= NEAREST;
  const doubt = `It is ${isWrong ? "not" : "not purely"} ${term}: ${values.join(", and ")}. Raise \`dmrg.bond_dim\`, or use orbitals that have the symmetry.`;
  return { doubt, isWrong };
}
