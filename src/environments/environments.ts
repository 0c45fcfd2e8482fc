import { KernelBuffer, memoryUsage, type Precision } from "../kernel/index.js";
import { bondOf, superblockBetween, type LocalState, type Mps, nextSite, type Window } from "../states/mps.js";
import { opposite } from "../states/site-tensor.js";
import type { Side } from "../tensor/topology.js";
import { inPlace, type Mpo } from "../operators/mpo.js";
import type { BlockMatrix } from "../tensor/block-matrix.js";
import type { Superblock } from "../tensor/effective-product.js";
import { Slot } from "../tensor/slots.js";
import { type EffectiveOperator, ProjectedMpo, sumOfOperators } from "./effective-operator.js";
import { EnlargedBlock } from "./enlarged-block.js";
import { EnvironmentStore, type Storage } from "./environment-store.js";
import { Environment } from "./environment.js";
import { addNoise, type Noise } from "./noise.js";
import { inPrecision, renormalize } from "./renormalize.js";
import { bytesPerElement, denseWorkspace, ROOTS_LIKE_KRYLOV, stepCost, type Workspace } from "./workspace.js";

/** Blocks that move along with the centre, as `Environments` do. */
export interface EnvironmentCache {
  dropInside(window: Window): void;
  arrange(window: Window, bondDim: number): Promise<void>;
  /** Called once the window's first site has its new isometry. */
  advance(window: Window): void;
}

/** The first and the last site that a sweep will have its centre on. */
export type Stretch = readonly [first: number, last: number];

/** The blocks of ⟨bra|Σ terms|ket⟩ on both sides of the centre, which the two states share. They must be released. */
export class Environments {
  private readonly store: EnvironmentStore;
  private readonly ends: Record<Side, Environment[]>;

  constructor(
    private readonly terms: readonly Mpo[],
    private readonly bra: Mps,
    private readonly ket: Mps,
    readonly precision: Precision,
    private readonly storage?: Storage,
  ) {
    this.store = new EnvironmentStore(precision, storage);
    const ends = (side: Side, bond: number): Environment[] =>
      terms.map(({ bonds }) => {
        const environment = new Environment(
          side,
          bonds[bond],
          bra.chain.end(side),
          ket.chain.end(side),
          bra === ket,
          ket.complex,
        );
        environment.data = KernelBuffer.from(
          inPrecision(
            precision,
            new Float64Array(environment.length).fill(1, 0, environment.length >> Number(ket.complex)),
          ),
        );
        return environment;
      });
    this.ends = { left: ends("left", 0), right: ends("right", ket.chain.length) };
  }

  /** Builds the blocks from both ends up to the centre, and pauses after each site. It keeps those of the stretch. */
  async *build([first, last]: Stretch = [0, Infinity]): AsyncGenerator<void> {
    const { center, chain } = this.ket;
    for (const side of ["left", "right"] as const) {
      for (let site = side === "left" ? 0 : chain.length - 1; site !== center; site = nextSite(site, side)) {
        const window = { side, site, sites: 1 } as const;
        const [bra, ket] = [this.bra, this.ket].map((state) => state.tensor(site).matrix.columns);
        const next = this.terms.map(
          ({ bonds }) =>
            new Environment(
              side,
              bonds[bondOf(site, opposite(side))],
              bra,
              ket,
              this.bra === this.ket,
              this.ket.complex,
            ),
        );
        // The sums of operators that renormalisation forms take less room than its result.
        await this.bring(window, 1, { all: 2 * bytesPerElement(this.precision) * lengthOf(next), vectors: 0 });
        this.advance(window);
        if (site < first || site > last) this.dropBehind(window);
        yield;
      }
    }
  }

  /** Brings a window's blocks into memory, with room for a step that may raise the bond dimension to `bondDim`. */
  async arrange(window: Window, bondDim: number): Promise<void> {
    if (this.storage === undefined) return;
    const ample = { all: this.ampleBytes(window), vectors: 0 };
    if (
      this.store.hasRoomFor(
        bondsOf(window).flatMap((bond) => this.keysOf(bond)),
        ample,
      )
    )
      return;
    const isAmple = memoryUsage().live + ample.all <= this.storage.budget;
    await this.bring(window, 2, isAmple ? ample : this.workspace(window, bondDim));
  }

  /** The first term's two blocks of a window, in memory, with room for work that takes `share` times their size. */
  async around(window: Window, share: number): Promise<Record<Side, Environment>> {
    const [behind, ahead] = this.blocksOf(window, 0);
    const all = share * bytesPerElement(this.precision) * (behind.length + ahead.length);
    await this.bring(window, 2, { all, vectors: 0 });
    return window.side === "left" ? { left: behind, right: ahead } : { left: ahead, right: behind };
  }

  /** An array for operators that last one step. The caller releases it. */
  allocate(length: number): KernelBuffer {
    return this.store.allocate(length);
  }

  /** The layout of the ket's wavefunction in a window. */
  superblockOf(window: Window): Superblock {
    const [behind, ahead] = this.blocksOf(window, 0);
    return superblockBetween(this.ket.chain, window, behind.ket, ahead.ket);
  }

  /** The block that grows in this window, with the centre site. */
  growingBlock({ side, site }: Window, term = 0): EnlargedBlock {
    return new EnlargedBlock(
      inPlace(this.terms[term], "growing", side),
      this.at(bondOf(site, side), side, term),
      Slot.rowOperators,
      site,
    );
  }

  effectiveOperator(window: Window, bra: Superblock, ket: Superblock = bra): EffectiveOperator {
    const { precision, store } = this;
    return sumOfOperators(
      this.terms.map((_, term) => {
        const [rows, columns] = [this.growingBlock(window, term), this.blockAhead(window, term)];
        return new ProjectedMpo(rows, columns, bra, ket, precision, store.allocate);
      }),
    );
  }

  /** For equal bra and ket. */
  perturb(density: BlockMatrix, local: LocalState, noise: Noise): void {
    const share = { ...noise, weight: noise.weight / this.terms.length };
    this.terms.forEach((_, term) => addNoise(density, this.growingBlock(local.window, term), local, share));
  }

  /** Takes the window's first site into the growing block, once that site holds its new isometry. */
  advance(window: Window): void {
    const { side, site } = window;
    this.dropInside(window);
    this.terms.forEach((_, term) => {
      renormalize(this.growingBlock(window, term), this.bra.tensor(site), this.ket.tensor(site), {
        precision: this.precision,
        sums: this.store.allocate,
        result: (next) => this.store.add(this.keysOf(bondOf(site, opposite(side)))[term], next),
      });
      this.store.dropTransient(this.keysOf(bondOf(site, side))[term]);
    });
  }

  /** Frees the block on the bond inside a window, which the window's new tensors will make stale. */
  dropInside({ side, site }: Window): void {
    for (const key of this.keysOf(bondOf(site, opposite(side)))) this.store.drop(key);
  }

  /** Frees the block behind a window that has been left, for a sweep that will not come back. */
  dropBehind({ side, site }: Window): void {
    for (const key of this.keysOf(bondOf(site, side))) this.store.drop(key);
  }

  release(): Promise<void> {
    for (const end of [...this.ends.left, ...this.ends.right]) end.numbers.release();
    return this.store.release();
  }

  /** Blocks ahead are used in this sweep, and those behind in the next, the nearest first. */
  private async bring(window: Window, blocks: 1 | 2, workspace: Workspace): Promise<void> {
    const [near, far] = bondsOf(window);
    if (
      this.store.hasRoomFor(
        [near, far].slice(0, blocks).flatMap((bond) => this.keysOf(bond)),
        workspace,
      )
    )
      return;
    const step = Math.sign(far - near);
    const ray = (from: number, by: number): number[] => this.ket.chain.sites.map((_, i) => from + i * by);
    const byNextUse = [near, ...ray(far, step), ...ray(near - step, -step)].flatMap((bond) => this.keysOf(bond));
    await this.store.arrange(byNextUse, blocks * this.terms.length, workspace);
  }

  /** A bound on a step's workspace that takes no planning. */
  private ampleBytes(window: Window): number {
    const { chain, roots, complex } = this.ket;
    const sites = [window.site, window.sites === 2 ? nextSite(window.site, window.side) : window.site];
    const states = Math.max(
      ...this.blocksOf(window, 0).map(({ states }, i) => states * chain.sites[sites[i]].sectors.length),
    );
    const inner = bondOf(window.site, opposite(window.side));
    const channels = this.terms.map(({ bonds }) =>
      Math.max(...[inner, ...bondsOf(window)].map((bond) => bonds[bond].reduce((sum, { count }) => sum + count, 0))),
    );
    return (complex ? 2 : 1) * denseWorkspace(states, channels, roots.length);
  }

  private workspace(window: Window, bondDim: number): Workspace {
    const [superblock, present] = [this.superblockOf(window), this.ket.bondAhead(window.side)];
    const growth = Math.max(1, Math.min(bondDim, superblock.rows.space.dimension) / present.dimension);
    const terms = this.terms.map((_, term) => {
      const rows = this.growingBlock(window, term);
      const { length } = new Environment(window.side, rows.mpoSectors, present, present, this.bra === this.ket);
      return { rows, columns: this.blockAhead(window, term), nextEnvironment: growth ** 2 * length };
    });
    const { roots, complex } = this.ket;
    const { workspace } = stepCost({
      superblock,
      terms,
      roots: complex ? ROOTS_LIKE_KRYLOV : roots.length,
      precision: this.precision,
    });
    return complex ? { all: 2 * workspace.all, vectors: 2 * workspace.vectors } : workspace;
  }

  private blockAhead(window: Window, term: number): EnlargedBlock {
    const { side, site, sites } = window;
    const [mpo, environment] = [
      inPlace(this.terms[term], "ahead", side),
      this.at(bondsOf(window)[1], opposite(side), term),
    ];
    return new EnlargedBlock(mpo, environment, Slot.columnOperators, sites === 2 ? nextSite(site, side) : undefined);
  }

  private blocksOf(window: Window, term: number): [behind: Environment, ahead: Environment] {
    const [near, far] = bondsOf(window);
    return [this.at(near, window.side, term), this.at(far, opposite(window.side), term)];
  }

  private keysOf(bond: number): number[] {
    return this.terms.map((_, term) => bond * this.terms.length + term);
  }

  private at(bond: number, side: Side, term: number): Environment {
    const isEnd = bond === (side === "left" ? 0 : this.ket.chain.length);
    const environment = isEnd ? this.ends[side][term] : this.store.get(bond * this.terms.length + term);
    if (environment?.side !== side) throw new Error(`The ${side} block of bond ${bond} has not been built.`);
    return environment;
  }
}

/** The bonds behind and ahead of a window. */
function bondsOf({ side, site, sites }: Window): [number, number] {
  return [bondOf(site, side), bondOf(sites === 2 ? nextSite(site, side) : site, opposite(side))];
}

function lengthOf(environments: readonly Environment[]): number {
  return environments.reduce((sum, { length }) => sum + length, 0);
}
