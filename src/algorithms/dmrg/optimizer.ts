/** Holds a state with its Hamiltonian and environments from sweep to sweep, and measures its energies. */
import { sharedEnvironments } from "../../environments/distributed-environments.js";
import { withRounding } from "../../environments/environment-store.js";
import { Environments, type Stretch } from "../../environments/environments.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { flopCount, type Precision, timed } from "../../kernel/index.js";
import { HamiltonianMpos } from "../../operators/hamiltonian.js";
import { identityMpo } from "../../operators/algebra.js";
import type { Mpo } from "../../operators/mpo.js";
import { projectorMpo } from "../../operators/spin-projector.js";
import { treeHamiltonian } from "../../operators/complementary/hamiltonian.js";
import type { TreeOperator } from "../../operators/tree-operator.js";
import { seededRandom } from "../../solvers/random.js";
import { scalarsOf } from "../../solvers/scalars.js";
import { Mps } from "../../states/mps.js";
import type { NetworkState } from "../../states/network-state.js";
import { spinWeight } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveRoots, siteIrrepsOf, type AnyState } from "../../states/saving.js";
import { matrixElement } from "../expectation.js";
import { type SweepStatistics, withStep } from "./history.js";
import {
  cachesOf,
  type LocalSolver,
  lowestRoots,
  minimizeEnergy,
  type Objective,
  type Pass,
  solveWindow,
} from "./minimize.js";
import {
  type AnyProblem,
  constantOf,
  hamiltonianOn,
  LOWEST_ROOT,
  type MpoProblem,
  type TargetedRoots,
} from "./problem.js";

/** A state on a chain or a tree, with its Hamiltonian and its environments. It must be released. */
export class Optimizer<Kind extends AnyProblem | MpoProblem = AnyProblem> {
  private readonly hamiltonian: HamiltonianMpos | Mpo | TreeOperator;
  /** On a chain: the flops of the latest step between sites i and i + 1, or 0 if there was none. Unlike times, they repeat. */
  readonly costs: number[];
  private objective: Objective | undefined;

  constructor(
    readonly problem: Kind,
    readonly order: readonly number[],
    readonly state: AnyState,
    readonly targeted: TargetedRoots = LOWEST_ROOT,
  ) {
    this.hamiltonian = timed("setup", () => hamiltonianFor(problem, order, state));
    this.costs = new Array<number>(order.length - 1).fill(0);
  }

  /** One state for each root. */
  save(): SavedState[] {
    return saveRoots(this.state, this.order).map((state) => ({ ...state, symmetry: this.problem.settings.symmetry }));
  }

  emptyStatistics(): SweepStatistics {
    const side = this.state.startingSide;
    return { side, energies: [], lostWeights: [], discardedWeight: 0, products: 0, seconds: 0 };
  }

  /**
   * Sweeps on from where `begun` stands, and yields the statistics anew after every step, also while the environments are
   * built. With a `stretch`, they serve this one sweep of those sites only.
   */
  async *sweep(
    pass: Pass,
    begun = this.emptyStatistics(),
    solver?: LocalSolver,
    stretch?: Stretch,
  ): AsyncGenerator<SweepStatistics, SweepStatistics> {
    const { problem, costs } = this;
    const state: NetworkState = this.state;
    const started = performance.now() / 1000 - begun.seconds;
    const from = { ...state.route(begun.side, pass.discardedWeight > 0 ? 0 : pass.bondDim), ...begun };
    let statistics: SweepStatistics = from;
    yield statistics;
    const objective = yield* this.prepare(pass.precision, statistics, pass.roundsScratch, stretch);
    let [site, flops] = [state.center, flopCount()];
    const { factorisation } = problem.settings;
    for await (const step of minimizeEnergy(state, objective, { ...pass, factorisation }, solver, from)) {
      if (stretch) objective.environments.dropBehind({ side: begun.side, site, sites: 1 });
      costs[Math.min(site, state.center)] = 1 + (flopCount() - flops) * (problem.communicator?.size ?? 1);
      [site, flops] = [state.center, flopCount()];
      statistics = withStep(statistics, step, constantOf(problem), started);
      yield statistics;
    }
    return statistics;
  }

  /** ⟨H⟩ of each root as it stands, after truncation. Several roots are diagonalised first. */
  async *energies(precision: Precision = "double"): AsyncGenerator<undefined, number[]> {
    const { problem, state } = this;
    if (problem.settings.points !== undefined) {
      // The saved state is the exact projection, whatever sum of rotations has shaped it.
      await this.release();
      const settings = { ...problem.settings, points: undefined };
      const exact = new Optimizer({ ...problem, settings }, this.order, state, this.targeted);
      try {
        return yield* exact.energies();
      } finally {
        await exact.release();
      }
    }
    if (state.roots.length > 1) return yield* this.diagonalize(precision);
    const { environments } = yield* this.prepare(precision, undefined);
    return [constantOf(problem) + (await matrixElement(environments, state, state)) / (await this.squaredNorm())];
  }

  /** Makes the roots orthonormal eigenvectors within their span, which truncation leaves them only nearly. */
  async *diagonalize(precision: Precision = "double"): AsyncGenerator<undefined, number[]> {
    const objective = yield* this.prepare(precision, undefined);
    const local = this.state.open(this.state.startingSide, 1);
    for (const cache of cachesOf(objective)) await cache.arrange(local.window, 0);
    const { values } = solveWindow(local, objective, lowestRoots(Infinity), seededRandom(this.problem.settings.seed));
    this.state.close(local);
    return values.map((value) => value + constantOf(this.problem));
  }

  /** The weight of the targeted lower states in the first root. */
  async *weightOfLower(): AsyncGenerator<undefined, number> {
    if (this.targeted.lower.length === 0) return 0;
    const { lower } = yield* this.prepare("double", undefined);
    const local = this.state.open(this.state.startingSide, 1);
    for (const { image } of lower) await image.arrange(local.window, 0);
    const [root] = local.roots;
    const overlaps = lower.map(({ image, shift }, i) => {
      const parts = scalarsOf(root).dots([image.within(local)], root.data);
      return (shift / this.targeted.lower[i].shift) * parts.reduce((sum, part) => sum + part ** 2, 0);
    });
    return overlaps.reduce((sum, overlap) => sum + overlap) / (await this.squaredNorm());
  }

  async release(): Promise<void> {
    for (const cache of this.objective ? cachesOf(this.objective) : []) await cache.release();
    this.objective = undefined;
  }

  private async squaredNorm(): Promise<number> {
    const metric = this.objective?.metric;
    return metric ? await matrixElement(metric, this.state, this.state) : 1;
  }

  /** Builds the environments, unless they are there in this precision. */
  private async *prepare<Pause>(
    precision: Precision,
    pause: Pause,
    rounds = false,
    stretch?: Stretch,
  ): AsyncGenerator<Pause, Objective> {
    const { hamiltonian, state, problem, objective } = this;
    const storage = problem.storage && withRounding(problem.storage, rounds);
    const present = objective?.environments;
    if (objective && present?.precision === precision && present.rounds === (storage?.rounds ?? false))
      return objective;
    await this.release();
    const environments = sharedEnvironments(hamiltonian, [state, state], precision, storage, problem.communicator);
    this.objective = { environments, weights: this.targeted.weights, ...this.overlaps() };
    for (const cache of cachesOf(this.objective)) {
      const building = cache === environments ? environments.build(stretch) : cache.build();
      while (!(await building.next()).done) yield pause;
    }
    return this.objective;
  }

  /** The blocks of the projector and of the lower states, which only a chain can have. */
  private overlaps(): Pick<Objective, "metric" | "lower"> {
    const [{ hamiltonian, state }, { storage, settings }] = [this, this.problem];
    if (!(state instanceof Mps)) return { lower: [] };
    const projector = hamiltonian instanceof HamiltonianMpos ? hamiltonian.projector : undefined;
    const overlap = projector
      ? projectorMpo(projector, siteIrrepsOf(state.chain))
      : identityMpo(state.chain.symmetry, state.chain.sites);
    const lower = this.targeted.lower.map(({ state: ket, shift }) => ({
      image: new ProjectedProduct(overlap, state, restoreState(ket), storage, undefined, settings.factorisation),
      shift: projector ? shift / spinWeight(ket) : shift,
    }));
    return { metric: projector && new Environments([overlap], state, state, "double", storage), lower };
  }
}

function hamiltonianFor(problem: AnyProblem | MpoProblem, order: readonly number[], state: AnyState) {
  if ("mpo" in problem) return problem.mpo;
  if (state instanceof Mps) return hamiltonianOn(problem, order, state.chain);
  return "model" in problem ? problem.model.treeOperator() : treeHamiltonian(problem.integrals, state.tree.symmetry);
}
