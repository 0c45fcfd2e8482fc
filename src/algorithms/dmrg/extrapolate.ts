/** Sweeps converged roots at ever smaller bond dimensions, and measures the points that their energies are extrapolated from. */
import type { Journal } from "../../runtime/journal.js";
import { physicalState } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreRoots, restoreState } from "../../states/saving.js";
import { fitExtrapolation, likelyLimit, meanOfBothWays, REVERSE_SWEEPS, reverseBondDims } from "../extrapolation.js";
import { twoSiteVariance } from "../observables/variance.js";
import { asPart, during, type Work } from "../progress.js";
import { EXACT } from "./continuation.js";
import { historyOfRoot, type SharedSweep, sharedSweep } from "./history.js";
import { Optimizer } from "./optimizer.js";
import { type AnyProblem, constantOf, hamiltonianOn, type TargetedRoots } from "./problem.js";
import { averageOver, sharesBonds, targetedAbove } from "./roots.js";
import { energyTolerance, polishingResidual } from "./schedule.js";
import { sweepOnce } from "./segments.js";
import type { DmrgResult, ExtrapolationPoint, SweepRecord, Target } from "./types.js";

interface ExtrapolationCheckpoint {
  readonly roots: readonly SavedState[];
  /** By bond dimension, and then by root. */
  readonly points: readonly (readonly ExtrapolationPoint[])[];
  readonly sweeps: readonly SharedSweep[];
}

/** Leaves the results as they are unless the settings ask for it. */
export async function* extrapolateRoots(
  problem: AnyProblem,
  target: Pick<Target, "weights">,
  results: readonly DmrgResult[],
  journal: Journal,
): Work<DmrgResult[]> {
  if (!problem.settings.extrapolate) return [...results];
  if (sharesBonds(problem.settings)) {
    return yield* asPart("extrapolation", extrapolate(problem, averageOver(target, results), results, journal));
  }
  const extrapolated: DmrgResult[] = [];
  for (const [root, result] of results.entries()) {
    const targeted = targetedAbove(results.slice(0, root), result.energy);
    const work = journal.once(`extrapolation ${root}`, (inner) => extrapolate(problem, targeted, [result], inner));
    extrapolated.push(...(yield* asPart(`extrapolation of root ${root}`, work)));
  }
  return extrapolated;
}

/** Extrapolates roots that share their bonds. The results keep their states. */
async function* extrapolate(
  problem: AnyProblem,
  targeted: TargetedRoots,
  results: readonly DmrgResult[],
  journal: Journal,
): Work<DmrgResult[]> {
  const { settings } = problem;
  const [{ bondDim: largest }] = results;
  const ending = results.map(({ history }) => history.slice(-2));
  const counts = (record: SweepRecord): boolean =>
    record.sites === 2 && record.noise === 0 && record.precision === "double" && record.keptDim === largest;
  const reusable = settings.discardedWeight === 0 && ending.every((last) => last.length === 2 && last.every(counts));
  const exact = reusable && ending.flat().every(({ discardedWeight }) => discardedWeight < EXACT);
  const bondDims = reverseBondDims(largest, results.length).slice(0, exact ? 1 : undefined);

  const fresh = { roots: results.map(({ state }) => state), points: [], sweeps: [] };
  let draft: ExtrapolationCheckpoint = (journal.draft() as ExtrapolationCheckpoint | undefined) ?? fresh;
  journal.keep(() => draft);
  for (const bondDim of bondDims.slice(draft.points.length)) {
    const optimizer = new Optimizer(problem, draft.roots[0].order, restoreRoots(draft.roots), targeted);
    const sweeping = bondDim < largest || !reusable;
    try {
      const weight = draft.points.at(-1)?.[0].discardedWeight ?? results[0].discardedWeight;
      const residual = polishingResidual(settings, weight);
      const plan = { bondDim, noise: 0, residual, sites: 2, precision: "double" } as const;
      while (sweeping && draft.sweeps.length < REVERSE_SWEEPS) {
        const sweep = draft.sweeps.length + 1;
        const pass = { ...plan, discardedWeight: 0, seeds: [settings.seed, bondDim, sweep] };
        const work = sweep === 1 ? sweepOnce(optimizer, pass) : optimizer.sweep(pass);
        const statistics = yield* during(`bond dimension ${bondDim}`, work);
        const record = sharedSweep({ ...plan, sweep, keptDim: optimizer.state.bondDim }, statistics, targeted.weights);
        draft = { ...draft, roots: optimizer.save(), sweeps: [...draft.sweeps, record] };
        yield { kind: "sweep", record };
      }
    } finally {
      await optimizer.release();
    }
    const points: ExtrapolationPoint[] = [];
    for (let root = 0; root < results.length; root++) {
      const state = restoreState(physicalState(optimizer.save()[root]));
      const unprojected = { ...problem, settings: { ...settings, symmetry: state.chain.symmetry.name } };
      const hamiltonian = hamiltonianOn(unprojected, optimizer.order, state.chain);
      const measuring = twoSiteVariance(hamiltonian, state, problem.storage, problem.communicator);
      const { energy, variance } = yield* during("measuring the variance", measuring);
      const sweeps = sweeping ? historyOfRoot(draft.sweeps, root) : ending[root];
      const { discardedWeight, energy: sweepEnergy } = meanOfBothWays(sweeps);
      const kept = settings.keepsReverseStates && { state: optimizer.save()[root] };
      points.push({ bondDim, discardedWeight, sweepEnergy, energy: energy + constantOf(problem), variance, ...kept });
    }
    draft = { ...draft, points: [...draft.points, points], sweeps: [] };
  }
  return results.map((result, root) => {
    const points = draft.points.map((byRoot) => byRoot[root]);
    const tolerance = energyTolerance(settings, result.discardedWeight);
    const extrapolation = fitExtrapolation(points, tolerance, likelyLimit(result, targeted.lower.length + root));
    return { ...result, extrapolation };
  });
}
