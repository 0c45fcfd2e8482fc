import { addNoise } from "../../environments/noise.js";
import { TreeEnvironments } from "../../environments/tree/environments.js";
import { dot, type Precision, timed } from "../../kernel/index.js";
import { treeHamiltonian } from "../../operators/tree/hamiltonian.js";
import type { TreeOperator } from "../../operators/tree/operator.js";
import { davidson, type Eigenvalues } from "../../solvers/davidson.js";
import { type Random, seededRandom } from "../../solvers/random.js";
import { closedWindow, densityOf, type LocalState } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { saveTree } from "../../states/tree/saving.js";
import type { TreeState } from "../../states/tree/state.js";
import { Slot } from "../../tensor/slots.js";
import { leadingBasis } from "../../tensor/truncation.js";
import { emptyStatistics, type SweepStatistics, withStep } from "../dmrg/history.js";
import { type LocalSolver, lowestRoots, type Pass, withExtraRoots } from "../dmrg/minimize.js";
import { type AnyProblem, constantOf, type TargetedRoots } from "../dmrg/problem.js";
import type { Step } from "../sweep.js";
import { recouple } from "./recouple.js";
import { sweepRoute } from "./route.js";

/** A fork is met up to three times in a sweep, and each product costs as much as its half-renormalisation. */
const MOST_FORK_PRODUCTS_PER_ROOT = 16;

/** What a step works with. */
interface Context {
  readonly pass: Omit<Pass, "side">;
  readonly environments: TreeEnvironments;
  readonly weights: readonly number[];
  readonly solver: LocalSolver;
  readonly random: Random;
}

/** The `Sweeper` of a tree. */
export class TreeOptimizer {
  private readonly hamiltonian: TreeOperator;
  private environments: TreeEnvironments | undefined;

  constructor(
    private readonly problem: AnyProblem,
    readonly state: TreeState,
    readonly targeted: TargetedRoots,
  ) {
    this.hamiltonian = timed("setup", () =>
      "model" in problem ? problem.model.treeOperator() : treeHamiltonian(problem.integrals, state.tree.symmetry),
    );
  }

  save(): SavedState[] {
    return saveTree(this.state);
  }

  emptyStatistics(): SweepStatistics {
    return emptyStatistics("left");
  }

  progress({ route = [], reached = 0 }: SweepStatistics): { done: number; steps: number } {
    return { done: reached, steps: Math.max(1, route.length) };
  }

  async *sweep(
    pass: Omit<Pass, "side">,
    begun: SweepStatistics,
    solver = lowestRoots(pass.residual),
  ): AsyncGenerator<SweepStatistics, SweepStatistics> {
    const { state } = this;
    const started = performance.now() / 1000 - begun.seconds;
    const route = begun.route ?? sweepRoute(state, pass.discardedWeight > 0 ? 0 : pass.bondDim);
    let statistics = { reached: 0, turned: false, ...begun, route };
    const enter = (step: Step<Eigenvalues>, reached: number, turned = false): SweepStatistics =>
      (statistics = { ...withStep(statistics, step, constantOf(this.problem), started), route, reached, turned });
    yield statistics;
    const environments = yield* this.prepare(pass.precision, statistics);
    const weights = withExtraRoots(this.targeted.weights, state.roots.length);
    // The last fork is solved too, or a sweep could pass for converged without having touched it.
    for (let place = statistics.reached; place <= route.length; place++) {
      const context = { pass, environments, weights, solver, random: seededRandom(...pass.seeds, place) };
      const next = route.at(place);
      if (!statistics.turned) {
        const siteLeg = next === undefined ? state.siteLeg : state.tree.topology.legTo(state.center, next);
        // A run can be resumed between a turn and its move, so they share no random numbers.
        const turning = await this.turn(siteLeg, { ...context, random: seededRandom(...pass.seeds, place, 1) });
        if (turning) yield enter(turning, place, true);
      }
      if (next !== undefined) yield enter(await this.move(next, context), place + 1);
      // With nowhere to go, the centre's own tensor spans all states.
      else if (route.length === 0) yield enter(await this.stay(context), place);
    }
    return statistics;
  }

  async *energies(): AsyncGenerator<undefined, number[]> {
    const { state, problem } = this;
    const environments = yield* this.prepare("double", undefined);
    const measure: LocalSolver = (hamiltonian, [vector]) => {
      const image = new Float64Array(vector.length);
      hamiltonian.apply(vector, image);
      return { values: [dot(vector, image)], products: 1, converged: true };
    };
    const solver = state.roots.length > 1 ? lowestRoots(Infinity) : measure;
    const { solution } = await this.stay({ environments, solver, random: seededRandom(problem.settings.seed) });
    return solution.values.map((value) => value + constantOf(problem));
  }

  async release(): Promise<void> {
    await this.environments?.release();
    this.environments = undefined;
  }

  /** Puts the centre's site on a leg. Only at a fork is that a step. */
  private async turn(
    siteLeg: number,
    { pass, environments, weights, random }: Context,
  ): Promise<Step<Eigenvalues> | undefined> {
    const { state } = this;
    const { fork } = state.node(state.center);
    if (fork === undefined) return void state.recouple(siteLeg);
    const { bondDim, residual } = pass;
    const settings = { residual, random, mostProducts: MOST_FORK_PRODUCTS_PER_ROOT * weights.length };
    const recoupling = { bondDim, noisy: pass.noise > 0, weights, random };
    return await recouple(state, fork, siteLeg, environments, recoupling, (operator, vectors) =>
      davidson(operator, vectors, settings),
    );
  }

  private async stay(context: Pick<Context, "environments" | "solver" | "random">) {
    const { state } = this;
    const { environments } = context;
    const local = state.open(1);
    const blocks = [environments.behind(this.site), environments.beyond(state.center, state.siteLeg)];
    await environments.bring(state.center, blocks, [], this.sizesOf(local));
    const solution = this.solve(local, context);
    state.roots = closedWindow(local);
    return { solution, lostWeights: state.roots.map(() => 0), discardedWeight: 0 };
  }

  /** The step of a chain, from the centre's site to that of the next node. */
  private async move(next: number, context: Context): Promise<Step<Eigenvalues>> {
    const { state, site } = this;
    const { pass, environments, weights, random } = context;
    const local = timed("move", () => state.open(pass.sites));
    const { side } = local.window;
    const ahead = environments.beyond(site.node, site.siteLeg);
    const [cut] = ahead;
    const blocks = [
      environments.behind(site),
      pass.sites === 2 ? environments.behind({ node: next, siteLeg: state.node(next).siteLeg }) : ahead,
    ];
    if (pass.sites === 2) environments.drop(ahead);
    await environments.bring(
      site.node,
      blocks,
      [environments.sized([cut, side], state.tree.typical(cut, side, pass.bondDim))],
      this.sizesOf(local),
    );
    const solution = this.solve(local, context);

    const capacity = state.tree.capacity(cut, side, weights.length);
    const density = timed("move", () => densityOf(local, weights));
    if (pass.noise > 0)
      addNoise(density, environments.enlarged(site, side, Slot.rowOperators), local, {
        weight: pass.noise,
        random,
        capacity,
      });
    const lostWeights = timed("move", () => state.advance(local, leadingBasis(density, pass, capacity)));
    environments.drop(ahead);
    environments.grow(site, state.node(site.node).site);
    return { solution, lostWeights, discardedWeight: lostWeights.reduce((sum, lost, i) => sum + weights[i] * lost, 0) };
  }

  private solve(
    local: LocalState,
    { environments, solver, random }: Pick<Context, "environments" | "solver" | "random">,
  ): Eigenvalues {
    const hamiltonian = environments.windowOperator(this.site, local);
    try {
      return timed("davidson", () =>
        solver(
          hamiltonian,
          local.roots.map(({ data }) => data),
          random,
        ),
      );
    } finally {
      hamiltonian.release();
    }
  }

  private get site(): { node: number; siteLeg: number } {
    return { node: this.state.center, siteLeg: this.state.siteLeg };
  }

  private sizesOf({ superblock, roots }: LocalState) {
    return { fork: 0, window: superblock.layout.length, roots: roots.length };
  }

  private async *prepare<Pause>(precision: Precision, pause: Pause): AsyncGenerator<Pause, TreeEnvironments> {
    if (this.environments?.precision === precision) return this.environments;
    await this.release();
    this.environments = new TreeEnvironments(this.hamiltonian, this.state.tree, precision, this.problem.storage);
    for (const building = this.environments.build(this.state); !(await building.next()).done;) yield pause;
    return this.environments;
  }
}
