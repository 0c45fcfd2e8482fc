import { physicalState } from "../../states/recouple.js";
import { restoreRoots, restoreState } from "../../states/saving.js";
import type { SavedState } from "../../states/saved-state.js";
import type { Journal } from "../../runtime/journal.js";
import { twoSiteVariance } from "../observables/variance.js";
import { during, type Work } from "../progress.js";
import { likelyLimit } from "./error-estimate.js";
import { fitExtrapolation } from "./fit.js";
import { historyOfRoot, type SharedSweep, sharedSweep } from "./history.js";
import { Optimizer } from "./optimizer.js";
import { type TargetedRoots, type AnyProblem, constantOf, hamiltonianOn } from "./problem.js";
import { energyTolerance, polishingResidual } from "./schedule.js";
import { sweepOnce } from "./segments.js";
import type { DmrgResult, ExtrapolationPoint, SweepRecord } from "./types.js";

/** The bond dimensions of the reverse schedule, as shares of the one that the run reached. */
export const REVERSE_SHARES = [1, 0.8, 0.65, 0.5, 0.4];
/** The first sweep at a bond dimension still has larger bonds ahead. The next two, one each way, make the point. */
export const REVERSE_SWEEPS = 3;
/** A state that loses less weight than this is exact to within the tolerance. */
const EXACT = 1e-12;

interface ExtrapolationCheckpoint {
  readonly roots: readonly SavedState[];
  /** By bond dimension, and then by root. */
  readonly points: readonly (readonly ExtrapolationPoint[])[];
  readonly sweeps: readonly SharedSweep[];
}

/**
 * Lowers the bond dimension of converged roots step by step, which leaves each step converged too (Olivares-Amaya et
 * al., J. Chem. Phys. 142, 034102), and extrapolates the other way. The results keep their states.
 */
export async function* extrapolate(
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
  const shares = exact ? [1] : REVERSE_SHARES;
  const bondDims = [...new Set(shares.map((share) => Math.max(results.length, Math.round(share * largest))))];

  let draft = (journal.draft() as ExtrapolationCheckpoint | undefined) ?? {
    roots: results.map(({ state }) => state),
    points: [],
    sweeps: [],
  };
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
        const work = sweep === 1 ? sweepOnce(optimizer, pass) : optimizer.sweep(pass, optimizer.emptyStatistics());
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
      const measuring = twoSiteVariance(hamiltonian, state, problem.storage);
      const { energy, variance } = yield* during("measuring the variance", measuring);
      const [forth, back] = sweeping ? historyOfRoot(draft.sweeps, root).slice(-2) : ending[root];
      points.push({
        bondDim,
        discardedWeight: (forth.discardedWeight + back.discardedWeight) / 2,
        sweepEnergy: (forth.energy + back.energy) / 2,
        energy: energy + constantOf(problem),
        variance,
      });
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
