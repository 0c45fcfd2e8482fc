import { hamiltonianBlocks } from "../../environments/distributed-environments.js";
import { Environments, type Stretch } from "../../environments/environments.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { dot, flopCount, type Precision, timed } from "../../kernel/index.js";
import { Hamiltonian } from "../../operators/hamiltonian.js";
import { identityMpo } from "../../operators/identity.js";
import type { Mpo } from "../../operators/mpo.js";
import { projectorMpo } from "../../operators/rotated.js";
import { seededRandom } from "../../solvers/random.js";
import type { Mps } from "../../states/mps.js";
import { spinWeight } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveRoots, siteIrrepsOf } from "../../states/saving.js";
import { matrixElement } from "../expectation.js";
import { emptyStatistics, type SweepStatistics, withStep } from "./history.js";
import { type LocalSolver, lowestRoots, minimizeEnergy, type Objective, type Pass, solveWindow } from "./minimize.js";
import { type AnyProblem, constantOf, hamiltonianOn, LOWEST_ROOT, ranksOf, type TargetedRoots } from "./problem.js";

/** The `Sweeper` of a chain in one orbital order. */
export class Optimizer {
  private readonly hamiltonian: Hamiltonian | Mpo;
  /** The flops of the latest step between sites i and i + 1, and 0 where there was none. Unlike times, they repeat. */
  readonly costs: number[];
  private objective: Objective | undefined;

  constructor(
    readonly problem: AnyProblem,
    readonly order: readonly number[],
    readonly state: Mps,
    readonly targeted: TargetedRoots = LOWEST_ROOT,
  ) {
    this.hamiltonian = timed("setup", () => hamiltonianOn(problem, order, state.chain));
    this.costs = new Array<number>(state.chain.length - 1).fill(0);
  }

  save(): SavedState[] {
    return saveRoots(this.state, this.order).map((state) => ({ ...state, symmetry: this.problem.settings.symmetry }));
  }

  emptyStatistics(): SweepStatistics {
    return emptyStatistics(this.state.startingSide);
  }

  progress({ side }: SweepStatistics): { done: number; steps: number } {
    const { center, chain } = this.state;
    return { done: side === "left" ? center : chain.length - 1 - center, steps: Math.max(1, chain.length - 1) };
  }

  async *sweep(
    pass: Omit<Pass, "side">,
    statistics: SweepStatistics,
    solver?: LocalSolver,
  ): AsyncGenerator<SweepStatistics, SweepStatistics> {
    const started = performance.now() / 1000 - statistics.seconds;
    const constant = constantOf(this.problem);
    const { state, costs } = this;
    const stretch = pass.until === undefined ? undefined : ordered(state.center, pass.until);
    const objective = yield* this.prepare(pass.precision, statistics, stretch);
    let [site, flops] = [state.center, flopCount()];
    for await (const step of minimizeEnergy(
      state,
      objective,
      { ...pass, side: statistics.side, restIsSolved: statistics.restIsSolved },
      solver,
    )) {
      if (stretch) objective.environments.dropBehind({ side: statistics.side, site, sites: 1 });
      costs[Math.min(site, state.center)] = 1 + (flopCount() - flops) * (ranksOf(this.problem)?.size ?? 1);
      [site, flops] = [state.center, flopCount()];
      statistics = withStep(statistics, step, constant, started);
      yield statistics;
    }
    return statistics;
  }

  async *energies(): AsyncGenerator<undefined, number[]> {
    const { problem, state } = this;
    if (problem.settings.points !== undefined) {
      // The saved state is the exact projection, whatever sum of rotations has shaped it.
      await this.release();
      const exact = new Optimizer(
        { ...problem, settings: { ...problem.settings, points: undefined } },
        this.order,
        state,
        this.targeted,
      );
      try {
        return yield* exact.energies();
      } finally {
        await exact.release();
      }
    }
    if (state.roots.length > 1) return yield* this.diagonalize();
    const { environments } = yield* this.prepare("double", undefined);
    return [constantOf(problem) + (await matrixElement(environments, state, state)) / (await this.squaredNorm())];
  }

  /** Makes the roots orthonormal eigenvectors within their span, which truncation leaves them only nearly. */
  async *diagonalize(): AsyncGenerator<undefined, number[]> {
    const objective = yield* this.prepare("double", undefined);
    const local = this.state.open(this.state.startingSide, 1);
    await objective.environments.arrange(local.window, 0);
    const { values } = solveWindow(local, objective, lowestRoots(Infinity), seededRandom(this.problem.settings.seed));
    this.state.close(local);
    return values.map((value) => value + constantOf(this.problem));
  }

  async *weightOfLower(): AsyncGenerator<undefined, number> {
    if (this.targeted.lower.length === 0) return 0;
    const { lower } = yield* this.prepare("double", undefined);
    const local = this.state.open(this.state.startingSide, 1);
    const overlaps = lower.map(
      ({ image, shift }, i) =>
        (shift / this.targeted.lower[i].shift) * dot(image.within(local), local.roots[0].data) ** 2,
    );
    return overlaps.reduce((sum, overlap) => sum + overlap) / (await this.squaredNorm());
  }

  async release(): Promise<void> {
    await this.objective?.environments.release();
    await this.objective?.metric?.release();
    for (const { image } of this.objective?.lower ?? []) await image.release();
    this.objective = undefined;
  }

  private async squaredNorm(): Promise<number> {
    const metric = this.objective?.metric;
    return metric ? await matrixElement(metric, this.state, this.state) : 1;
  }

  private async *prepare<Pause>(
    precision: Precision,
    pause: Pause,
    stretch?: Stretch,
  ): AsyncGenerator<Pause, Objective> {
    if (this.objective?.environments.precision === precision) return this.objective;
    await this.release();
    const { state, targeted } = this;
    const environments = hamiltonianBlocks(
      this.hamiltonian,
      state,
      precision,
      this.problem.storage,
      ranksOf(this.problem) ?? null,
    );
    const projector = this.hamiltonian instanceof Hamiltonian ? this.hamiltonian.projector : undefined;
    const overlap = projector
      ? projectorMpo(projector, siteIrrepsOf(state.chain))
      : identityMpo(state.chain.symmetry, state.chain.sites);
    const metric = projector && new Environments([overlap], state, state, "double");
    const lower = targeted.lower.map(({ state: ket, shift }) => ({
      image: new ProjectedProduct(overlap, state, restoreState(ket)),
      shift: projector ? shift / spinWeight(ket) : shift,
    }));
    this.objective = { environments, metric, weights: targeted.weights, lower };
    const others = [...(metric ? [metric] : []), ...lower.map(({ image }) => image)];
    for (const building of [environments.build(stretch), ...others.map((part) => part.build())]) {
      while (!(await building.next()).done) yield pause;
    }
    return this.objective;
  }
}

function ordered(a: number, b: number): Stretch {
  return [Math.min(a, b), Math.max(a, b)];
}
