/** |ψ(t)⟩ = exp(−iHt)|ψ(0)⟩, or exp(−Ht)|ψ(0)⟩ in imaginary time, with a record of the state every few steps. */
import { sharedEnvironments } from "../../environments/distributed-environments.js";
import type { Environments } from "../../environments/environments.js";
import type { Complex } from "../../kernel/index.js";
import { identityMpo } from "../../operators/algebra.js";
import type { ChargedOperator } from "../../operators/lattice/charged.js";
import { Model } from "../../operators/lattice/model.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import type { Mpo } from "../../operators/mpo.js";
import type { Journal } from "../../runtime/journal.js";
import { Chain } from "../../states/chain.js";
import { moveCenter, type Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreRoots, saveRoots } from "../../states/saving.js";
import { VACUUM } from "../../symmetry/sector.js";
import { compress } from "../compress.js";
import { Optimizer } from "../dmrg/optimizer.js";
import { constantOf, hamiltonianOn, isComplex } from "../dmrg/problem.js";
import { complexExpectation, expectation, matrixElement } from "../expectation.js";
import { list } from "../observables/datasets.js";
import { entanglementSpectrum } from "../observables/spectrum.js";
import { during, fromTimeToTime, type Work } from "../progress.js";
import { propagation } from "./propagation.js";
import { expandBonds } from "./sweeps.js";
import { Tdvp } from "./tdvp.js";
import { tebd } from "./tebd.js";
import type { EvolutionProblem, EvolutionResult, EvolutionSettings, Integrator, TimeStep } from "./types.js";

type EvolutionCheckpoint = EvolutionResult & TimeStep;

/** What stays the same from one record to the next. */
interface Evolution extends EvolutionProblem {
  /** The state at time 0, and the one that evolves. */
  readonly first: Mps;
  readonly state: Mps;
  readonly order: readonly number[];
  readonly identity: Mpo;
  /** Makes the environments of H in the state. */
  readonly environments: () => Environments;
}

/** Five symmetric steps of second order make one of fourth (Suzuki, J. Math. Phys. 32, 400). */
const OUTER = 1 / (4 - 4 ** (1 / 3));

/** The shares of a step that the integrator takes in turn. Two complex ones cancel the error of a first-order propagator. */
export function sharesOf({ method, order }: EvolutionSettings): Complex[] {
  if (order === 4) return [OUTER, OUTER, 1 - 4 * OUTER, OUTER, OUTER].map((share) => [share, 0]);
  const isPaired = order === 2 && method.startsWith("w");
  return isPaired ? [0.5, -0.5].map((imaginary) => [0.5, imaginary]) : [[1, 0]];
}

export function needsComplex(settings: EvolutionSettings): boolean {
  return !settings.imaginary || sharesOf(settings).some(([, imaginary]) => imaginary !== 0);
}

/** Takes the steps of the settings, or the rest of them if the journal holds some. */
export async function* evolve(
  evolving: EvolutionProblem,
  start: readonly SavedState[],
  journal: Journal,
): Work<EvolutionResult> {
  const { problem, settings } = evolving;
  const [{ order }] = start;
  const restored = (roots: readonly SavedState[]): Mps =>
    needsComplex(settings) || isComplex(problem) ? restoreRoots(roots).asComplex() : restoreRoots(roots);
  const earlier = journal.draft() as EvolutionCheckpoint | undefined;
  const [first, state] = [restored(start).root(0), restored(earlier?.roots ?? start)];
  const hamiltonian = hamiltonianOn(problem, order, state.chain);
  const environments = () =>
    sharedEnvironments(hamiltonian, [state, state], "double", problem.storage, problem.communicator);
  const identity = identityMpo(state.chain.symmetry, state.chain.sites);
  const evolution = { ...evolving, first, state, order, identity, environments };
  const records = [...(earlier?.records ?? [])];
  let reached: TimeStep = earlier ?? { step: 0, time: 0, statistics: { logNorm: 0, discardedWeight: 0, products: 0 } };
  let since = performance.now();
  const paced = <Result>(work: AsyncGenerator<unknown, Result>): Work<Result> =>
    fromTimeToTime(work, () => ({ kind: "moment", time: reached.time, done: reached.step, steps: steps.length }));
  async function* finishStep(next: TimeStep, isRecorded: boolean, built?: Environments): Work<void> {
    const measured = isRecorded && (yield* paced(recordOf(evolution, next, built)));
    const record = measured && { ...measured, seconds: (performance.now() - since) / 1000 };
    if (record) records.push(record);
    const snapshot = state.copy();
    reached = next;
    journal.keep((): EvolutionCheckpoint => ({ ...next, records: [...records], roots: saveRoots(snapshot, order) }));
    if (!record) return;
    since = performance.now();
    yield { kind: "time", record, steps: steps.length };
  }
  const steps = settings.stages.flatMap(({ step, steps: count }) => new Array<number>(count).fill(step));

  if (earlier === undefined) {
    moveCenter(state, 0, Math.max(settings.bondDim, state.bondDim));
    if (settings.method !== "tebd" && settings.discardedWeight === 0) {
      const own = environments();
      try {
        reached.statistics.discardedWeight += yield* during("widening the bonds", expandBonds(state, own, settings));
      } finally {
        await own.release();
      }
    }
    yield* finishStep(reached, true);
  }
  const integrator: Integrator =
    settings.method === "tdvp" ? new Tdvp(state, environments(), settings) : modelIntegrator(evolving, state);
  try {
    while (reached.step < steps.length) {
      const [duration, step, statistics] = [steps[reached.step], reached.step + 1, { ...reached.statistics }];
      const exponent: Complex = settings.imaginary ? [-duration, 0] : [0, -duration];
      for (const share of sharesOf(settings))
        yield* paced(integrator.advance(timesComplex(share, exponent), statistics));
      const time = Number((reached.time + duration).toPrecision(15));
      const isRecorded = step % settings.every === 0 || step === steps.length;
      yield* finishStep({ step, time, statistics }, isRecorded, integrator.environments);
    }
  } finally {
    await integrator.environments?.release();
  }
  return { roots: saveRoots(state, order), records };
}

function modelIntegrator({ problem, settings }: EvolutionProblem, state: Mps): Integrator {
  const { method } = settings;
  if (!("model" in problem && problem.model instanceof Model)) throw new Error(`${method} needs a model.`);
  return method === "w1" || method === "w2"
    ? propagation(state, problem.model, method, settings, problem.storage)
    : tebd(state, problem.model, settings);
}

/** Several roots become the eigenvectors of H within their span. */
async function* energiesOf({ problem, state, order, environments }: Evolution, built: Environments | undefined) {
  if (built) return [constantOf(problem) + (await matrixElement(built, state, state))];
  const holder = state.roots.length > 1 ? new Optimizer(problem, order, state) : environments();
  try {
    if (holder instanceof Optimizer) return yield* holder.diagonalize();
    yield* holder.build();
    return [constantOf(problem) + (await matrixElement(holder, state, state))];
  } finally {
    await holder.release();
  }
}

/**
 * Measures the energies, the autocorrelation, the entropies and the observables. The integrators leave out the constant
 * of H, which enters here. `built` are the environments, if the integrator has them already.
 */
async function* recordOf(evolution: Evolution, { step, time, statistics }: TimeStep, built?: Environments) {
  const { problem, settings, observer, first, state } = evolution;
  const energies = yield* energiesOf(evolution, built);
  const lowest = state.root(0);
  const overlap = yield* complexExpectation(evolution.identity, lowest, first);
  const [decay, angle] = settings.imaginary ? [constantOf(problem) * time, 0] : [0, constantOf(problem) * time];
  return {
    ...statistics,
    step,
    time,
    energies,
    bondDim: state.bondDim,
    logNorm: statistics.logNorm - decay,
    overlap: timesComplex([overlap[0], -overlap[1]], [Math.cos(angle), -Math.sin(angle)]),
    datasets: {
      bond_entropy: list(entanglementSpectrum(lowest).entropies),
      ...(yield* observer.measure(lowest, problem.storage)),
    },
  };
}

interface ExcitedState {
  /** It is normalised. */
  readonly state: Mps;
  /** ⟨O†O⟩, and the share of it that truncation has lost. */
  readonly strength: number;
  readonly lostWeight: number;
}

/** O|ψ⟩, or with `lessMean` (O − ⟨O⟩)|ψ⟩. Undefined if no state has the charges that it leads to. */
export async function* excite(
  operator: ChargedOperator,
  lessMean: boolean,
  state: Mps,
  bondDim: number,
): AsyncGenerator<unknown, ExcitedState | undefined> {
  const { symmetry, sites, target } = state.chain;
  const chain = new Chain(symmetry, sites, symmetry.fuse(target, operator.charge)[0]);
  if (chain.states === 0) return undefined;
  const mean = lessMean && operator.charge === VACUUM ? yield* expectation(operator.mpo(), state, state) : 0;
  const { amplitude, ...result } = yield* compress(operator.mpo(-mean), state, chain, { bondDim, allowed: 0 });
  return { state: result.state, strength: amplitude ** 2, lostWeight: result.lostWeight };
}
