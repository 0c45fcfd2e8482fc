/**
 * The quasiparticle ansatz |Φ⟩ = Σ_n exp(ikn) … A A X_n B B … (Haegeman et al., Phys. Rev. B 85, 100408). With X = V Y, where V
 * spans what is orthogonal to A, the norm is that of Y, and the energies above the ground state are the eigenvalues of one
 * Hermitian operator. Its blocks with an X in them are geometric series of the transfer matrix between A and B.
 */
import { Boundary, superblockOf } from "../../environments/infinite/boundary.js";
import { EXACTLY, fixedPoint, geometricSum, UniformEnvironments } from "../../environments/infinite/fixed-points.js";
import { CellTransfer } from "../../environments/infinite/transfer.js";
import { combine, type Complex, zeros } from "../../kernel/index.js";
import { INSIDE, UNIT, type UnitCell } from "../../operators/lattice/periodic.js";
import { davidson } from "../../solvers/davidson.js";
import { fillRandom, type Random } from "../../solvers/random.js";
import { scalarsOf } from "../../solvers/scalars.js";
import { besideSpectator, type HalfChain } from "../../states/infinite/spectator.js";
import { pathOf, type UniformMps } from "../../states/infinite/uniform.js";
import { opposite, type SiteTensor, turnedTo } from "../../states/site-tensor.js";
import { type Sector, VACUUM } from "../../symmetry/sector.js";
import { BlockMatrix, identityOn, MatrixLayout } from "../../tensor/block-matrix.js";
import { adjointTimes, times } from "../../tensor/block-functions.js";
import { dimOf, projectOut } from "../../tensor/bond-matrices.js";
import type { Side } from "../../tensor/topology.js";
import { leadingBasis } from "../../tensor/truncation.js";
import { phaseOf } from "./correlations.js";

/** In units of the strongest term. The error of an isolated level is about its square. */
const RESIDUAL = 1e-3;
const SERIES_SHARE = 1e-6;
const MOST_PRODUCTS_PER_ROOT = 400;
/** The solver pauses after so many products. It then goes on from its best vectors alone. */
const PRODUCTS_AT_A_TIME = 100;
/** The levels of one momentum start those of the next, with this much of a random vector, in case another band has crossed them. */
const ADMIXTURE = 0.3;

export interface Levels {
  /** Ascending. Fewer than were asked for if the ansatz has no more. */
  readonly energies: readonly number[];
  readonly converged: boolean;
}

/** The levels of one charge, in real numbers wherever the momentum allows. It must be released. */
export class Dispersions {
  private readonly known = new Map<boolean, Quasiparticles>();

  constructor(
    private readonly cell: UnitCell,
    private readonly state: UniformMps,
    private readonly charge: Sector,
  ) {}

  /** The lowest at a momentum along the chain, in units of π. */
  levels(momentum: number, roots: number, random: Random): Generator<void, Levels> {
    const { cell, state, charge } = this;
    const complex = state.complex || Math.abs(phaseOf(momentum * cell.columns)[1]) > 1e-12;
    const own = this.known.get(complex) ?? new Quasiparticles(cell, complex ? state.asComplex() : state, charge);
    this.known.set(complex, own);
    return own.levels(momentum, roots, random);
  }

  release(): void {
    for (const each of this.known.values()) each.release();
  }
}

class Quasiparticles {
  private readonly cell: UnitCell;
  private readonly state: UniformMps;
  private readonly environments: UniformEnvironments;
  /** The left side beside the spectator, and its blocks. */
  private readonly half: HalfChain;
  private readonly leftBlocks: readonly Boundary[];
  /** By site: V, and the layout of Y. */
  private readonly complements: BlockMatrix[];
  private readonly layouts: MatrixLayout[];
  /** By side: the ket's tensors beyond its X, as that side's block takes them in, and their transfer matrix with the bra's. */
  private readonly kets: Record<Side, SiteTensor[]>;
  private readonly transfers: Record<Side, CellTransfer>;
  private vectors: Float64Array[] = [];

  /** The state is canonical. It is complex unless all momenta leave each cell with the phase ±1. */
  constructor(
    given: UnitCell,
    state: UniformMps,
    private readonly charge: Sector,
  ) {
    this.environments = UniformEnvironments.countedFromState(given, state);
    [this.cell, this.state] = [this.environments.cell, state];
    this.half = besideSpectator(state, given.symmetry.conjugate(charge));
    this.leftBlocks = fixedPoint(this.cell, this.half, "left", EXACTLY).blocks;
    this.complements = this.half.path("left").map(({ matrix }, site) => complementOf(matrix, state.bond(site + 1)));
    this.layouts = this.complements.map(({ columns }, site) => new MatrixLayout(columns, state.bond(site + 1)));
    const ketsOf = (side: Side) =>
      pathOf(side, given.length).map((site) => turnedTo(side, this.bra(site, opposite(side))));
    this.kets = { left: ketsOf("left"), right: ketsOf("right") };
    this.transfers = {
      left: new CellTransfer(this.half.path("left"), this.kets.left),
      right: new CellTransfer(state.path("right"), this.kets.right),
    };
  }

  *levels(momentum: number, roots: number, random: Random): Generator<void, Levels> {
    const { complex } = this.state;
    const size = (complex ? 2 : 1) * this.layouts.reduce((sum, { length }) => sum + length, 0);
    if (size === 0) return { energies: [], converged: true };
    const phase = phaseOf(momentum * this.cell.columns);
    // With a diagonal that is constant and above all levels, Davidson's method is that of Lanczos.
    const diagonal = zeros(size).fill(1e6 * this.cell.scale);
    const apply = (vector: Float64Array, image: Float64Array): void => this.apply(phase, vector, image);
    const operator = { size, complex, apply, diagonal: () => diagonal };
    this.vectors = Array.from({ length: roots }, (_, root) => {
      const vector = fillRandom(zeros(size), random);
      if (root in this.vectors) combine(vector, [this.vectors[root]], [1], ADMIXTURE * Math.sqrt(3 / size));
      return vector;
    });
    const settings = { residual: RESIDUAL * this.cell.scale, mostProducts: roots * PRODUCTS_AT_A_TIME, random };
    for (let products = 0; ;) {
      const { values, converged, products: more } = davidson(operator, this.vectors, settings);
      if (converged || (products += more) >= roots * MOST_PRODUCTS_PER_ROOT) return { energies: values, converged };
      yield;
    }
  }

  release(): void {
    this.transfers.left.release();
    this.transfers.right.release();
  }

  private bra(site: number, side: Side): SiteTensor {
    return (side === "left" ? this.half : this.state).isometry(site, side);
  }

  private apply(phase: Complex, vector: Float64Array, image: Float64Array): void {
    const [{ length }, { complex }] = [this.cell, this.state];
    const partsOf = (all: Float64Array, site: number): Float64Array[] => {
      const start = this.layouts.slice(0, site).reduce((sum, layout) => sum + layout.length, 0);
      const starts = complex ? [start, all.length / 2 + start] : [start];
      return starts.map((from) => all.subarray(from, from + this.layouts[site].length));
    };
    const tensors = this.layouts.map((layout, site) => {
      const own = BlockMatrix.zeros(layout.rows, layout.columns, complex);
      partsOf(vector, site).forEach((part, i) => own.data.set(part, i * layout.length));
      return { ...this.bra(site, "left"), matrix: times(this.complements[site], own) };
    });
    const before = this.blocksWith(tensors, "left", [phase[0], -phase[1]]);
    const after = this.blocksWith(tensors, "right", phase);
    tensors.forEach((tensor, site) => {
      const [superblock, left, right] = [
        superblockOf(tensor),
        this.leftBlocks[site],
        this.environments.at(site + 1, "right"),
      ];
      const sum = left.applied(right, superblock, tensor);
      const others = [
        before[site].applied(right, superblock, this.kets.left[site]),
        left.applied(after[length - 1 - site], superblock, this.bra(site, "left")),
      ];
      combine(
        sum.data,
        others.map(({ data }) => data),
        [1, 1],
        1,
      );
      const { data, layout } = adjointTimes(this.complements[site], sum);
      partsOf(image, site).forEach((part, i) => part.set(data.subarray(i * layout.length, (i + 1) * layout.length)));
    });
  }

  /** The blocks of one side whose ket has an X somewhere, along `pathOf`. Those of the next cell on that side have the phase z. */
  private blocksWith(tensors: readonly SiteTensor[], side: Side, z: Complex): Boundary[] {
    const [{ cell, state }, path] = [this, pathOf(side, this.cell.length)];
    const [{ complex }, transfer] = [state, this.transfers[side]];
    const sources = path.map((site) => {
      const plain = side === "left" ? this.leftBlocks[site] : this.environments.at(site + 1, side);
      return plain.grown(this.bra(site, side), turnedTo(side, tensors[site])).data;
    });
    const empty = (step: number, bond: number): Boundary =>
      Boundary.empty(
        cell.mpo,
        side,
        bond,
        complex,
        this.bra(path[step], side).fused.block,
        this.kets[side][step].fused.block,
      );
    const through = (first: Boundary | undefined): Boundary[] => {
      const blocks = [first ?? empty(0, 0)];
      path.forEach((site, step) => {
        const isEmpty = step === 0 && !first;
        const next = isEmpty
          ? empty(1 % path.length, side === "left" ? 1 : -1)
          : blocks[step].grown(this.bra(site, side), this.kets[side][step]);
        if (next.data.length > 0) combine(next.data, [sources[step]], [1], 1);
        blocks.push(next);
      });
      return blocks;
    };
    const wrapped = (blocks: readonly Boundary[]): Boundary => {
      const block = empty(0, 0);
      if (block.data.length > 0)
        scalarsOf(state).combine(block.data, [blocks[path.length].data], Float64Array.from(z), 0);
      return block;
    };
    const center = state.center(0, side).data;
    const settings = {
      share: SERIES_SHARE,
      complex,
      z,
      fixed: this.charge === VACUUM ? ([center, center] as const) : undefined,
    };
    const summed = (block: Boundary, mpoSector: number) =>
      geometricSum(transfer, block.operator(mpoSector).data, settings);

    let first = wrapped(through(undefined));
    // On the left, the unit's block vanishes by the choice of V.
    const unit = side === "left" ? undefined : summed(first, UNIT[side]);
    if (unit) first.set(UNIT[side], unit);
    for (let sites = side === "left" ? cell.length : 0; sites < cell.model.range; sites += cell.length)
      first = wrapped(through(first));
    const blocks = through(first.set(INSIDE[side]));
    const insides = transfer.images(summed(wrapped(blocks), INSIDE[side]));
    return path.map((_, step) => blocks[step].add(INSIDE[side], insides[step]));
  }
}

/** An isometry onto all that is orthogonal to the columns of another, in the sectors of a bond. */
function complementOf(isometry: BlockMatrix, bond: BlockMatrix["rows"]): BlockMatrix {
  const { rows, columns, complex } = isometry;
  const projector = projectOut(complex ? identityOn(rows).asComplex() : identityOn(rows), isometry);
  const capacity = (sector: Sector): number =>
    dimOf(bond, sector) > 0 ? dimOf(rows, sector) - dimOf(columns, sector) : 0;
  return leadingBasis(projector, { bondDim: Infinity, discardedWeight: 0 }, capacity);
}
