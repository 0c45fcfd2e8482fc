/** Turns states into plain arrays and back. A chain is saved as the tree without forks. */
import { orbitalSite } from "../operators/orbital-site.js";
import { latticeSymmetry, symmetries } from "../symmetry/symmetries.js";
import { irrepOf, makeSector, particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { BlockMatrix, MatrixLayout } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { PairSpace } from "../tensor/pair-space.js";
import { legsOpenAt } from "../tensor/fork-tensor.js";
import { Space } from "../tensor/space.js";
import { type Side, sideAt, Topology } from "../tensor/topology.js";
import { Chain } from "./chain.js";
import { Mps } from "./mps.js";
import { legOf, type Network } from "./network.js";
import type { SavedState } from "./saved-state.js";
import { opposite, type SiteTensor, turnedTo } from "./site-tensor.js";
import { type NodeTensors, TreeState } from "./tree/state.js";
import { Tree } from "./tree/tree.js";

export type ChainLabels = Pick<SavedState, "symmetry" | "electrons" | "twiceSpin" | "irrep" | "siteIrreps" | "lattice">;

/** A state of either kind that can be saved. */
export type AnyState = Mps | TreeState;

/** A network without its shape. */
export type Sites = Pick<Network, "symmetry" | "target" | "sites">;

export function sitesOf({ symmetry: name, electrons, twiceSpin, irrep, siteIrreps, lattice }: ChainLabels): Sites {
  const symmetry = lattice ? latticeSymmetry(symmetries[name].name, lattice.moduli) : symmetries[name];
  const sites =
    lattice?.sites.map((table) => ({ sectors: [...spaceOf(symmetry, table).sectors] })) ??
    siteIrreps.map((siteIrrep) => orbitalSite(symmetry, siteIrrep));
  return { symmetry, sites, target: makeSector(electrons, twiceSpin, irrep) };
}

export function orbitalChain(labels: ChainLabels): Chain {
  const { symmetry, sites, target } = sitesOf(labels);
  return new Chain(symmetry, sites, target);
}

export function orbitalTree(labels: ChainLabels, parents: readonly number[]): Tree {
  const { symmetry, sites, target } = sitesOf(labels);
  return new Tree(new Topology(parents, sites.length), symmetry, sites, target);
}

export function siteIrrepsOf({ sites }: Pick<Network, "sites">): number[] {
  return sites.map(({ sectors }) => irrepOf(sectors.at(1) ?? 0));
}

export function labelsOf({ symmetry, target, sites }: Sites): ChainLabels {
  const { name, moduli } = symmetry;
  const labels = { electrons: particlesOf(target), twiceSpin: twiceSpinOf(target), irrep: irrepOf(target) };
  const lattice = moduli && {
    moduli,
    sites: sites.map(({ sectors }) => tableOf({ sectors, dims: sectors.map(() => 1) })),
  };
  return { symmetry: name, ...labels, siteIrreps: siteIrrepsOf({ sites }), ...(lattice && { lattice }) };
}

export function tableOf({ sectors, dims }: { sectors: Iterable<number>; dims: ArrayLike<number> }): Int32Array {
  return Int32Array.from(
    [...sectors].flatMap((sector, i) => [particlesOf(sector), twiceSpinOf(sector), irrepOf(sector), dims[i]]),
  );
}

export function spaceOf(symmetry: Symmetry, table: Int32Array): Space {
  const rows = Array.from({ length: table.length / 4 }, (_, row) => table.subarray(4 * row, 4 * row + 4));
  const sectors = rows.map(([particles, twiceSpin, irrep]) => makeSector(particles, twiceSpin, irrep));
  const dims = rows.map((row) => row[3]);
  return new Space(symmetry, sectors, dims);
}

/** The irrep of each active orbital, in the input's order. */
export function orbitalIrreps({ order, siteIrreps }: Pick<SavedState, "order" | "siteIrreps">): number[] {
  return order.map((_, orbital) => siteIrreps[order.indexOf(orbital)]);
}

/** Between the labels of one side and those of the right, by which bonds are saved. */
function relabelled(space: Space, side: Side): Space {
  return side === "left" ? space.conjugate() : space;
}

/** One saved state for each root. They share all arrays but the centre's. A tree's node p holds orbital p. */
export function saveRoots(state: AnyState, order: readonly number[] = [...state.network.sites.keys()]): SavedState[] {
  const { network, center } = state;
  const tree = state instanceof Mps ? undefined : { parents: state.tree.topology.parents, seat: state.siteLeg() };
  const centers = state.roots.map((root) => turnedTo(tree ? state.startingSide : "left", root));
  const sites = (tree?.parents ?? network.sites).map((_, node) => (node === center ? centers[0] : state.tensor(node)));
  const forks = sites.flatMap(({ side }, node) => {
    const fork = state.fork(node);
    return fork ? [{ side, matrix: fork.matrix }] : [];
  });
  const above = sites.map(({ side, fused, matrix }, node) =>
    side === "right" ? matrix.columns : (state.fork(node)?.pair.outer ?? fused.block).conjugate(),
  );
  const further = tree ? forks.map(({ side, matrix }) => relabelled(matrix.columns, side)) : [network.end("right")];
  const shared = {
    ...labelsOf(network),
    order,
    center,
    bonds: [...above, ...further].map(tableOf),
    ...(tree && { tree }),
  };
  const tensors = [...sites, ...forks].map(({ matrix }) => matrix.data);
  return centers.map(({ matrix }) => ({
    ...shared,
    tensors: tensors.with(center, matrix.data),
    ...(state.complex && { complex: true }),
  }));
}

/** Saves the first root. */
export function saveState(state: Mps, order: readonly number[]): SavedState {
  return saveRoots(state.root(0), order)[0];
}

/** A chain's state with imaginary parts, which are zero if it had none. */
export function asComplex(saved: SavedState): SavedState {
  return saved.complex ? saved : { ...saved, ...saveState(restoreState(saved).asComplex(), saved.order) };
}

/** The tensors of roots that differ only at the centre. A chain's centre is saved as facing its leg 1. */
function restoreNodes(network: Network, saved: readonly SavedState[]): { nodes: NodeTensors[]; roots: SiteTensor[] } {
  const [{ center, tensors, complex, tree, ...first }] = saved;
  const bonds = first.bonds.map((table) => spaceOf(network.symmetry, table));
  const beyond = (node: number, leg: number): Space =>
    leg === 0 ? bonds[node].conjugate() : (bonds[network.neighbor(node, leg)] ?? network.end("right"));
  const matrixOf = (index: number, rows: Space, columns: Space): BlockMatrix => {
    const layout = new MatrixLayout(rows, columns);
    if (tensors[index].length !== (complex ? 2 : 1) * layout.length)
      throw new Error(`The saved tensor ${tree ? index : `of site ${index + 1}`} does not fit its bonds.`);
    return new BlockMatrix(layout, tensors[index], complex);
  };
  const siteLegs = (tree?.parents ?? network.sites).map(() => tree?.seat ?? 1);
  for (const leg of network.legsOf(center))
    for (const back of network.beyond(center, leg)) siteLegs[back.site] = legOf(back);
  let nextFork = siteLegs.length;
  const nodes = siteLegs.map((siteLeg, node): NodeTensors => {
    const side = opposite(sideAt(siteLeg));
    let fork: NodeTensors["fork"];
    if (network.legsOf(node).length === 3) {
      const [outer, inner] = legsOpenAt(siteLeg).map((leg) => beyond(node, leg));
      const columns = relabelled(bonds[nextFork], side);
      const pair = PairSpace.within(outer, inner, columns);
      fork = { pair, matrix: matrixOf(nextFork++, pair.space, columns) };
    }
    const fused = new FusedSpace(fork?.matrix.columns ?? beyond(node, 1 - siteLeg), network.siteOf(node));
    const matrix = matrixOf(node, fused.space, beyond(node, siteLeg).conjugate());
    return { siteLeg, fork, site: { side, fused, matrix } };
  });
  const { site } = nodes[center];
  return { nodes, roots: saved.map((root) => ({ ...site, matrix: site.matrix.withData(root.tensors[center]) })) };
}

export function restoreRoots(saved: readonly SavedState[]): Mps {
  if (saved[0].tree) throw new Error("The state is a tree, and a chain is needed.");
  if (saved[0].infinite) throw new Error("The state is infinite, and a finite chain is needed.");
  return restoreOn(orbitalChain(saved[0]), saved);
}

/** For a chain that the saved labels do not give, such as a window of an infinite one. */
export function restoreOn(chain: Chain, saved: readonly SavedState[]): Mps {
  const { nodes, roots } = restoreNodes(chain, saved);
  const isometries = nodes.map(({ site }) => site);
  return new Mps(chain, isometries, saved[0].center, roots);
}

export function restoreTree(saved: readonly SavedState[]): TreeState {
  if (!saved[0].tree) throw new Error("The state is a chain, and a tree is needed.");
  const tree = orbitalTree(saved[0], saved[0].tree.parents);
  const { nodes, roots } = restoreNodes(tree, saved);
  return new TreeState(tree, nodes, saved[0].center, roots);
}

export function restoreAny(saved: readonly SavedState[]): AnyState {
  return saved[0].tree ? restoreTree(saved) : restoreRoots(saved);
}

export function restoreState(saved: SavedState): Mps {
  return restoreRoots([saved]);
}
