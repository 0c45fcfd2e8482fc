import { combine } from "../kernel/index.js";
import { channelSizes } from "../operators/algebra.js";
import type { Mpo } from "../operators/mpo.js";
import type { Communicator } from "../parallel/communicator.js";
import { bondOf, type Mps } from "../states/mps.js";
import type { LocalState } from "../states/network-state.js";
import type { Window } from "../states/network.js";
import { opposite } from "../states/site-tensor.js";
import type { BlockMatrix } from "../tensor/block-matrix.js";
import type { FusedSpace } from "../tensor/fused-space.js";
import type { Side } from "../tensor/topology.js";
import type { Factorisation } from "../tensor/truncation.js";
import { sharedEnvironments } from "./distributed-environments.js";
import type { Storage } from "./environment-store.js";
import type { EnvironmentCache, Environments } from "./environments.js";
import type { Noise } from "./noise.js";

/** A narrow ket gives few states for each random sum of operators, and so gets up to this many sums. */
const MOST_DRAWS = 8;

/** O|ket⟩ for a fixed ket, as the windows of a sweeping state see it. It must be built, and released. */
export class ProjectedProduct implements EnvironmentCache {
  private readonly ket: Mps;
  private readonly environments: Environments;
  private readonly sizes: Partial<Record<Side, Float64Array[][]>> = {};

  constructor(
    private readonly mpo: Mpo,
    sweeping: Mps,
    ket: Mps,
    storage?: Storage,
    communicator?: Communicator,
    private readonly factorisation?: Factorisation,
  ) {
    this.ket = ket.rootCenteredAt(0, sweeping.center, factorisation);
    this.environments = sharedEnvironments(mpo, [sweeping, this.ket], "double", storage, communicator);
  }

  get complex(): boolean {
    return this.ket.complex;
  }

  build(): AsyncGenerator<void> {
    return this.environments.build();
  }

  /** The projection of O|ket⟩ on a window of the sweeping state. */
  within({ window, superblock }: LocalState): Float64Array {
    return this.environments.apply(superblock, this.ket.open(window.side, window.sites));
  }

  /** Adds the states that the image has in the growing block, whatever the other block can hold so far. */
  perturb(density: BlockMatrix, window: Window, rows: FusedSpace, noise: Noise): void {
    const other = opposite(window.side);
    const sizes = (this.sizes[other] ??= channelSizes(this.mpo, other))[bondOf(window.site, other)];
    const ket = this.ket.open(window.side, 1);
    const draws = Math.min(MOST_DRAWS, Math.ceil(rows.space.dimension / ket.superblock.layout.columns.dimension / 4));
    this.environments.perturb(density, ket, noise, { rows, sizes, draws });
  }

  dropInside(window: Window): void {
    this.environments.dropInside(window);
  }

  arrange(window: Window, bondDim: number): Promise<void> {
    return this.environments.arrange(window, bondDim);
  }

  advance(window: Window): void {
    this.ket.shift(window.side, this.factorisation);
    this.environments.advance(window);
  }

  release(): Promise<void> {
    return this.environments.release();
  }
}

/** Σ factor × O|ket⟩, in the same way. */
export class ProjectedSum implements Image {
  constructor(
    private readonly terms: readonly ProjectedProduct[],
    private readonly factors: readonly number[],
  ) {}

  get complex(): boolean {
    return this.terms[0].complex;
  }

  within(local: LocalState): Float64Array {
    const [sum, ...rest] = this.terms.map((term) => term.within(local));
    combine(sum, rest, this.factors.slice(1), this.factors[0]);
    return sum;
  }

  perturb(density: BlockMatrix, window: Window, rows: FusedSpace, noise: Noise): void {
    for (const term of this.terms) term.perturb(density, window, rows, noise);
  }

  dropInside(window: Window): void {
    for (const term of this.terms) term.dropInside(window);
  }

  async arrange(window: Window, bondDim: number): Promise<void> {
    for (const term of this.terms) await term.arrange(window, bondDim);
  }

  advance(window: Window): void {
    for (const term of this.terms) term.advance(window);
  }

  async release(): Promise<void> {
    for (const term of this.terms) await term.release();
  }
}

/** What a fit needs of the state that it approaches. */
export type Image = Pick<ProjectedProduct, Exclude<keyof ProjectedProduct, "build">>;
