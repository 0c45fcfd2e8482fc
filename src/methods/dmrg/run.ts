import type { Mps } from "../../network/mps.js";
import { saveState } from "../../network/saving.js";
import { turnedTo } from "../../network/site-tensor.js";
import { type Bookmark, type Course, writeBookmark } from "./course.js";
import { tryToEscape } from "./escape.js";
import { during, mapped } from "./generators.js";
import { Optimizer, type Tally } from "./optimizer.js";
import {
  automaticSweep,
  ERROR_PER_WEIGHT,
  hasSettled,
  nextPhase,
  type Phase,
  scheduledSweep,
  type SweepPlan,
} from "./schedule.js";
import type { Problem } from "./problem.js";
import type { DmrgResult, Progress, Snapshot, SweepRecord } from "./types.js";

const MOST_ESCAPES = 5;

/** The optimisation of one irrep, from its first state or a snapshot to its result. */
export class Run {
  private readonly optimizer: Optimizer;

  constructor(
    private readonly problem: Problem,
    order: readonly number[],
    state: Mps,
    private course: Course,
    private readonly others: Pick<Bookmark, "waiting" | "best">,
  ) {
    this.optimizer = new Optimizer(problem.integrals, order, state, problem.storage);
  }

  async *complete(): AsyncGenerator<Progress, DmrgResult> {
    try {
      for (;;) {
        while (typeof this.course.phase !== "string") yield* this.sweep(this.course.phase);
        const result = yield* this.conclude();
        if (result !== undefined) return result;
      }
    } finally {
      await this.optimizer.release();
    }
  }

  private readonly snapshot = (): Snapshot => {
    const { state, order } = this.optimizer;
    const rivals = state.roots.slice(1).map((root) => turnedTo("left", root).matrix.data);
    return { state: saveState(state, order), progress: writeBookmark({ ...this.others, course: this.course, rivals }) };
  };

  private async *sweep(phase: Phase): AsyncGenerator<Progress> {
    const { settings } = this.problem;
    const { state } = this.optimizer;
    const { history, tally: begun } = this.course;
    const number = history.length + 1;
    const plan =
      (settings.schedule && scheduledSweep(settings.schedule, history.length)) ??
      automaticSweep(phase, history, this.problem);
    const pass = { ...plan, discardedWeight: settings.discardedWeight, seeds: [settings.seed, number] };
    const steps = Math.max(1, state.chain.length - 1);

    const tally = yield* mapped(
      this.optimizer.sweep(pass, begun ?? this.optimizer.emptyTally()),
      (partial): Progress => {
        this.course = { ...this.course, tally: partial };
        const energy = partial.energies.at(0) ?? history.at(-1)?.energy;
        const done = partial.side === "left" ? state.center : state.chain.length - 1 - state.center;
        if (energy === undefined)
          return { kind: "setup", activity: "starting the first sweep", snapshot: this.snapshot };
        return { kind: "step", sweep: number, done, steps, energy, snapshot: this.snapshot };
      },
    );
    yield { kind: "sweep", record: this.record(phase, plan, tally), snapshot: this.snapshot };
  }

  /** Enters a finished sweep, and decides what follows it. */
  private record(phase: Phase, plan: SweepPlan, { energies, discardedWeight, products, seconds }: Tally): SweepRecord {
    const { settings } = this.problem;
    const { state } = this.optimizer;
    const sweep = this.course.history.length + 1;
    const record = { ...plan, sweep, energy: energies[0], discardedWeight, keptDim: state.bondDim, products, seconds };
    const history = [...this.course.history, record];
    let next: Course["phase"] = phase;
    if (settings.schedule === undefined) next = nextPhase(phase, history, settings);
    else if (!scheduledSweep(settings.schedule, sweep)) next = hasSettled(history, settings) ? "settled" : "exhausted";

    if (next !== phase) {
      const atLargest = typeof next === "string" || next.polishing || (next.bondDim === settings.bondDim && sweep > 4);
      // A root stays while truncation could still explain its gap.
      const isRival = (root: number): boolean => energies[root] - energies[0] < ERROR_PER_WEIGHT * discardedWeight;
      state.roots = state.roots.filter((_, root) => root === 0 || (!atLargest && isRival(root)));
    }
    this.course = { ...this.course, history, phase: next, tally: undefined };
    return record;
  }

  /** Gives undefined if the attempt to escape has found a lower state to go on with. */
  private async *conclude(): AsyncGenerator<Progress, DmrgResult | undefined> {
    const { settings } = this.problem;
    const { history, phase, escapes } = this.course;
    const last = history[history.length - 1];
    const settled = this.snapshot();
    const energy = yield* during("measuring the energy", this.optimizer.energy(), () => settled);
    const result = {
      energy,
      sweepEnergy: last.energy,
      bondDim: last.keptDim,
      discardedWeight: last.discardedWeight,
      history,
      state: settled.state,
    };
    if (phase === "exhausted") return { ...result, converged: false };

    const attempt = tryToEscape(this.optimizer, history, settings);
    const escaped = yield* during("looking for a lower state", attempt, () => settled);
    if (!escaped || settings.schedule !== undefined || escapes === MOST_ESCAPES)
      return { ...result, converged: !escaped };
    this.course = {
      ...this.course,
      phase: { bondDim: last.bondDim, polishing: false, since: history.length },
      escapes: escapes + 1,
    };
    return undefined;
  }
}
