/** The environment cache: the renormalised operators of every block around the centre, on a chain or a tree. */
import { KernelBuffer, memoryUsage, type Precision, selectedDevice, zeros } from "../kernel/index.js";
import type { Mpo } from "../operators/mpo.js";
import type { ForkTerm, TreeOperator } from "../operators/tree-operator.js";
import { Segment } from "../states/infinite/segment.js";
import { type LocalState, type NetworkState, superblockBetween } from "../states/network-state.js";
import { legOf, type Network, type SiteOnLeg, type Window, windowAlong } from "../states/network.js";
import { opposite, SIDES, type SiteTensor } from "../states/site-tensor.js";
import type { BlockMatrix } from "../tensor/block-matrix.js";
import type { Superblock } from "../tensor/superblock.js";
import type { ForkTensor } from "../tensor/fork-tensor.js";
import { builder, grain, left, output, runOnce } from "../tensor/planning.js";
import type { Space } from "../tensor/space.js";
import { type Side, sideAt } from "../tensor/topology.js";
import { type EffectiveOperator, ProjectedMpo, sumOfOperators } from "./effective-operator.js";
import type { EnlargedBlock } from "./enlarged-block.js";
import { EnvironmentStore, type Storage } from "./environment-store.js";
import { Environment } from "./environment.js";
import { type ForkSetting, joinBlocks } from "./fork/join.js";
import { ProjectedFork } from "./fork/operator.js";
import { endOfSegment } from "./infinite/ends.js";
import { addNoise, type Noise, type OtherBra } from "./noise.js";
import { type OperatorTerm, termOn } from "./operator-term.js";
import { inPrecision, renormalize } from "./renormalize.js";
import {
  bytesOf,
  denseWorkspace,
  type NodeSizes,
  nodeWorkspace,
  ROOTS_LIKE_KRYLOV,
  stepCost,
  type Workspace,
} from "./workspace.js";

/** Blocks that move along with the centre, as `Environments` do. */
export interface EnvironmentCache {
  dropInside(window: Window): void;
  arrange(window: Window, bondDim: number): Promise<void>;
  /** Called once the window's first site has its new isometry. */
  advance(window: Window): void;
}

/** The block on one side of a bond. */
export type DirectedBond = readonly [bond: number, side: Side];

/** The first and the last site that a sweep of a chain will have its centre on. */
export type Stretch = readonly [first: number, last: number];

/**
 * The blocks of ⟨bra|Σ terms|ket⟩, by directed bond. The two states have one centre. A network with forks takes one term
 * and equal states. The blocks must be released.
 */
export class Environments implements EnvironmentCache {
  private readonly network: Network;
  private readonly complex: boolean;
  private readonly terms: readonly OperatorTerm[];
  private readonly store: EnvironmentStore;
  /** The blocks of no sites, by key. They are made on first use, and never go to disk. */
  private readonly ends = new Map<number, Environment>();

  constructor(
    terms: readonly (Mpo | TreeOperator)[],
    private readonly bra: NetworkState,
    private readonly ket: NetworkState,
    readonly precision: Precision,
    private readonly storage?: Storage,
  ) {
    this.network = ket.network;
    this.complex = ket.complex;
    this.terms = terms.map((term) => termOn(ket.network, term));
    this.store = new EnvironmentStore(precision, storage);
  }

  /** Whether operators may have been rounded on their way to disk. */
  get rounds(): boolean {
    return this.storage?.rounds ?? false;
  }

  /** Builds the blocks from all ends up to the centre, and pauses after each node. It keeps those of the stretch. */
  async *build([first, last]: Stretch = [0, Infinity]): AsyncGenerator<void> {
    const { network, bra, ket } = this;
    for (const window of network.legsOf(ket.center).flatMap((leg) => network.beyond(ket.center, leg).reverse())) {
      const { site, side } = window;
      const [behind] = this.blocksOf(window);
      await this.buildFork(site);
      if (this.storage !== undefined) {
        const spaces = [bra.tensor(site).matrix.columns, ket.tensor(site).matrix.columns] as const;
        const next = this.terms.map((_, term) => this.sized([network.bondInside(window), side], ...spaces, term));
        // The sums of operators that renormalisation forms take less room than its result.
        await this.loadBlocks(window, [behind], { all: 2 * bytesOf(next, this.precision), vectors: 0 });
      }
      this.absorb(window);
      if (site < first || site > last) this.drop(behind);
      yield;
    }
    await this.buildFork(ket.center);
  }

  /** Brings a window's blocks into memory, with room for a step that may raise the bond dimension to `bondDim`. */
  async arrange(window: Window, bondDim: number): Promise<void> {
    if (this.storage === undefined) return;
    const [blocks, ample] = [this.blocksOf(window), { all: this.workspaceBound(window), vectors: 0 }];
    if (this.store.hasRoomFor(this.keysOf(...blocks), ample)) return;
    const isAmple = memoryUsage().live + ample.all <= this.storage.budget;
    await this.loadBlocks(window, blocks, isAmple ? ample : this.workspace(window, bondDim));
  }

  /** The operator on a window, from the ket's wavefunction to the bra's. */
  effectiveOperator(window: Window, bra: Superblock, ket: Superblock = bra): EffectiveOperator {
    return sumOfOperators(
      this.terms.map((_, term) => {
        const [rows, columns] = [this.growingBlock(window, term), this.blockAhead(window, term)];
        return new ProjectedMpo(rows, columns, bra, ket, this.precision, this.store.allocate);
      }),
    );
  }

  /** The operator times the ket's first root, projected on the bra's window. */
  apply(bra: Superblock, { window, superblock, roots }: LocalState): Float64Array {
    const operator = this.effectiveOperator(window, bra, superblock);
    try {
      const image = zeros((this.complex ? 2 : 1) * bra.layout.length);
      operator.apply(roots[0].data, image);
      return image;
    } finally {
      operator.release();
    }
  }

  /** Adds noise to a window's density matrix, which is the ket's unless `otherBra` is given. */
  perturb(density: BlockMatrix, local: LocalState, noise: Noise, otherBra?: OtherBra): void {
    const share = { ...noise, weight: noise.weight / this.terms.length };
    this.terms.forEach((_, term) => addNoise(density, this.growingBlock(local.window, term), local, share, otherBra));
  }

  /** Takes the window's first site into the growing block, once that site holds its new isometry. */
  advance(window: Window): void {
    this.absorb(window);
  }

  /** Frees the blocks of the bond inside a window, which the window's new tensors will make stale. */
  dropInside(window: Window): void {
    this.drop(...bothSidesOf(this.network.bondInside(window)));
  }

  /** Frees the block behind a window that has been left, for a sweep that will not come back. */
  dropBehind(window: Window): void {
    this.drop(this.blocksOf(window)[0]);
  }

  drop(...blocks: DirectedBond[]): void {
    for (const key of this.keysOf(...blocks)) this.store.drop(key);
  }

  release(): Promise<void> {
    for (const end of this.ends.values()) end.numbers.release();
    this.ends.clear();
    return this.store.release();
  }

  /** Takes a site into the block on the side of its isometries, which need not be the states' own. */
  grow(site: SiteOnLeg, bra: SiteTensor, ket = bra): void {
    const { precision, store } = this;
    const [bonds, { side }] = [this.network.bondsOf(site), ket];
    const after = this.keysOf([bonds[opposite(side)], side]);
    this.terms.forEach((_, term) => {
      const result = (next: Environment): KernelBuffer => store.add(after[term], next);
      renormalize(this.growingBlock({ ...site, side }, term), bra, ket, { precision, sums: store.allocate, result });
    });
  }

  /** As `advance`, with the sum of the blocks that several tensors make. Side by side, they are an isometry. */
  advanceSum(window: Window, tensors: readonly SiteTensor[]): void {
    const [{ precision, store }, bond] = [this, this.network.bondInside(window)];
    this.dropInside(window);
    this.grow(window, tensors[0]);
    for (const tensor of tensors.slice(1)) {
      this.terms.forEach((_, term) => {
        const sum = this.at([bond, window.side], term).numbers;
        const part = store.allocate(sum.length);
        renormalize(this.growingBlock(window, term), tensor, tensor, {
          precision,
          sums: store.allocate,
          result: () => part,
        });
        runOnce([sum, part], () => {
          for (let at = 0; at < sum.length; at += grain.elements) {
            builder.beginGroup();
            builder.add(
              output.set(0, at, 0, 1, 0),
              left.set(1, at, 0, 1, 0),
              1,
              Math.min(grain.elements, sum.length - at),
              1,
              1,
              true,
            );
          }
        });
        part.release();
      });
    }
  }

  /** The first term's two blocks of a window, in memory, with room for work that takes `share` times their size. */
  async around(window: Window, share: number): Promise<Record<Side, Environment>> {
    const blocks = this.blocksOf(window);
    const [behind, ahead] = blocks.map((block) => this.at(block));
    await this.loadBlocks(window, blocks, { all: share * bytesOf([behind, ahead], this.precision), vectors: 0 });
    return window.side === "left" ? { left: behind, right: ahead } : { left: ahead, right: behind };
  }

  /** An array for operators that last one step. The caller releases it. */
  allocate(length: number): KernelBuffer {
    return this.store.allocate(length);
  }

  /** The layout of a state's wavefunction in a window. */
  superblockOf(window: Window, state: "bra" | "ket" = "ket"): Superblock {
    const [behind, ahead] = this.blocksOf(window).map((block) => this.at(block)[state]);
    return superblockBetween(this[state].network, window, behind, ahead);
  }

  /** The block that grows in this window, with the centre site. */
  private growingBlock(window: Omit<Window, "sites">, term: number): EnlargedBlock {
    const behind = this.at([this.network.bondsOf(window)[window.side], window.side], term);
    return this.terms[term].enlarged(behind, window, "growing");
  }

  /**
   * Brings blocks into memory for work on the tensor of a fork, which makes blocks on its inner bond, one in each of these
   * spaces. Without `made`, the work needs as much room as the blocks that it reads.
   */
  async arrangeFork(
    site: Window,
    needed: readonly DirectedBond[],
    sizes: NodeSizes,
    made?: readonly Space[],
  ): Promise<void> {
    if (this.storage === undefined) return;
    const [[bond, side], read] = [this.blocksOf(site)[0], needed.map((block) => this.at(block))];
    const blocks = made?.map((space, i) => this.sized([bond, i === 0 ? side : opposite(side)], space, space));
    await this.loadBlocks(site, needed, nodeWorkspace(read, blocks ?? read, sizes, this.precision));
  }

  /** The blocks that point to the tensor of a fork, by leg. On the site's leg it is that of the inner bond. */
  forkBlocks({ site, leg }: SiteOnLeg): DirectedBond[] {
    const { network } = this;
    const bondOn = (each: number): number => (each === leg ? network.behind(site, each) : network.edge(site, each));
    return [0, 1, 2].map((each) => [bondOn(each), sideAt(each)]);
  }

  /** The operator on the tensor of a fork, which is open towards its site. */
  forkOperator(site: Window, tensor: ForkTensor): EffectiveOperator {
    const open = legOf(site);
    return new ProjectedFork(this.forkTerms(site, open), tensor, this.forkSetting(site, open, true));
  }

  /** Makes the block of a fork's other two legs, as seen from the open one. */
  join(site: SiteOnLeg, open: number, isometry: ForkTensor): void {
    const [[bond, side], { columns }] = [this.forkBlocks(site)[open], isometry.matrix];
    const next = this.sized([bond, opposite(side)], columns, columns);
    this.store.add(this.keysOf([bond, opposite(side)])[0], next);
    joinBlocks(this.forkTerms(site, open), isometry, next, this.forkSetting(site, open, false));
  }

  forkSetting(site: SiteOnLeg, open: number, readsOpen: boolean): ForkSetting {
    const blocks = this.forkBlocks(site).map((block, leg) => (readsOpen || leg !== open ? this.at(block) : undefined));
    return { blocks, open, precision: this.precision, allocate: this.store.allocate };
  }

  private forkTerms(site: SiteOnLeg, open: number): readonly ForkTerm[] {
    const bonds = this.forkBlocks(site).map(([bond]) => bond);
    return this.terms[0].forkTerms(bonds, open);
  }

  private async buildFork(node: number): Promise<void> {
    const fork = this.ket.fork(node);
    if (fork === undefined) return;
    const [site, { data, columns }] = [windowAlong(node, fork.leg), fork.matrix];
    await this.arrangeFork(site, this.forkBlocks(site).toSpliced(fork.leg, 1), { fork: data.length }, [columns]);
    this.join(site, fork.leg, fork);
  }

  /** The work of `advance`. A subclass that tells other ranks of each step must not tell them of those of `build`. */
  private absorb(window: Window): void {
    this.drop(...bothSidesOf(this.network.bondInside(window)));
    this.grow(window, this.bra.tensor(window.site), this.ket.tensor(window.site));
  }

  /** Blocks ahead are used in this sweep, and those behind in the next, the nearest first. */
  private async loadBlocks(window: Window, needed: readonly DirectedBond[], workspace: Workspace): Promise<void> {
    const [{ network }, keys] = [this, this.keysOf(...needed)];
    if (this.store.hasRoomFor(keys, workspace) && !selectedDevice()) return;
    const bondsBehind = (each: Window): number[] => {
      const others = network.legsOf(each.site).filter((leg) => leg !== legOf(each));
      return [network.behind(each.site, legOf(each)), ...others.map((leg) => network.edge(each.site, leg))];
    };
    const legs = new Set([legOf(window), ...network.legsOf(window.site)]);
    const [ahead, ...behind] = [...legs].map((leg) => network.beyond(window.site, leg));
    const later = [...ahead, window, ...behind.flat()].flatMap(bondsBehind).flatMap(bothSidesOf);
    const order = [...new Set([...keys, ...this.keysOf(...later)])];
    await this.store.arrange(order, keys.length, workspace);
    this.store.prefetch(order, keys.length);
  }

  /** A bound on a step's workspace that takes no planning. */
  private workspaceBound(window: Window): number {
    const { network, roots, complex } = this.ket;
    const blocks = this.blocksOf(window);
    const sites = [window, window.sites === 2 ? network.after(window) : window].map(({ site }) => network.siteOf(site));
    const states = Math.max(...blocks.map((block, i) => this.at(block).states * sites[i].sectors.length));
    const bonds = [network.bondInside(window), ...blocks.map(([bond]) => bond)];
    const channels = this.terms.map((term) =>
      Math.max(...bonds.map((bond) => term.sectorsOn(bond).reduce((sum, { count }) => sum + count, 0))),
    );
    return (complex ? 4 : 1) * denseWorkspace(states, channels, roots.length);
  }

  private workspace(window: Window, bondDim: number): Workspace {
    const [{ precision }, { roots, complex }] = [this, this.ket];
    const [superblock, present] = [this.superblockOf(window), this.ket.bondAhead(window.side)];
    const growth = Math.max(1, Math.min(bondDim, superblock.rows.space.dimension) / present.dimension);
    const terms = this.terms.map((_, term) => {
      const rows = this.growingBlock(window, term);
      const { length } = new Environment(window.side, rows.mpoSectors, present, present, this.bra === this.ket);
      return { rows, columns: this.blockAhead(window, term), nextEnvironment: growth ** 2 * length };
    });
    const { workspace, sums } = stepCost({
      superblock,
      terms,
      roots: Math.max(complex ? ROOTS_LIKE_KRYLOV : 1, roots.length),
      precision,
    });
    if (!complex) return workspace;
    // The solver also has copies in single precision of all operators that it reads.
    const read = terms.flatMap(({ rows, columns }) => [rows.environment, columns.environment]);
    return { all: 2 * workspace.all + sums + bytesOf(read, "single"), vectors: 2 * workspace.vectors };
  }

  private blockAhead(window: Window, term: number): EnlargedBlock {
    const second = window.sites === 2 ? this.network.after(window) : undefined;
    return this.terms[term].enlarged(this.at(this.blocksOf(window)[1], term), second, "ahead");
  }

  private blocksOf(window: Window): [behind: DirectedBond, ahead: DirectedBond] {
    const [{ network }, near, far] = [this, window.side, opposite(window.side)];
    const last = window.sites === 2 ? network.after(window) : window;
    const behind: DirectedBond = [network.bondsOf(window)[near], near];
    return [behind, [network.bondsOf(last)[far], far]];
  }

  /** The keys in the store, by block and then by term. */
  private keysOf(...blocks: DirectedBond[]): number[] {
    const [{ length }, keys] = [this.terms, [] as number[]];
    for (const [bond, side] of blocks) {
      for (let term = 0; term < length; term++) keys.push((2 * bond + Number(side === "right")) * length + term);
    }
    return keys;
  }

  /** An environment with no numbers. */
  private sized([bond, side]: DirectedBond, bra: Space, ket: Space, term = 0): Environment {
    return new Environment(side, this.terms[term].sectorsOn(bond), bra, ket, this.bra === this.ket, this.complex);
  }

  private at(block: DirectedBond, term = 0): Environment {
    const [[bond, side], key] = [block, this.keysOf(block)[term]];
    const known = this.store.get(key) ?? this.ends.get(key);
    if (known !== undefined) return known;
    if (!this.network.isEnd(bond, side)) throw new Error(`The ${side} block of bond ${bond} has not been built.`);
    const end = this.sized(block, this.bra.network.end(side), this.network.end(side), term);
    const numbers =
      this.bra.network instanceof Segment
        ? endOfSegment(this.bra.network, end)
        : new Float64Array(end.length).fill(1, 0, end.length >> Number(end.complex));
    end.data = KernelBuffer.from(inPrecision(this.precision, numbers));
    this.ends.set(key, end);
    return end;
  }
}

function bothSidesOf(bond: number): DirectedBond[] {
  return SIDES.map((side) => [bond, side]);
}
