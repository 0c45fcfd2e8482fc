/**
 * The environments of a uniform state. The channels that cross a bond reach back only as far as the terms do. The block's
 * own Hamiltonian is a geometric series of the transfer matrix T, with the energy for each site taken out (Zauner-Stauber
 * et al., Phys. Rev. B 97, 045145).
 */
import { combine, type Complex, dot } from "../../kernel/index.js";
import { INSIDE, modulo, UNIT, type UnitCell } from "../../operators/lattice/periodic.js";
import { gmres } from "../../solvers/gmres.js";
import { scalarsOf } from "../../solvers/scalars.js";
import type { Segment } from "../../states/infinite/segment.js";
import type { HalfChain } from "../../states/infinite/spectator.js";
import { pathOf, type UniformMps } from "../../states/infinite/uniform.js";
import { bondOf } from "../../states/mps.js";
import { opposite } from "../../states/site-tensor.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { diagonalMatrix } from "../../tensor/bond-matrices.js";
import type { Side } from "../../tensor/topology.js";
import { Boundary, superblockOf } from "./boundary.js";
import { CellTransfer, using } from "./transfer.js";

/** Rounding error leaves about this residual in a series, relative to its first term. */
const ROUNDING = 1e-14;

/**
 * Σ_n (z T)ⁿ x, to a share of the size of x. If T has the eigenvalue 1, its right and left eigenvectors are `fixed`, and the
 * sum is wrong only along the first of them.
 */
export function geometricSum(
  transfer: CellTransfer,
  x: Float64Array,
  { share, complex, z = [1, 0], fixed }: SeriesSettings,
): Float64Array {
  if (x.length === 0) return x;
  const scalars = scalarsOf({ complex });
  const carried = x.slice();
  const minusZ = Float64Array.from(complex ? [-z[0], -z[1]] : [-z[0]]);
  const map = (vector: Float64Array, image: Float64Array): void => {
    transfer.apply(vector, carried);
    image.set(vector);
    scalars.combine(image, [carried], minusZ, 1);
    if (fixed) scalars.combine(image, [fixed[0]], scalars.dots([fixed[1]], vector), 1);
  };
  return gmres(map, x, share * Math.sqrt(dot(x, x)));
}

interface SeriesSettings {
  readonly share: number;
  readonly complex: boolean;
  readonly z?: Complex;
  readonly fixed?: readonly [right: Float64Array, left: Float64Array] | undefined;
}

const unitOn = (state: HalfChain, bond: number, side: Side): Float64Array =>
  diagonalMatrix(state.bond(bond, side), state.bond(bond, side), state.complex).data;

/** The blocks from bond 0 to the same bond a cell further on. The first has `inside` as its own Hamiltonian, or 0. */
function blocksThrough(cell: UnitCell, state: HalfChain, side: Side, inside?: Float64Array): Boundary[] {
  const [{ range }, sign] = [cell.model, side === "left" ? 1 : -1];
  let block = Boundary.empty(cell.mpo, side, -sign * range, state.complex, state.bond(-sign * range, side));
  block.add(UNIT[side], unitOn(state, block.bond, side));
  while (block.bond !== 0) block = block.grown(state.isometry(block.bond - Number(side === "right"), side));
  const blocks = [block.set(INSIDE[side], inside)];
  for (const isometry of state.path(side)) blocks.push(blocks[blocks.length - 1].grown(isometry));
  return blocks;
}

/** For each site, in a state that is canonical. */
export function energyOf(cell: UnitCell, state: UniformMps): number {
  const added = blocksThrough(cell, state, "left")[cell.length].operator(INSIDE.left);
  return dot(state.density(0, "left").data, added.data) / cell.length + cell.offset + cell.model.constant;
}

/**
 * The blocks of one side by bond, and the energy for each site. The Hamiltonian on bond 0 has the mean 0. `guess` is an earlier
 * one of those, and the residual that it leaves is cut to `share`.
 */
export function fixedPoint(cell: UnitCell, state: HalfChain, side: Side, share: number, guess?: BlockMatrix) {
  const grown = blocksThrough(cell, state, side, guess?.data);
  const [unit, density] = [unitOn(state, 0, side), state.density(0, side).data];
  const [first, residual] = [0, cell.length].map((at) => grown[at].operator(INSIDE[side]).data);
  const size = Math.sqrt(dot(residual, residual));
  combine(residual, [first], [-1], 1);
  const rough = dot(density, residual);
  combine(residual, [unit], [-rough], 1);
  const least = (ROUNDING * size) / Math.sqrt(dot(residual, residual));
  const settings = {
    share: least < 1 ? Math.max(share, least) : 1,
    complex: state.complex,
    fixed: [unit, density],
  } as const;
  const changes = using(new CellTransfer(state.path(side), state.path(side)), (transfer) =>
    transfer.images(geometricSum(transfer, residual, settings)),
  );
  // What a cell adds to the solution is the energy times the unit, so the error of the density matrix enters only with the residual.
  const perCell = rough + dot(density, changes[cell.length]) - dot(density, changes[0]);
  const mean = dot(density, first) + dot(density, changes[0]);
  const blocks: Boundary[] = [];
  pathOf(side, cell.length).forEach((site, step) => {
    const bond = modulo(bondOf(site, side), cell.length);
    blocks[bond] = grown[step].add(INSIDE[side], changes[step]).add(INSIDE[side], unitOn(state, bond, side), -mean);
  });
  return { blocks, energy: perCell / cell.length + cell.offset + cell.model.constant };
}

/** So many digits of a series are as good as all. */
export const EXACTLY = 1e-12;

export class UniformEnvironments {
  /** For each site, in the state that the left isometries make. */
  readonly energy: number;
  private readonly blocks: Record<Side, Boundary[]>;

  /** `earlier` are those of a like state on the same bonds. */
  constructor(
    readonly cell: UnitCell,
    readonly state: UniformMps,
    share = EXACTLY,
    earlier?: UniformEnvironments,
  ) {
    const on = (side: Side) => fixedPoint(cell, state, side, share, earlier?.at(0, side).operator(INSIDE[side]));
    const left = on("left");
    [this.energy, this.blocks] = [left.energy, { left: left.blocks, right: on("right").blocks }];
  }

  /**
   * Those of H less its value in the state, which is canonical. The blocks of any two bonds then give 0 in that state, and in
   * another the energy above it.
   */
  static countedFromState(given: UnitCell, state: UniformMps): UniformEnvironments {
    const environments = new UniformEnvironments(given.countedFrom(energyOf(given, state)), state);
    const [center, image] = [state.center(0), state.center(0).data.slice()];
    using(environments.onBond(0), (operator) => operator.apply(center.data, image));
    const crossing = dot(center.data, image);
    environments.blocks.right.forEach((block, bond) =>
      block.add(INSIDE.right, unitOn(state, bond, "right"), -crossing),
    );
    return environments;
  }

  at(bond: number, side: Side): Boundary {
    return this.blocks[side][modulo(bond, this.cell.length)];
  }

  /** For a window of whole cells. A state with a charge has a `left` block of its own. */
  outer(left = this.at(0, "left")): Segment["outer"] {
    const of = ({ shape, data }: Boundary) => ({ mpoSectors: shape.mpoSectors, data });
    return { left: of(left), right: of(this.at(0, "right")) };
  }

  /** The effective Hamiltonians of a bond and of a site. They must be released. */
  onBond(bond: number) {
    return this.at(bond, "left").facing(this.at(bond, "right"), superblockOf(this.state.center(bond)));
  }

  onSite(site: number, side: Side = "left") {
    const [near, far] = [side, opposite(side)].map((each) => this.at(bondOf(site, each), each));
    return near.facing(far, superblockOf(this.state.isometry(site, side)));
  }
}
