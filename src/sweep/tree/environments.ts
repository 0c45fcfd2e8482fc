import type { Precision } from "../../kernel/index.js";
import type { LocalState } from "../../network/mps.js";
import { opposite, type SiteTensor } from "../../network/site-tensor.js";
import type { TreeState } from "../../network/tree/state.js";
import { type Cut, type Side, sideAt } from "../../tensor/topology.js";
import type { Tree } from "../../network/tree/tree.js";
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
export interface Seated {
  readonly node: number;
  readonly seat: number;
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
      const { seat, fork, site } = state.node(node);
      const inputs = topology.legsOf(node).flatMap((leg) => (leg === seat ? [] : [this.beyond(node, leg)]));
      const made = [
        this.sized([topology.behind(node, seat), site.side], site.fused.block),
        this.sized([topology.edge(node, seat), site.side], site.matrix.columns),
      ];
      await this.bring(node, inputs, made, { fork: fork?.matrix.data.length ?? 0, window: 0, roots: 0 });
      if (fork) this.join({ node, seat }, seat, fork);
      if (node !== state.center) this.grow({ node, seat }, site);
      yield;
    }
  }

  /** The block that a leg leads to. */
  beyond(node: number, leg: number): BlockName {
    return [this.tree.topology.edge(node, leg), sideAt(leg)];
  }

  /** The block behind a site. */
  behind({ node, seat }: Seated): BlockName {
    return [this.tree.topology.behind(node, seat), opposite(sideAt(seat))];
  }

  get(name: BlockName): Environment {
    const [cut, side] = name;
    if (cut[side].length === 0 && !this.ends.has(keyOf(name))) {
      const end = this.sized(name, this.tree.end(side));
      end.data = inPrecision(this.precision, new Float64Array(end.length).fill(1));
      this.ends.set(keyOf(name), end);
    }
    const environment = this.ends.get(keyOf(name)) ?? this.store.get(keyOf(name));
    if (environment === undefined) throw new Error(`The ${side} block of bond ${cut.id} has not been built.`);
    return environment;
  }

  /** An environment with no numbers. */
  sized([cut, side]: BlockName, space: Space): Environment {
    return new Environment(side, this.operator.families(cut), space, space, true);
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
  enlarged({ node, seat }: Seated, side: Side, buffer: number): EnlargedBlock {
    const { operator, tree } = this;
    const { left, right } = tree.topology.siteCuts(node, seat);
    const hasOrbital = node < tree.sites.length;
    const links = hasOrbital ? operator.links(node, left, right) : [];
    const mpo = {
      symmetry: operator.symmetry,
      bonds: [operator.families(left), operator.families(right)],
      links: [links],
    };
    return new EnlargedBlock(mpo, this.get([side === "left" ? left : right, side]), buffer, hasOrbital ? 0 : undefined);
  }

  /** Takes a site into the block on the isometry's side. */
  grow(site: Seated, isometry: SiteTensor): void {
    const { side } = isometry;
    const key = keyOf([this.tree.topology.siteCuts(site.node, site.seat)[opposite(side)], side]);
    const { precision, store } = this;
    const destination = { precision, sums: store.allocate, result: (next: Environment) => store.add(key, next) };
    renormalize(this.enlarged(site, side, Slot.rowOperators), isometry, isometry, destination);
  }

  /** Makes the block of a fork's other two legs, as seen from the open one. */
  join(site: Seated, open: number, isometry: ForkTensor): void {
    const cuts = this.tree.topology.forkCuts(site.node, site.seat);
    const name = [cuts[open], opposite(sideAt(open))] as const;
    const next = this.sized(name, isometry.matrix.columns);
    this.store.add(keyOf(name), next);
    joinBlocks(this.operator.forkTerms(cuts, open), isometry, next, this.forkSetting(site, open, false));
  }

  forkSetting({ node, seat }: Seated, open: number, readsOpen: boolean): ForkSetting {
    const blocks = this.tree.topology
      .forkCuts(node, seat)
      .map((cut, leg) => (readsOpen || leg !== open ? this.get([cut, sideAt(leg)]) : undefined));
    return { blocks, open, precision: this.precision, allocate: this.store.allocate };
  }

  /** On a fork's tensor that is open towards its site. */
  forkOperator(site: Seated, tensor: ForkTensor): EffectiveOperator {
    const terms = this.operator.forkTerms(this.tree.topology.forkCuts(site.node, site.seat), site.seat);
    return new ProjectedFork(terms, tensor, this.forkSetting(site, site.seat, true));
  }

  /** The chain's own operator, on the window from a site along its leg. */
  windowOperator(site: Seated, { window, superblock }: LocalState): EffectiveOperator {
    const { topology } = this.tree;
    const ahead = opposite(window.side);
    const node = topology.neighbor(site.node, site.seat);
    const empty = { symmetry: this.operator.symmetry, bonds: [], links: [] };
    const columns =
      window.sites === 2
        ? this.enlarged({ node, seat: topology.legTo(node, site.node) }, ahead, Slot.columnOperators)
        : new EnlargedBlock(empty, this.get(this.beyond(site.node, site.seat)), Slot.columnOperators, undefined);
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
    return this.store.release();
  }
}
