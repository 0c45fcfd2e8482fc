import { dot, flopCount, type Precision, timed } from "../../kernel/index.js";
import type { Mps } from "../../network/mps.js";
import { restoreState } from "../../network/saving.js";
import type { Side } from "../../network/site-tensor.js";
import { Hamiltonian } from "../../operators/hamiltonian.js";
import { identityMpo } from "../../operators/identity.js";
import { seededRandom } from "../../solvers/random.js";
import type { Stretch } from "../../sweep/environments.js";
import { matrixElement } from "../../sweep/expectation.js";
import { Image } from "../../sweep/image.js";
import { hamiltonianBlocks } from "../../sweep/team-environments.js";
import { type LocalSolver, lowestRoots, minimizeEnergy, type Objective, type Pass, solveWindow } from "./minimize.js";
import { type Aim, LOWEST_ROOT, type Problem } from "./problem.js";

/** What the steps of a sweep have found so far. */
export interface Tally {
  readonly side: Side;
  /** The lowest local energy of each root, with the constant. Empty before the first solution. */
  readonly energies: readonly number[];
  /** The largest of each root, and the largest of their weighted sum. */
  readonly lostWeights: readonly number[];
  readonly discardedWeight: number;
  readonly products: number;
  readonly seconds: number;
  /** The sites at which segments met. */
  readonly connections?: readonly number[];
}

/** A state in one orbital order, with its Hamiltonian and environments. It must be released. */
export class Optimizer {
  readonly hamiltonian: Hamiltonian;
  /** The flops of the latest step between sites i and i + 1, and 0 where there was none. Unlike times, they repeat. */
  readonly costs: number[];
  private objective: Objective | undefined;

  constructor(
    readonly problem: Problem,
    readonly order: readonly number[],
    readonly state: Mps,
    readonly aim: Aim = LOWEST_ROOT,
  ) {
    const integrals = timed("setup", () => problem.integrals.permuted(order));
    this.hamiltonian = new Hamiltonian(integrals, state.chain.symmetry, problem.settings.mpo);
    this.costs = new Array<number>(state.chain.length - 1).fill(0);
  }

  emptyTally(): Tally {
    const side = this.state.startingSide;
    return { side, energies: [], lostWeights: [], discardedWeight: 0, products: 0, seconds: 0 };
  }

  /** Sweeps on from `tally`, and yields it anew after every step, also while the environments are built. */
  async *sweep(pass: Omit<Pass, "side">, tally: Tally, solver?: LocalSolver): AsyncGenerator<Tally, Tally> {
    const started = performance.now() / 1000 - tally.seconds;
    const { constant } = this.problem.integrals;
    const { state, costs } = this;
    const stretch = pass.until === undefined ? undefined : ordered(state.center, pass.until);
    const objective = yield* this.prepare(pass.precision, tally, stretch);
    let [site, flops] = [state.center, flopCount()];
    for await (const step of minimizeEnergy(state, objective, { ...pass, side: tally.side }, solver)) {
      const { side, energies, lostWeights, discardedWeight, products } = tally;
      if (stretch) objective.environments.dropBehind({ side, site, sites: 1 });
      costs[Math.min(site, state.center)] = 1 + (flopCount() - flops) * (this.problem.storage?.team?.size ?? 1);
      [site, flops] = [state.center, flopCount()];
      const found = step.solution?.values.map((value, i) => Math.min(value + constant, energies[i] ?? Infinity));
      tally = {
        side,
        energies: found === undefined ? energies : [...found, ...energies.slice(found.length)],
        lostWeights: step.lostWeights.map((weight, i) => Math.max(weight, lostWeights[i] ?? 0)),
        discardedWeight: Math.max(discardedWeight, step.discardedWeight),
        products: products + (step.solution?.products ?? 0),
        seconds: performance.now() / 1000 - started,
      };
      yield tally;
    }
    return tally;
  }

  /** ⟨H⟩ of each root as it stands, after truncation, in double precision. Several roots are diagonalised first. */
  async *energies(): AsyncGenerator<undefined, number[]> {
    if (this.state.roots.length > 1) return yield* this.diagonalize();
    const { environments } = yield* this.prepare("double", undefined);
    return [this.problem.integrals.constant + (await matrixElement(environments, this.state, this.state))];
  }

  /** Makes the roots orthonormal eigenvectors within their span, which truncation leaves them only nearly. */
  async *diagonalize(): AsyncGenerator<undefined, number[]> {
    const objective = yield* this.prepare("double", undefined);
    const local = this.state.open(this.state.startingSide, 1);
    await objective.environments.arrange(local.window, 0);
    const { values } = solveWindow(local, objective, lowestRoots(Infinity), seededRandom(this.problem.settings.seed));
    this.state.close(local);
    return values.map((value) => value + this.problem.integrals.constant);
  }

  /** The weight of the lower states in the first root. */
  async *weightOfLower(): AsyncGenerator<undefined, number> {
    const { lower } = yield* this.prepare("double", undefined);
    const local = this.state.open(this.state.startingSide, 1);
    return lower.reduce((sum, { image }) => sum + dot(image.within(local), local.roots[0].data) ** 2, 0);
  }

  async release(): Promise<void> {
    await this.objective?.environments.release();
    for (const { image } of this.objective?.lower ?? []) await image.release();
    this.objective = undefined;
  }

  private async *prepare<Pause>(
    precision: Precision,
    pause: Pause,
    stretch?: Stretch,
  ): AsyncGenerator<Pause, Objective> {
    if (this.objective?.environments.precision === precision) return this.objective;
    await this.release();
    const { state, aim } = this;
    const environments = hamiltonianBlocks(this.hamiltonian, state, precision, this.problem.storage);
    const identity = identityMpo(state.chain.symmetry, state.chain.sites);
    const lower = aim.lower.map(({ state: ket, shift }) => ({
      image: new Image(identity, state, restoreState(ket)),
      shift,
    }));
    this.objective = { environments, weights: aim.weights, lower };
    for (const building of [environments.build(stretch), ...lower.map(({ image }) => image.build())]) {
      while (!(await building.next()).done) yield pause;
    }
    return this.objective;
  }
}

function ordered(a: number, b: number): Stretch {
  return [Math.min(a, b), Math.max(a, b)];
}
