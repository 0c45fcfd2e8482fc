import { KernelBuffer, type Precision } from "../../kernel/index.js";
import type { LocalState } from "../../states/mps.js";
import { opposite, type SiteTensor } from "../../states/site-tensor.js";
import type { TreeState } from "../../states/tree/state.js";
import { type Cut, type Side, sideAt } from "../../tensor/topology.js";
import type { Tree } from "../../states/tree/tree.js";
import type { TreeOperator } from "../../operators/tree/operator.js";
import type { ForkTensor } from "../../tensor/regroup.js";
import { Slot } from "../../tensor/slots.js";
import type { Space } from "../../tensor/space.js";
import { type EffectiveOperator, ProjectedMpo } from "../effective-operator.js";
import { EnlargedBlock } from "../enlarged-block.js";
import { EnvironmentStore, type Storage } from "../environment-store.js";
import { Environment } from "../environment.js";
import { inPrecision, renormalize } from "../renormalize.js";
import { ProjectedFork } from "./fork-operator.js";
import { type ForkSetting, joinBlocks } from "./join.js";
import { stepWorkspace } from "./workspace.js";

/** The block on one side of a bond. */
export type BlockName = readonly [cut: Cut, side: Side];

/** A site on one leg of its node. */
export interface SiteOnLeg {
  readonly node: number;
  readonly siteLeg: number;
}

const keyOf = ([cut, side]: BlockName): number => 2 * cut.id + Number(side === "right");

/** The blocks of ⟨ψ|O|ψ⟩ on a tree. They must be released. */
export class TreeEnvironments {
  private readonly store: EnvironmentStore;
  private readonly ends = new Map<number, Environment>();

  constructor(
    private readonly operator: TreeOperator,
    private readonly tree: Tree,
    readonly precision: Precision,
    private readonly storage: Storage | undefined,
  ) {
    this.store = new EnvironmentStore(precision, storage);
  }

  /** Builds all the blocks that point to the centre's site, and pauses after each node. */
  async *build(state: TreeState): AsyncGenerator<void> {
    const { topology } = this.tree;
    for (const node of [
      ...topology
        .around(state.center)
        .map((each) => each.node)
        .reverse(),
      state.center,
    ]) {
      const { siteLeg, fork, site } = state.node(node);
      const inputs = topology.legsOf(node).flatMap((leg) => (leg === siteLeg ? [] : [this.beyond(node, leg)]));
      const made = [
        this.sized([topology.behind(node, siteLeg), site.side], site.fused.block),
        this.sized([topology.edge(node, siteLeg), site.side], site.matrix.columns),
      ];
      await this.bring(node, inputs, made, { fork: fork?.matrix.data.length ?? 0, window: 0, roots: 0 });
      if (fork) this.join({ node, siteLeg }, siteLeg, fork);
      if (node !== state.center) this.grow({ node, siteLeg }, site);
      yield;
    }
  }

  /** The block that a leg leads to. */
  beyond(node: number, leg: number): BlockName {
    return [this.tree.topology.edge(node, leg), sideAt(leg)];
  }

  /** The block behind a site. */
  behind({ node, siteLeg }: SiteOnLeg): BlockName {
    return [this.tree.topology.behind(node, siteLeg), opposite(sideAt(siteLeg))];
  }

  get(name: BlockName): Environment {
    const [cut, side] = name;
    if (cut[side].length === 0 && !this.ends.has(keyOf(name))) {
      const end = this.sized(name, this.tree.end(side));
      end.data = KernelBuffer.from(inPrecision(this.precision, new Float64Array(end.length).fill(1)));
      this.ends.set(keyOf(name), end);
    }
    const environment = this.ends.get(keyOf(name)) ?? this.store.get(keyOf(name));
    if (environment === undefined) throw new Error(`The ${side} block of bond ${cut.id} has not been built.`);
    return environment;
  }

  /** An environment with no numbers. */
  sized([cut, side]: BlockName, space: Space): Environment {
    return new Environment(side, this.operator.mpoSectors(cut), space, space, true);
  }

  /** Brings blocks into memory, with room to make some more and to work on tensors of these lengths. The farthest make way. */
  async bring(
    node: number,
    needed: readonly BlockName[],
    made: readonly Environment[],
    tensors: Parameters<typeof stepWorkspace>[2],
  ): Promise<void> {
    const { topology } = this.tree;
    const cuts = [node, ...topology.around(node).map((each) => each.node)].flatMap((each) =>
      topology.legsOf(each).flatMap((leg) => [topology.edge(each, leg), topology.behind(each, leg)]),
    );
    const keys = [...needed.map(keyOf), ...cuts.flatMap((cut) => [keyOf([cut, "left"]), keyOf([cut, "right"])])];
    if (this.storage === undefined) return;
    const workspace = stepWorkspace(
      needed.map((name) => this.get(name)),
      made,
      tensors,
      this.precision,
    );
    await this.store.arrange([...new Set(keys)], needed.length, workspace);
  }

  /** The block on one side of a site, with the site. */
  enlarged({ node, siteLeg }: SiteOnLeg, side: Side, buffer: number): EnlargedBlock {
    const { operator, tree } = this;
    const { left, right } = tree.topology.siteCuts(node, siteLeg);
    const hasOrbital = node < tree.sites.length;
    const mpoBlocks = hasOrbital ? operator.mpoBlocks(node, left, right) : [];
    const mpo = {
      symmetry: operator.symmetry,
      bonds: [operator.mpoSectors(left), operator.mpoSectors(right)],
      mpoBlocks: [mpoBlocks],
    };
    return new EnlargedBlock(mpo, this.get([side === "left" ? left : right, side]), buffer, hasOrbital ? 0 : undefined);
  }

  /** Takes a site into the block on the isometry's side. */
  grow(site: SiteOnLeg, isometry: SiteTensor): void {
    const { side } = isometry;
    const key = keyOf([this.tree.topology.siteCuts(site.node, site.siteLeg)[opposite(side)], side]);
    const { precision, store } = this;
    const destination = { precision, sums: store.allocate, result: (next: Environment) => store.add(key, next) };
    renormalize(this.enlarged(site, side, Slot.rowOperators), isometry, isometry, destination);
  }

  /** Makes the block of a fork's other two legs, as seen from the open one. */
  join(site: SiteOnLeg, open: number, isometry: ForkTensor): void {
    const cuts = this.tree.topology.forkCuts(site.node, site.siteLeg);
    const name = [cuts[open], opposite(sideAt(open))] as const;
    const next = this.sized(name, isometry.matrix.columns);
    this.store.add(keyOf(name), next);
    joinBlocks(this.operator.forkTerms(cuts, open), isometry, next, this.forkSetting(site, open, false));
  }

  forkSetting({ node, siteLeg }: SiteOnLeg, open: number, readsOpen: boolean): ForkSetting {
    const blocks = this.tree.topology
      .forkCuts(node, siteLeg)
      .map((cut, leg) => (readsOpen || leg !== open ? this.get([cut, sideAt(leg)]) : undefined));
    return { blocks, open, precision: this.precision, allocate: this.store.allocate };
  }

  /** On a fork's tensor that is open towards its site. */
  forkOperator(site: SiteOnLeg, tensor: ForkTensor): EffectiveOperator {
    const terms = this.operator.forkTerms(this.tree.topology.forkCuts(site.node, site.siteLeg), site.siteLeg);
    return new ProjectedFork(terms, tensor, this.forkSetting(site, site.siteLeg, true));
  }

  /** The chain's own operator, on the window from a site along its leg. */
  windowOperator(site: SiteOnLeg, { window, superblock }: LocalState): EffectiveOperator {
    const { topology } = this.tree;
    const ahead = opposite(window.side);
    const node = topology.neighbor(site.node, site.siteLeg);
    const empty = { symmetry: this.operator.symmetry, bonds: [], mpoBlocks: [] };
    const columns =
      window.sites === 2
        ? this.enlarged({ node, siteLeg: topology.legTo(node, site.node) }, ahead, Slot.columnOperators)
        : new EnlargedBlock(empty, this.get(this.beyond(site.node, site.siteLeg)), Slot.columnOperators, undefined);
    const rows = this.enlarged(site, window.side, Slot.rowOperators);
    return new ProjectedMpo(rows, columns, superblock, superblock, this.precision, this.store.allocate);
  }

  /** An array for operators that last one step. The caller releases it. */
  get allocate(): ForkSetting["allocate"] {
    return this.store.allocate;
  }

  drop(name: BlockName): void {
    this.store.drop(keyOf(name));
  }

  release(): Promise<void> {
    for (const end of this.ends.values()) end.numbers.release();
    return this.store.release();
  }
}
