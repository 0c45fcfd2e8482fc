/** The time steps of an infinite state or of a window in one, with their records and checkpoints. */
import type { Complex } from "../../kernel/index.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import type { Journal } from "../../runtime/journal.js";
import type { SavedState } from "../../states/saved-state.js";
import { sharesOf } from "../evolution/index.js";
import type { EvolutionSettings, StepStatistics, TimeRecord, TimeStep } from "../evolution/types.js";
import { fromTimeToTime, type Work } from "../progress.js";

/** A state and its integrator. `Saved` is all that a later run needs of it. */
export interface Evolving<Saved extends { readonly state: SavedState }> {
  /** Applies exp(τ H) for each τ in turn. */
  advance(
    exponents: readonly Complex[],
    statistics: StepStatistics,
  ): AsyncGenerator<unknown, void> | Generator<unknown, void>;
  measure(): AsyncGenerator<unknown, Measured> | Generator<unknown, Measured>;
  /** Gives a function that saves the state as it is now. */
  snapshot(): () => Saved;
  release?(): Promise<void>;
}

export type Measured = Pick<TimeRecord, "energies" | "bondDim" | "overlap" | "datasets">;

export interface Evolved<Saved> {
  readonly last: Saved;
  readonly records: readonly TimeRecord[];
}

/** Most of TDVP's error arises in its first step, where the bonds lack the states that they are about to need. So that step is taken in parts. */
const FIRST_STEP = [1 / 16, 1 / 16, 1 / 8, 1 / 4, 1 / 2];

/** Takes the steps of the settings, or the rest of them if the journal holds some. `begin` is then given what was saved. */
export async function* takeSteps<Saved extends { readonly state: SavedState }>(
  settings: EvolutionSettings,
  journal: Journal,
  begin: (saved: Saved | undefined) => Evolving<Saved>,
): Work<Evolved<Saved>> {
  const earlier = journal.draft() as (Evolved<Saved> & TimeStep) | undefined;
  const steps = settings.stages.flatMap(({ step, steps: count }) => new Array<number>(count).fill(step));
  const [evolving, records] = [begin(earlier?.last), [...(earlier?.records ?? [])]];
  let reached: TimeStep = earlier ?? { step: 0, time: 0, statistics: { logNorm: 0, discardedWeight: 0, products: 0 } };
  let since = performance.now();
  const moment = () => ({ kind: "moment", time: reached.time, done: reached.step, steps: steps.length }) as const;
  async function* finishStep({ step, time, statistics }: TimeStep): Work<void> {
    const measured =
      (step % settings.every === 0 || step === steps.length) && (yield* fromTimeToTime(evolving.measure(), moment));
    const record = measured && { ...statistics, step, time, ...measured, seconds: (performance.now() - since) / 1000 };
    if (record) records.push(record);
    const save = evolving.snapshot();
    reached = { step, time, statistics };
    journal.keep(() => ({ step, time, statistics, records: [...records], last: save() }));
    if (!record) return;
    since = performance.now();
    yield { kind: "time", record, steps: steps.length };
  }
  try {
    if (earlier === undefined) yield* finishStep(reached);
    while (reached.step < steps.length) {
      const [duration, statistics] = [steps[reached.step], { ...reached.statistics }];
      const parts = reached.step === 0 && settings.method === "tdvp" ? FIRST_STEP : [1];
      const exponents = parts.flatMap((part) =>
        sharesOf(settings).map((share) =>
          timesComplex(share, settings.imaginary ? [-part * duration, 0] : [0, -part * duration]),
        ),
      );
      yield* fromTimeToTime(evolving.advance(exponents, statistics), moment);
      yield* finishStep({
        step: reached.step + 1,
        time: Number((reached.time + duration).toPrecision(15)),
        statistics,
      });
    }
    return { last: evolving.snapshot()(), records };
  } finally {
    await evolving.release?.();
  }
}
