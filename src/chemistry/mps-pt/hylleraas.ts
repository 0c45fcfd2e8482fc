/** The sweeps that minimise the Hylleraas functional of energy.ts, and their schedule. */
import { combine, dot, timed } from "../../kernel/index.js";
import { type LocalState, Mps } from "../../states/mps.js";
import { identityMpo } from "../../operators/identity.js";
import { conjugateGradients, type LinearSolution } from "../../solvers/conjugate-gradients.js";
import { seededRandom } from "../../solvers/random.js";
import { sketch } from "../../algorithms/compress.js";
import type { Storage } from "../../environments/environment-store.js";
import { Environments } from "../../environments/environments.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { type Perturbation, sweep } from "../../algorithms/sweep.js";
import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import type { Work } from "../../algorithms/progress.js";
import type { PtSettings } from "../perturbation/types.js";
import type { Partition } from "./partition.js";

export type HylleraasPass = Pick<SweepRecord, "sweep" | "bondDim" | "noise" | "residual">;

export interface HylleraasSweep extends SweepRecord {
  /** The discarded weights of all bonds together. */
  readonly lostWeight: number;
  /** An upper bound on the lowest eigenvalue of H0 − E0. */
  readonly lowest: number;
}

/** Drops only the states of no weight, which would lie outside the first-order space. */
const LEAST_WEIGHT = 1e-14;
const MOST_PRODUCTS = 100;
const FIRST_BOND_DIM = 100;
const SWEEPS_PER_STAGE = 2;
const MOST_POLISHING_SWEEPS = 30;
/** The noise of a stage, over the weight that the one before it discarded; and its limits. */
const NOISE_FACTOR = 3;
const [LEAST_NOISE, MOST_NOISE] = [1e-8, 1e-4];
/** A sweep that gains less than this share of the truncation error is the last. */
const SHARE_OF_TRUNCATION = 0.1;

function toleranceAfter({ energy, lostWeight }: HylleraasSweep, { tolerance }: PtSettings): number {
  return Math.max(tolerance / 10, SHARE_OF_TRUNCATION * Math.abs(energy) * lostWeight);
}

/** Whether the last two sweeps had no noise and agree. */
export function isConverged(sweeps: readonly HylleraasSweep[], settings: PtSettings): boolean {
  const ending = sweeps.slice(-2);
  if (ending.length < 2 || ending.some(({ noise }) => noise > 0)) return false;
  return Math.abs(ending[0].energy - ending[1].energy) < toleranceAfter(ending[1], settings);
}

/** The bond dimension doubles under noise up to its limit, and sweeps with no noise finish. Undefined at the end. */
export function nextPass(sweeps: readonly HylleraasSweep[], settings: PtSettings): HylleraasPass | undefined {
  const stages = 1 + Math.max(0, Math.ceil(Math.log2(settings.bondDim / FIRST_BOND_DIM)));
  const stage = Math.floor(sweeps.length / SWEEPS_PER_STAGE);
  if (isConverged(sweeps, settings) || sweeps.length >= stages * SWEEPS_PER_STAGE + MOST_POLISHING_SWEEPS)
    return undefined;
  const last = sweeps.at(-1);
  const noise = Math.max(LEAST_NOISE, Math.min(MOST_NOISE, NOISE_FACTOR * (last?.discardedWeight ?? 1)));
  return {
    sweep: sweeps.length + 1,
    bondDim: Math.ceil(settings.bondDim / 2 ** Math.max(0, stages - 1 - stage)),
    noise: stage < stages ? noise : 0,
    // The error of the functional is the squared residual over a denominator.
    residual: Math.min(3e-3, last ? Math.sqrt(toleranceAfter(last, settings)) / 5 : 1),
  };
}

/** V ψ0, roughly compressed. */
export async function* firstGuess({ source, reference }: Partition, bondDim: number): AsyncGenerator<void, Mps> {
  const state = Mps.unbuilt(reference.chain);
  const image = new ProjectedProduct(source, state, reference);
  try {
    yield* sketch(state, image, { bondDim, discardedWeight: LEAST_WEIGHT });
    return state;
  } finally {
    await image.release();
  }
}

/**
 * Solves (H0 − E0) ψ1 = −Q V ψ0 two sites at a time. The state is −ψ1 with length 1, as every local solution finds its
 * scale anew. It must be built, and released.
 */
export class HylleraasSolver {
  private readonly zeroth: Environments;
  private readonly source: ProjectedProduct;
  private readonly reference: ProjectedProduct | undefined;

  constructor(
    private readonly partition: Partition,
    readonly state: Mps,
    storage: Storage | undefined,
  ) {
    const { reference, projects } = partition;
    const { symmetry, sites } = state.chain;
    this.zeroth = new Environments([partition.zeroth], state, state, "double", storage);
    this.source = new ProjectedProduct(partition.source, state, reference, storage);
    this.reference = projects ? new ProjectedProduct(identityMpo(symmetry, sites), state, reference) : undefined;
  }

  async *build(): AsyncGenerator<void> {
    for (const part of this.parts) yield* part.build();
  }

  async *sweep(pass: HylleraasPass): Work<HylleraasSweep> {
    const { state, zeroth, source } = this;
    const started = performance.now();
    const perturb: Perturbation = (density, local, capacity) => {
      const noise = { weight: pass.noise / 2, random: seededRandom(pass.sweep, local.window.site), capacity };
      source.perturb(density, local.window, local.superblock.rows, noise);
      zeroth.perturb(density, local, noise);
    };
    const truncation = { bondDim: pass.bondDim, discardedWeight: LEAST_WEIGHT };
    const settings = { side: state.startingSide, sites: 2, truncation, weights: [1], caches: this.parts } as const;
    const statistics = { energy: Infinity, lowest: Infinity, products: 0, discardedWeight: 0, lostWeight: 0 };
    const solve = (local: LocalState) => this.solve(local, pass.residual, MOST_PRODUCTS);
    const steps = sweep(state, { ...settings, ...(pass.noise > 0 && { perturb }) }, solve);
    let done = 0;
    for await (const { solution, discardedWeight } of steps) {
      statistics.energy = Math.min(statistics.energy, solution?.value ?? Infinity);
      statistics.lowest = Math.min(statistics.lowest, solution?.lowest ?? Infinity);
      statistics.products += solution?.products ?? 0;
      statistics.discardedWeight = Math.max(statistics.discardedWeight, discardedWeight);
      statistics.lostWeight += discardedWeight;
      yield {
        kind: "step",
        sweep: pass.sweep,
        done: ++done,
        steps: Math.max(1, state.chain.length - 1),
        energy: statistics.energy,
      };
    }
    const seconds = (performance.now() - started) / 1000;
    return { ...pass, ...statistics, sites: 2, precision: "double", keptDim: state.bondDim, seconds };
  }

  /** The functional's value for the state as it stands after truncation, and ⟨ψ1|ψ1⟩ at its best scale. */
  async evaluate(): Promise<{ energy: number; norm: number }> {
    const local = this.state.open(this.state.startingSide, 1);
    for (const part of this.parts) await part.arrange(local.window, 0);
    const { value, norm } = this.solve(local, 0, 1);
    this.state.close(local);
    return { energy: value, norm };
  }

  async release(): Promise<void> {
    for (const part of this.parts) await part.release();
  }

  private get parts(): (Environments | ProjectedProduct)[] {
    return [this.zeroth, this.source, ...(this.reference ? [this.reference] : [])];
  }

  private solve(local: LocalState, residual: number, mostProducts: number): LinearSolution & { norm: number } {
    const [image, excluded] = [this.source.within(local), this.reference?.within(local)];
    const operator = this.zeroth.effectiveOperator(local.window, local.superblock);
    const [{ data }] = local.roots;
    const vector = data.slice();
    try {
      const settings = { shift: this.partition.shift, residual, mostProducts, excluded };
      const solution = timed("linear solves", () => conjugateGradients(operator, image, vector, settings));
      const norm = dot(vector, vector);
      if (norm > 0) combine(data, [vector], [1 / Math.sqrt(norm)], 0);
      return { ...solution, norm };
    } finally {
      operator.release();
    }
  }
}
