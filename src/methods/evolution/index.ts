/** |ψ(t)⟩ = exp(−iHt)|ψ(0)⟩, or exp(−Ht)|ψ(0)⟩ in imaginary time, with a record of the state every few steps. */
import type { Complex } from "../../kernel/index.js";
import { moveCenter, type Mps } from "../../network/mps.js";
import type { SavedState } from "../../network/saved-state.js";
import { restoreRoots, saveRoots } from "../../network/saving.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import { hamiltonianBlocks } from "../../sweep/team-environments.js";
import { hamiltonianOn } from "../dmrg/problem.js";
import type { Journal } from "../journal.js";
import { during, mapped, type Progress, type Work } from "../progress.js";
import { propagation } from "./propagation.js";
import { recordOf } from "./record.js";
import { Tdvp } from "./tdvp.js";
import { tebd } from "./tebd.js";
import type { EvolutionSettings, Evolved, Evolving, Integrator, Toll } from "./types.js";
import { widen } from "./widen.js";

interface Draft extends Evolved {
  readonly step: number;
  readonly time: number;
  readonly toll: Toll;
}

/** Five symmetric steps of second order make one of fourth (Suzuki, J. Math. Phys. 32, 400). */
const OUTER = 1 / (4 - 4 ** (1 / 3));

/** The shares of a step that the integrator takes in turn. Two complex ones cancel the error of a first-order propagator. */
export function sharesOf({ method, order }: EvolutionSettings): Complex[] {
  if (order === 4) return [OUTER, OUTER, 1 - 4 * OUTER, OUTER, OUTER].map((share) => [share, 0]);
  return order === 2 && method.startsWith("w")
    ? [
        [0.5, 0.5],
        [0.5, -0.5],
      ]
    : [[1, 0]];
}

export function needsComplex(settings: EvolutionSettings): boolean {
  return !settings.imaginary || sharesOf(settings).some(([, imaginary]) => imaginary !== 0);
}

export async function* evolve(evolving: Evolving, start: readonly SavedState[], journal: Journal): Work<Evolved> {
  const { problem, settings } = evolving;
  const [{ order }] = start;
  const restored = (roots: readonly SavedState[]): Mps =>
    needsComplex(settings) ? restoreRoots(roots).asComplex() : restoreRoots(roots);
  const earlier = journal.draft() as Draft | undefined;
  const [first, state] = [restored(start).root(0), restored(earlier?.roots ?? start)];
  const hamiltonian = hamiltonianOn(problem, order, state.chain);
  const blocks = () => hamiltonianBlocks(hamiltonian, state, "double", problem.storage);
  let draft = earlier ?? {
    roots: [],
    records: [],
    step: 0,
    time: 0,
    toll: { logNorm: 0, discardedWeight: 0, products: 0 },
  };
  const pause = (): Progress => ({ kind: "moment", time: draft.time, done: draft.step, steps: steps.length });
  let since = performance.now();
  const finishStep = async function* (next: Omit<Draft, "roots">, isRecorded: boolean): Work<void> {
    const record =
      isRecorded && (yield* mapped(recordOf(evolving, { ...next, first, state, order, since, blocks }), pause));
    const snapshot = state.copy();
    const kept = (draft = { ...next, roots: [], records: record ? [...next.records, record] : next.records });
    journal.keep((): Draft => ({ ...kept, roots: saveRoots(snapshot, order) }));
    if (!record) return;
    since = performance.now();
    yield { kind: "time", record, steps: steps.length };
  };
  const steps = settings.stages.flatMap(({ step, steps: count }) => new Array<number>(count).fill(step));

  if (earlier === undefined) {
    moveCenter(state, 0, Math.max(settings.bondDim, state.bondDim));
    if (settings.method !== "tebd" && settings.discardedWeight === 0) {
      const own = blocks();
      try {
        draft.toll.discardedWeight += yield* during("widening the bonds", widen(state, own, settings));
      } finally {
        await own.release();
      }
    }
    yield* finishStep(draft, true);
  }
  const integrator =
    settings.method === "tdvp" ? new Tdvp(state, blocks(), settings) : modelIntegrator(evolving, state);
  try {
    while (draft.step < steps.length) {
      const [duration, step, toll] = [steps[draft.step], draft.step + 1, { ...draft.toll }];
      for (const share of sharesOf(settings)) {
        yield* mapped(
          integrator.advance(timesComplex(share, settings.imaginary ? [-duration, 0] : [0, -duration]), toll),
          pause,
        );
      }
      const time = Number((draft.time + duration).toPrecision(15));
      yield* finishStep({ ...draft, step, time, toll }, step % settings.every === 0 || step === steps.length);
    }
  } finally {
    await integrator.release();
  }
  return { roots: saveRoots(state, order), records: draft.records };
}

function modelIntegrator({ problem, settings }: Evolving, state: Mps): Integrator {
  const { method } = settings;
  if (!("model" in problem)) throw new Error(`${method} needs a model.`);
  return method === "w1" || method === "w2"
    ? propagation(state, problem.model, method, settings, problem.storage)
    : tebd(state, problem.model, settings);
}
