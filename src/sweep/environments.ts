import { type Dense, memoryUsage, type Precision } from "../kernel/index.js";
import { bondOf, type Mps, nextSite, type Window } from "../network/mps.js";
import { opposite, type Side, turnedTo } from "../network/site-tensor.js";
import type { Mpo } from "../operators/mpo.js";
import { FusedSpace } from "../tensor/fused-space.js";
import type { Frame } from "../tensor/sandwich.js";
import { NO_SITE } from "../tensor/site.js";
import { Slot } from "../tensor/slots.js";
import { EffectiveOperator } from "./effective-operator.js";
import { EnlargedBlock } from "./enlarged-block.js";
import { EnvironmentStore, type Storage } from "./environment-store.js";
import { Environment } from "./environment.js";
import { inPrecision, renormalize } from "./renormalize.js";
import { bytesPerElement, stepCost, type Workspace } from "./workspace.js";

/** The blocks of ⟨bra|MPO|ket⟩ on both sides of the centre, which the two states share. They must be released. */
export class Environments {
  private readonly store: EnvironmentStore;
  private readonly ends: Record<Side, Environment>;

  constructor(
    readonly mpo: Mpo,
    private readonly bra: Mps,
    private readonly ket: Mps,
    readonly precision: Precision,
    private readonly storage?: Storage,
  ) {
    this.store = new EnvironmentStore(precision, storage);
    const end = (side: Side, bond: number): Environment => {
      const environment = new Environment(side, mpo.bonds[bond], bra.chain.end(side), ket.chain.end(side), bra === ket);
      environment.data = inPrecision(precision, new Float64Array(environment.length).fill(1));
      return environment;
    };
    this.ends = { left: end("left", 0), right: end("right", ket.chain.length) };
  }

  /** Builds the blocks from both ends up to the centre, and pauses after each site. */
  async *build(): AsyncGenerator<void> {
    const { center, chain } = this.ket;
    for (const side of ["left", "right"] as const) {
      for (let site = side === "left" ? 0 : chain.length - 1; site !== center; site = nextSite(site, side)) {
        const window = { side, site, sites: 1 } as const;
        const bonds = [this.bra, this.ket].map((state) => state.tensor(site).matrix.columns);
        const next = new Environment(
          side,
          this.growingBlock(window).families,
          bonds[0],
          bonds[1],
          this.bra === this.ket,
        );
        // The sums of operators that renormalisation forms take less room than its result.
        const all = 2 * bytesPerElement(this.precision) * next.length;
        await this.store.arrange(this.byNextUse(window), 1, { all, vectors: 0 });
        this.advance(window);
        yield;
      }
    }
  }

  /** Brings a window's blocks into memory, with room for a step that may raise the bond dimension to `bondDim`. */
  async arrange(window: Window, bondDim: number): Promise<void> {
    if (this.storage === undefined) return;
    const [near, far] = this.bondsOf(window);
    const [behind, ahead] = [this.at(near, window.side), this.at(far, opposite(window.side))];
    const largest = Math.max(bondDim, behind.ket.dimension, ahead.ket.dimension);
    const ample = 8 * (64 * (behind.length + ahead.length) + 1000 * largest ** 2) + 2 ** 28;
    const tight = memoryUsage().live + ample > this.storage.budget;
    await this.store.arrange(
      this.byNextUse(window),
      2,
      tight ? this.workspace(window, bondDim) : { all: ample, vectors: 0 },
    );
  }

  /** The two blocks of a window, in memory, with room for work that takes `share` times their size. */
  async around(window: Window, share: number): Promise<Record<Side, Environment>> {
    const [near, far] = this.bondsOf(window);
    const [behind, ahead] = [this.at(near, window.side), this.at(far, opposite(window.side))];
    const all = share * bytesPerElement(this.precision) * (behind.length + ahead.length);
    await this.store.arrange(this.byNextUse(window), 2, { all, vectors: 0 });
    return window.side === "left" ? { left: behind, right: ahead } : { left: ahead, right: behind };
  }

  /** An array for operators that last one step. The caller releases it. */
  allocate(length: number): Dense {
    return this.store.allocate(length);
  }

  /** Frees the block behind a window that has been left, for a sweep that will not come back. */
  dropBehind(window: Window): void {
    this.store.drop(this.bondsOf(window)[0]);
  }

  /** Blocks ahead are used in this sweep, and those behind in the next, the nearest first. */
  private byNextUse(window: Window): number[] {
    const [near, far] = this.bondsOf(window);
    const step = Math.sign(far - near);
    const ray = (from: number, by: number): number[] => this.ket.chain.sites.map((_, i) => from + i * by);
    return [near, ...ray(far, step), ...ray(near - step, -step)];
  }

  private workspace(window: Window, bondDim: number): Workspace {
    const { side, site, sites } = window;
    const { chain, roots } = this.ket;
    const [rows, columns] = [this.growingBlock(window), this.blockAhead(window)];
    const rowSpace = new FusedSpace(rows.environment.ket, chain.sites[site]);
    const columnSpace = new FusedSpace(
      columns.environment.ket,
      sites === 2 ? chain.sites[nextSite(site, side)] : NO_SITE,
    );
    const present = turnedTo(side, roots[0]).matrix.columns;
    const growth = Math.max(1, Math.min(bondDim, rowSpace.space.dimension) / present.dimension);
    return stepCost({
      rows: { block: rows, fused: rowSpace },
      columns: { block: columns, fused: columnSpace },
      nextEnvironment:
        growth ** 2 * new Environment(side, rows.families, present, present, this.bra === this.ket).length,
      roots: roots.length,
      precision: this.precision,
    }).workspace;
  }

  /** The block that grows in this window, with the centre site. */
  growingBlock(window: Window): EnlargedBlock {
    return new EnlargedBlock(this.mpo, this.at(this.bondsOf(window)[0], window.side), Slot.rowOperators, window.site);
  }

  private blockAhead(window: Window): EnlargedBlock {
    const { side, site, sites } = window;
    const environment = this.at(this.bondsOf(window)[1], opposite(side));
    return new EnlargedBlock(
      this.mpo,
      environment,
      Slot.columnOperators,
      sites === 2 ? nextSite(site, side) : undefined,
    );
  }

  effectiveOperator(window: Window, bra: Frame, ket: Frame = bra): EffectiveOperator {
    return new EffectiveOperator(
      this.growingBlock(window),
      this.blockAhead(window),
      bra,
      ket,
      this.precision,
      this.store.allocate,
    );
  }

  /** Frees the block on the bond inside a window, which the window's new tensors will make stale. */
  dropInside({ side, site }: Window): void {
    this.store.drop(bondOf(site, opposite(side)));
  }

  /** Takes the window's first site into the growing block, once that site holds its new isometry. */
  advance(window: Window): void {
    const { side, site } = window;
    this.dropInside(window);
    renormalize(this.growingBlock(window), this.bra.tensor(site), this.ket.tensor(site), {
      precision: this.precision,
      sums: this.store.allocate,
      result: (next) => this.store.add(bondOf(site, opposite(side)), next),
    });
  }

  release(): Promise<void> {
    return this.store.release();
  }

  /** The bonds behind and ahead of a window. */
  private bondsOf({ side, site, sites }: Window): [number, number] {
    return [bondOf(site, side), bondOf(sites === 2 ? nextSite(site, side) : site, opposite(side))];
  }

  private at(bond: number, side: Side): Environment {
    const environment = bond === (side === "left" ? 0 : this.ket.chain.length) ? this.ends[side] : this.store.get(bond);
    if (environment?.side !== side) throw new Error(`The ${side} block of bond ${bond} has not been built.`);
    return environment;
  }
}
