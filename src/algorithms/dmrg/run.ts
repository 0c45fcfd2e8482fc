/** Sweeps until the energy has converged. It follows the schedule, keeps the history and the checkpoint, and tries to escape. */
import type { Journal } from "../../runtime/journal.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreAny } from "../../states/saving.js";
import { asPart, during, mapped, type Progress, type Work } from "../progress.js";
import { fallsBelow, tryToEscape } from "./escape.js";
import {
  averageEnergy,
  averageOfResults,
  historyOfRoot,
  progressOf,
  type SharedSweep,
  sharedSweep,
  stagesOfRoot,
  type SweepStatistics,
} from "./history.js";
import { Optimizer } from "./optimizer.js";
import type { AnyProblem, TargetedRoots } from "./problem.js";
import {
  automaticSweep,
  energyTolerance,
  ERROR_PER_WEIGHT,
  HEAVY_TRUNCATION,
  nextPhase,
  type Phase,
  raisedBondDim,
  roundsScratch,
  scheduledEnd,
  scheduledSweep,
} from "./schedule.js";
import { sweepOnce } from "./segments.js";
import type { DmrgResult, SearchRecord, Start, SweepPlan } from "./types.js";

const MOST_ESCAPES = 5;
/** A state that is solved this tightly is nearly exact, and its last digits depend on slow directions that one step misses. */
const TIGHT_RESIDUAL = 1e-4;
/** A root with more than this weight of the lower states is not a state of its own. */
const MOST_WEIGHT_OF_LOWER = 1e-3;

/** How far an optimisation has come. */
interface RunState {
  readonly history: readonly SharedSweep[];
  readonly phase: Phase | "settled" | "exhausted";
  /** What the sweep in hand has found, if one has begun. */
  readonly statistics: SweepStatistics | undefined;
  readonly escapes: number;
  /** Set once sweeps in segments have settled. Their energies are not those of the joined state, so they cannot end a run. */
  readonly confirming?: boolean;
  readonly search?: SearchRecord | undefined;
  /** For each extra root that was still close when it had to go: the wanted roots, with it in place of the highest. */
  readonly contenders?: readonly (readonly SavedState[])[];
}

interface DmrgCheckpoint {
  readonly roots: readonly SavedState[];
  readonly run: RunState;
}

export type LazyStart = Start | ((journal: Journal) => Work<Start>);

const ONE_SITE_STAGE = { sweeps: 6, sites: 1, noise: 0, residual: 1e-3, precision: "double" } as const;

/**
 * Converges the wanted roots, in one run or under a projector in up to two. Truncation does not see the projector, so
 * two-site sweeps that discard much can end above their start. One-site sweeps from it discard nothing and only go down.
 * Their result keeps the other's discarded weight, which says what the bonds lack.
 */
export async function* optimize(
  problem: AnyProblem,
  targeted: TargetedRoots,
  lazy: LazyStart,
  journal: Journal,
): Work<DmrgResult[]> {
  if (problem.settings.symmetry !== "projected" || problem.settings.schedule)
    return yield* sweepFrom(problem, targeted, lazy, journal);
  const start = typeof lazy === "function" ? yield* journal.once("start", lazy) : lazy;
  const usual = yield* journal.once("two sites", (inner) => sweepFrom(problem, targeted, start, inner));
  const weight = Math.max(...usual.map(({ discardedWeight }) => discardedWeight));
  if (weight < HEAVY_TRUNCATION) return usual;

  const schedule = [{ ...ONE_SITE_STAGE, bondDim: problem.settings.bondDim }];
  const settings = { ...problem.settings, schedule, segments: 1, tolerance: energyTolerance(problem.settings, weight) };
  const descent = journal.once("one site", (inner) => sweepFrom({ ...problem, settings }, targeted, start, inner));
  const descended = yield* asPart("one-site sweeps", descent);
  if (averageOfResults(usual, targeted.weights) <= averageOfResults(descended, targeted.weights)) return usual;
  return usual.map(({ discardedWeight, stages = [] }, root) => ({ ...descended[root], discardedWeight, stages }));
}

/** Sweeps from a start, or from where the journal left off, until the wanted roots have converged. */
async function* sweepFrom(
  problem: AnyProblem,
  targeted: TargetedRoots,
  start: LazyStart,
  journal: Journal,
): Work<DmrgResult[]> {
  const { settings } = problem;
  let draft = journal.draft() as DmrgCheckpoint | undefined;
  if (draft === undefined) {
    const { roots, complete, search } = typeof start === "function" ? yield* start(journal.scope("start")) : start;
    const bondDim = complete ? settings.bondDim : raisedBondDim(0.8 * restoreAny(roots).bondDim, settings.bondDim);
    const run = {
      history: [],
      phase: { bondDim, polishing: complete, since: 0 },
      statistics: undefined,
      escapes: 0,
      search,
    };
    draft = { roots: settings.schedule === undefined ? roots : roots.slice(0, targeted.weights.length), run };
  }
  return yield* new DmrgRun(problem, targeted, draft, journal).complete();
}

class DmrgRun {
  private optimizer: Optimizer;
  private run: RunState;

  constructor(
    private readonly problem: AnyProblem,
    targeted: TargetedRoots,
    { roots, run }: DmrgCheckpoint,
    private readonly journal: Journal,
  ) {
    this.optimizer = new Optimizer(problem, roots[0].order, restoreAny(roots), targeted);
    this.run = run;
  }

  async *complete(): Work<DmrgResult[]> {
    try {
      for (;;) {
        this.journal.keep(() => this.draft());
        while (typeof this.run.phase !== "string") yield* this.sweep(this.run.phase);
        const results = yield* this.conclude();
        if (results !== undefined) return results;
      }
    } finally {
      await this.optimizer.release();
    }
  }

  private draft(): DmrgCheckpoint {
    return { roots: this.optimizer.save(), run: this.run };
  }

  private async *sweep(phase: Phase): Work<void> {
    const { settings } = this.problem;
    const { targeted } = this.optimizer;
    const { history, statistics: begun } = this.run;
    const number = history.length + 1;
    // A sweep beyond the schedule repeats its last.
    const plan =
      (settings.schedule &&
        (scheduledSweep(settings.schedule, history.length) ?? scheduledSweep(settings.schedule.slice(-1), 0))) ??
      automaticSweep(phase, history, this.problem);
    const trustsLastStep = settings.schedule === undefined && plan.residual > TIGHT_RESIDUAL;
    const [{ discardedWeight }, seeds] = [settings, [settings.seed, number]];
    const pass = { ...plan, discardedWeight, trustsLastStep, roundsScratch: roundsScratch(settings, history), seeds };

    const isLast = settings.schedule !== undefined && !scheduledSweep(settings.schedule, number);
    const statistics = yield* mapped(
      isLast || this.run.confirming ? this.optimizer.sweep(pass, begun) : sweepOnce(this.optimizer, pass, begun),
      (partial): Progress => {
        this.run = { ...this.run, statistics: partial };
        const { energies } = partial;
        const energy = energies.length > 0 ? averageEnergy(energies, targeted.weights) : history.at(-1)?.energy;
        if (energy === undefined) return { kind: "activity", activity: "starting the first sweep" };
        return { kind: "step", sweep: number, ...progressOf(partial), energy };
      },
    );
    yield { kind: "sweep", record: this.record(phase, plan, statistics) };
    const sites = statistics.connections?.map((site) => site + 1).join(", ");
    if (sites) yield { kind: "activity", activity: `the segments met at site ${sites}` };
  }

  /** Enters a finished sweep, and decides what follows it. */
  private record(phase: Phase, plan: SweepPlan, statistics: SweepStatistics): SharedSweep {
    const { settings } = this.problem;
    const { state, targeted } = this.optimizer;
    const sweep = this.run.history.length + 1;
    const record = sharedSweep({ ...plan, sweep, keptDim: state.bondDim }, statistics, targeted.weights);
    const history = [...this.run.history, record];
    let next: RunState["phase"] = phase;
    if (settings.schedule === undefined) next = nextPhase(phase, history, settings);
    else next = scheduledEnd(settings.schedule, history, settings) ?? phase;
    if (typeof next === "string" && statistics.connections) {
      next = phase;
      this.run = { ...this.run, confirming: true };
    }

    if (next !== phase || phase.polishing) {
      const atLargest = typeof next === "string" || next.polishing || (next.bondDim === settings.bondDim && sweep > 4);
      const { energies, lostWeights, discardedWeight } = statistics;
      const highest = targeted.weights.length - 1;
      // A root stays while truncation could still explain its gap.
      const isStillClose = (root: number): boolean =>
        energies[root] - energies[highest] < ERROR_PER_WEIGHT * discardedWeight;
      // An extra root has a small share of the bonds, so it loses more weight and its energy is too high.
      const mayBeLower = (root: number): boolean =>
        energies[root] - energies[highest] < ERROR_PER_WEIGHT * (lostWeights[root] - lostWeights[highest]);
      if (atLargest && state.roots.length > highest + 1) {
        const saved = this.optimizer.save();
        const close = saved.filter((_, root) => root > highest && mayBeLower(root));
        this.run = { ...this.run, contenders: close.map((root) => [...saved.slice(0, highest), root]) };
      }
      state.roots = state.roots.filter((_, root) => root <= highest || (!atLargest && isStillClose(root)));
    }
    this.run = { ...this.run, history, phase: next, statistics: undefined };
    return record;
  }

  /** Gives undefined if the attempt to escape has found a lower state to go on with. */
  private async *conclude(): Work<DmrgResult[] | undefined> {
    const { settings } = this.problem;
    const { history, phase, escapes, search } = this.run;
    const last = history[history.length - 1];
    const settled = this.draft();
    this.journal.keep(() => settled);
    const energies = yield* during("measuring the energy", this.optimizer.energies());
    if (energies.length < settled.roots.length) throw new Error("The bond dimension is too small for so many roots.");
    const distinct = (yield* during("measuring the energy", this.optimizer.weightOfLower())) < MOST_WEIGHT_OF_LOWER;
    const { roots } = this.draft();
    const results = (converged: boolean): DmrgResult[] =>
      roots.map((state, root) => ({
        energy: energies[root],
        sweepEnergy: last.energies[root],
        bondDim: last.keptDim,
        discardedWeight: last.lostWeights[root],
        converged: converged && distinct,
        history: historyOfRoot(history, root),
        stages: stagesOfRoot(history, root),
        search,
        state,
      }));
    if (phase === "exhausted") return results(false);

    const escaped = yield* during("looking for a lower state", this.findLowerState());
    const hasSweepsLeft = settings.schedule === undefined || scheduledSweep(settings.schedule, history.length);
    if (!escaped || !hasSweepsLeft || escapes === MOST_ESCAPES) return results(!escaped);
    const again = { bondDim: last.bondDim, polishing: false, since: history.length };
    this.run = { ...this.run, phase: again, escapes: escapes + 1, confirming: false };
    return undefined;
  }

  /** Says whether there is one. The optimizer then holds it, and otherwise holds nothing of use. */
  private async *findLowerState(): AsyncGenerator<undefined, boolean> {
    const [{ problem }, { history, contenders = [] }] = [this, this.run];
    if (yield* tryToEscape(this.optimizer, history, problem.settings)) return true;
    for (const [index, roots] of contenders.entries()) {
      await this.optimizer.release();
      this.optimizer = new Optimizer(problem, roots[0].order, restoreAny(roots), this.optimizer.targeted);
      this.run = { ...this.run, contenders: contenders.slice(index + 1) };
      if (yield* fallsBelow(this.optimizer, history)) return true;
    }
    return false;
  }
}
