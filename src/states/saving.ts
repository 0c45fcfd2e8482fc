import { orbitalSite } from "../operators/orbital-site.js";
import { symmetries } from "../symmetry/by-name.js";
import { latticeSymmetry } from "../symmetry/lattice.js";
import { irrepOf, makeSector, particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { BlockMatrix, MatrixLayout } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { Space } from "../tensor/space.js";
import { Chain } from "./chain.js";
import { bondOf, Mps } from "./mps.js";
import type { SavedState } from "./saved-state.js";
import { opposite, type SiteTensor, turnedTo } from "./site-tensor.js";
import type { Side } from "../tensor/topology.js";

export type ChainLabels = Pick<SavedState, "symmetry" | "electrons" | "twiceSpin" | "irrep" | "siteIrreps" | "lattice">;

/** What a chain and a tree have in common. */
export type Sites = Pick<Chain, "symmetry" | "target" | "sites">;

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

export function siteIrrepsOf({ sites }: Pick<Chain, "sites">): number[] {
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
  return new Space(
    symmetry,
    sectors,
    rows.map((row) => row[3]),
  );
}

/** Saves the first root. Bonds are labelled by the block on their right, and the centre is fused to the left. */
export function saveState(state: Mps, order: readonly number[]): SavedState {
  const { chain, center } = state;
  const tensors = chain.sites.map((_, site) => turnedTo(site <= center ? "left" : "right", state.tensor(site)));
  const spaces = tensors.map(({ side, fused, matrix }) => (side === "left" ? fused.block.conjugate() : matrix.columns));
  return {
    ...labelsOf(chain),
    order,
    center,
    bonds: [...spaces, chain.end("right")].map(tableOf),
    tensors: tensors.map(({ matrix }) => matrix.data),
    ...(state.complex && { complex: true }),
  };
}

/** One saved state for each root. They share all arrays but the centre's. */
export function saveRoots(state: Mps, order: readonly number[]): SavedState[] {
  const first = saveState(state, order);
  const withCenter = (root: SiteTensor): SavedState => ({
    ...first,
    tensors: first.tensors.with(state.center, turnedTo("left", root).matrix.data),
  });
  return [first, ...state.roots.slice(1).map(withCenter)];
}

/** For states that differ only at the centre. */
export function restoreRoots(saved: readonly SavedState[]): Mps {
  const state = restoreState(saved[0]);
  const [first] = state.roots;
  state.roots = saved.map(({ tensors, center }) => ({
    ...first,
    matrix: first.matrix.withData(tensors[center]),
  }));
  return state;
}

export function restoreState(saved: SavedState): Mps {
  const chain = orbitalChain(saved);
  if (saved.tree) throw new Error("The state is a tree, and a chain is needed.");
  const bonds = saved.bonds.map((table) => spaceOf(chain.symmetry, table));
  const tensors = saved.tensors.map((data, site): SiteTensor => {
    const side: Side = site <= saved.center ? "left" : "right";
    const labelled = (bond: number): Space => (side === "left" ? bonds[bond].conjugate() : bonds[bond]);
    const fused = new FusedSpace(labelled(bondOf(site, side)), chain.sites[site]);
    const layout = new MatrixLayout(fused.space, labelled(bondOf(site, opposite(side))));
    if (data.length !== (saved.complex ? 2 : 1) * layout.length)
      throw new Error(`The saved tensor of site ${site + 1} does not fit its bonds.`);
    return { side, fused, matrix: new BlockMatrix(layout, data, saved.complex) };
  });
  return new Mps(chain, tensors, saved.center, [tensors[saved.center]]);
}
