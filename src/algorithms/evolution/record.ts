/** What is measured between the steps of an evolution: energies, the autocorrelation, entropies and observables. */
import type { Environments } from "../../environments/environments.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import type { Mpo } from "../../operators/mpo.js";
import type { Mps } from "../../states/mps.js";
import { Optimizer } from "../dmrg/optimizer.js";
import { type AnyProblem, constantOf } from "../dmrg/problem.js";
import { complexExpectation, matrixElement } from "../expectation.js";
import { list } from "../observables/datasets.js";
import { entanglementSpectrum } from "../observables/spectrum.js";
import type { EvolutionProblem, TimeRecord, TimeStep } from "./types.js";

interface StateAtStep extends TimeStep {
  /** The state at time 0, and now. */
  readonly first: Mps;
  readonly state: Mps;
  readonly order: readonly number[];
  readonly identity: Mpo;
  /** Makes the environments of H in the state. */
  readonly environments: () => Environments;
  /** The same environments, if the integrator has them already. */
  readonly built: Environments | undefined;
  /** The performance clock at the last record. */
  readonly since: number;
}

/** Several roots become the eigenvectors of H within their span. */
async function* energiesOf(
  problem: AnyProblem,
  { state, order, environments, built }: StateAtStep,
): AsyncGenerator<unknown, number[]> {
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

/** The integrators leave out the constant of H, which enters here. */
export async function* recordOf(
  { problem, settings, observer }: EvolutionProblem,
  now: StateAtStep,
): AsyncGenerator<unknown, TimeRecord> {
  const { step, time, statistics, first, state, since } = now;
  const energies = yield* energiesOf(problem, now);
  const lowest = state.root(0);
  const overlap = yield* complexExpectation(now.identity, lowest, first);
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
    seconds: (performance.now() - since) / 1000,
  };
}
