/**
 * Infinite DMRG (McCulloch, arXiv:0804.2509; Hauschild and Pollmann, SciPost Phys. Lect. Notes 5). Two-site windows go round
 * the unit cell, and both blocks take in the sites that a window leaves, so the chain grows from its middle.
 */
import type { Boundary } from "../../environments/infinite/boundary.js";
import type { UniformEnvironments } from "../../environments/infinite/fixed-points.js";
import { CellTransfer, using } from "../../environments/infinite/transfer.js";
import { dot, timed } from "../../kernel/index.js";
import { INSIDE, modulo, UNIT, type UnitCell } from "../../operators/lattice/periodic.js";
import { dominantEigenpair } from "../../solvers/arnoldi.js";
import { davidson } from "../../solvers/davidson.js";
import { normalize } from "../../solvers/exponential.js";
import type { Random } from "../../solvers/random.js";
import { leadingBond, otherHalf, rankOf, schmidtValues, truncatedTo } from "../../states/infinite/schmidt.js";
import { absorbing, resized, seenFrom, type UniformMps } from "../../states/infinite/uniform.js";
import { densityOf, type LocalState, openWindow } from "../../states/network-state.js";
import { opposite, SIDES, type SiteTensor, turnedTo } from "../../states/site-tensor.js";
import type { Sector } from "../../symmetry/sector.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { adjointTimes, times, timesAdjoint } from "../../tensor/block-functions.js";
import { diagonalAt, diagonalMatrix, dimOf, mirrored, spaceWith } from "../../tensor/bond-matrices.js";
import { singularBasis } from "../../tensor/svd-truncation.js";
import type { Side } from "../../tensor/topology.js";
import { leadingBasis, type Truncation } from "../../tensor/truncation.js";
import { uniformWithin } from "./canonical.js";

export interface GrowthPass extends Truncation {
  readonly noise: number;
  readonly residual: number;
  readonly random: Random;
}

const MOST_PRODUCTS = 60;
/** A density matrix resolves no smaller weights, so a solver that does needs the SVD. */
const DENSITY_RESOLUTION = 1e-14;
/** Schmidt values that differ by a smaller share are taken for one multiplet of a symmetry that the tensors do not have. */
const DEGENERATE = 0.01;
/** A bond gives up at most this share of its states to keep such a multiplet whole. */
const SPARED_SHARE = 0.1;

export class InfiniteDmrg {
  /** Two sites at least, for a window. */
  private readonly length: number;
  /** By site: the isometry of the side that its last window gave it. */
  private readonly tensors: SiteTensor[];
  /** By bond: the Schmidt values, the weight that was cut from them, and the two blocks with their energies and sites. */
  private readonly centers: BlockMatrix[];
  private readonly lost: number[];
  private readonly blocks: Record<Side, { boundary: Boundary; energy: number; sites: number }[]>;
  private readonly cell: UnitCell;
  private last: { energy: number; sites: number } | undefined;
  /** For each site: what the sites of the last sweep have added to the chain. */
  energy: number;

  /** It starts between the fixed points of a state with diagonal centres. */
  constructor(environments: UniformEnvironments) {
    const { cell, state } = environments;
    [this.cell, this.length, this.energy] = [cell, Math.max(2, cell.length), environments.energy];
    const indices = Array.from({ length: this.length }, (_, index) => index);
    this.tensors = indices.map((site) => state.isometry(site, "right"));
    this.centers = indices.map((bond) => state.center(bond));
    this.lost = indices.map(() => 0);
    const on = (side: Side) => indices.map((bond) => ({ boundary: environments.at(bond, side), energy: 0, sites: 0 }));
    this.blocks = { left: on("left"), right: on("right") };
  }

  get bondDim(): number {
    return Math.max(...this.centers.map(({ rows }) => rows.dimension));
  }

  get discardedWeight(): number {
    return Math.max(...this.lost);
  }

  /** How many states each sector of each bond has. */
  get shape(): string {
    return this.centers.map(({ rows }) => [rows.sectors, rows.dims]).join();
  }

  /** Updates each bond once, going away from `side`. After each window it gives the number of its products. */
  *sweep(side: Side, pass: GrowthPass): Generator<number> {
    for (let step = 1; step <= this.length; step++) {
      const bond = side === "left" ? step : -step;
      const local = timed("move", () => this.predicted(bond, side));
      const [near, far] = [side, opposite(side)].map((each) => this.outside(bond, each));
      const { values, products } = using(near.boundary.facing(far.boundary, local.superblock), (hamiltonian) =>
        timed("davidson", () => davidson(hamiltonian, [local.roots[0].data], { ...pass, mostProducts: MOST_PRODUCTS })),
      );
      this.split(bond, local, pass);
      if (step === this.length) this.noteEnergy(values[0] + near.energy + far.energy, near.sites + far.sites);
      yield products;
    }
  }

  /** The uniform state that the present tensors come closest to. */
  closed(): UniformMps {
    const tensors = this.tensors.map((_, site) => turnedTo("left", this.wavefunction(site)));
    const bonds = this.centers.map(({ rows }) => rows);
    if (this.cell.length === this.length) return uniformWithin(tensors, this.centers, bonds);
    // The two bonds of a cell of one site differ by a gauge, which is the overlap of the state with its translation.
    const pair = uniformWithin(tensors, this.centers, bonds);
    const guess = diagonalMatrix(pair.bond(0), pair.bond(1), pair.complex);
    const { vector } = using(new CellTransfer(pair.path("left"), pair.path("left").reverse()), ({ apply }) =>
      dominantEigenpair(apply, guess.data, () => 1e-8),
    );
    const own = pair.centerTensor(0);
    const folded = { ...own, matrix: timesAdjoint(own.matrix, guess.withData(vector)) };
    return uniformWithin([folded], [pair.center(0)], [pair.bond(0)]);
  }

  private noteEnergy(energy: number, sites: number): void {
    const { last, cell } = this;
    if (last && sites > last.sites) this.energy = (energy - last.energy) / (sites - last.sites) + cell.model.constant;
    this.last = { energy, sites };
  }

  private center(bond: number, side: Side): BlockMatrix {
    const center = this.centers[modulo(bond, this.length)];
    return side === "left" ? center : mirrored(center);
  }

  /** The block on one side of the window around a bond. */
  private outside(bond: number, side: Side) {
    return this.blocks[side][modulo(side === "left" ? bond - 1 : bond + 1, this.length)];
  }

  /** The tensor times a function of the Schmidt values on its far bond. Spare states drop out. */
  private weighted(tensor: SiteTensor, bond: number, of: (value: number) => number): SiteTensor {
    const center = this.center(bond, tensor.side);
    const element = (sector: Sector, i: number): number => of(diagonalAt(center, sector, i));
    return absorbing(tensor, diagonalMatrix(tensor.matrix.columns, center.rows, center.complex, element));
  }

  private wavefunction(site: number): SiteTensor {
    const tensor = this.tensors[modulo(site, this.length)];
    return this.weighted(tensor, site + Number(tensor.side === "left"), (value) => value);
  }

  /** A Λ B, or where the isometries face outwards (Λ B) Λ⁻¹ (A Λ), which predicts the wavefunction of the new sites. */
  private predicted(bond: number, side: Side): LocalState {
    let power = 1;
    const [near, far] = [side, opposite(side)].map((each) => {
      const site = each === "left" ? bond - 1 : bond;
      const own = this.tensors[modulo(site, this.length)];
      if (own.side !== each) power--;
      const tensor = own.side === each ? own : turnedTo(each, this.wavefunction(site));
      return resized(tensor, this.outside(bond, each).boundary.shape.bra, this.center(bond, each).rows);
    });
    // Schmidt values that are no larger than what was cut are too uncertain to divide by.
    const floor = this.lost[modulo(bond, this.length)] + 1e-24;
    const first = this.weighted(near, bond, (value) => (power < 0 ? value / (value ** 2 + floor) : value ** power));
    const local = openWindow({ side, site: bond, sites: 2 }, [first], far);
    normalize(local.roots[0].data);
    return local;
  }

  private split(bond: number, local: LocalState, pass: GrowthPass): void {
    const [{ side }, { superblock }, [wavefunction]] = [local.window, local, local.roots];
    const [basis, rank, { complex }] = [this.basisOf(bond, local, pass), rankOf(wavefunction), wavefunction];
    const paired = spaceWith(basis.columns, (sector, dim) => Math.min(dim, rank(sector)));
    const halves = otherHalf(wavefunction, times(basis, diagonalMatrix(basis.columns, paired, complex)), side);
    const values = schmidtValues(halves.center).map(({ value }) => value);
    const count = wholeMultiplets(values, pass.bondDim);
    const center = truncatedTo(leadingBond(halves.center, count), halves.center);
    const [index, beyond] = [modulo(bond, this.length), halves.kept < 1 - DENSITY_RESOLUTION ? 1 - halves.kept : 0];
    this.centers[index] = center;
    this.lost[index] = values.slice(count).reduce((sum, value) => sum + value ** 2, beyond);
    for (const each of SIDES) {
      const [fused, matrix] = each === side ? [superblock.rows, basis] : [superblock.columns, halves.isometry];
      // What noise has brought in stays in its block, even with no partner on the other side, until a later window can use it.
      const inner = each === side && pass.noise > 0 ? basis.columns : seenFrom(each, center.rows);
      const tensor = absorbing({ side: each, fused, matrix }, diagonalMatrix(matrix.columns, inner, complex));
      this.tensors[modulo(bond - Number(each === "left"), this.length)] = tensor;
      const { boundary: before, energy, sites } = this.outside(bond, each);
      // Each block keeps its energy apart, or that would grow until it swamps the digits that matter.
      const [boundary, own] = [
        before.grown(tensor),
        times(diagonalMatrix(inner, seenFrom(each, center.rows), complex), this.center(bond, each)),
      ];
      const mean = dot(timesAdjoint(own, own).data, boundary.operator(INSIDE[each]).data);
      boundary.add(INSIDE[each], boundary.operator(UNIT[each]).data, -mean);
      this.blocks[each][index] = { boundary, energy: energy + mean, sites: sites + 1 };
    }
  }

  /** In each sector the Schmidt states, and then any spare ones. It has one more than the bond can keep. */
  private basisOf(bond: number, local: LocalState, { noise, random, residual, ...limits }: GrowthPass): BlockMatrix {
    const [wavefunction] = local.roots;
    const truncation = { ...limits, bondDim: limits.bondDim + 1 };
    const capacity = noise > 0 ? (sector: Sector) => dimOf(wavefunction.rows, sector) : rankOf(wavefunction);
    if (noise === 0 && (residual / this.cell.scale) ** 2 < DENSITY_RESOLUTION / 100)
      return singularBasis(local.roots, truncation, capacity);
    const density = densityOf(local);
    if (noise > 0)
      this.outside(bond, local.window.side).boundary.perturb(density, local, { weight: noise, random, capacity });
    const discardedWeight = Math.max(limits.discardedWeight, DENSITY_RESOLUTION);
    const basis = leadingBasis(density, { ...truncation, discardedWeight }, capacity);
    if (noise === 0) return basis;
    const [within, all] = [adjointTimes(basis, wavefunction), { bondDim: Infinity, discardedWeight: 0 }];
    return times(basis, leadingBasis(timesAdjoint(within, within), all, capacity));
  }
}

/** How many of the descending Schmidt values to keep. A cut through a multiplet breaks its symmetry, and VUMPS then stalls. */
function wholeMultiplets(values: readonly number[], bondDim: number): number {
  for (let count = bondDim; count < values.length && count >= (1 - SPARED_SHARE) * bondDim; count--)
    if (values[count] < (1 - DEGENERATE) * values[count - 1]) return count;
  return Math.min(bondDim, values.length);
}
