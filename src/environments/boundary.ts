/**
 * Contracts ⟨bra|ket⟩ of two isometric networks from the left, with no move of their surfaces. What lies before a gap is a
 * chain with a tensor [up, ket's bond, bra's bond, down] on each of its bonds, the boundary, which is truncated after each
 * column. For equal states it is the density matrix of those bonds, and all that lies after the gap cancels.
 */
import type { Complex } from "../kernel/index.js";
import type { ColumnSite } from "../operators/lattice/columns.js";
import { type IsometricState, moveAlong } from "../states/isometric/state.js";
import { contract, permuted } from "../tensor/dense-contraction.js";
import { leadingColumns, spanningColumns } from "../tensor/dense-factors.js";
import { DenseTensor, sizeOf, withTemporaries } from "../tensor/dense-tensor.js";

/** Both states have their surface after the first column, with its centre at the top. */
export interface Layers {
  readonly bra: IsometricState;
  readonly ket: IsometricState;
  /** The most states on a bond of the boundary. */
  readonly bondDim: number;
  /** Unless it is set, the two differ only by operators on some sites. */
  readonly isOverlap?: boolean;
}

export interface Boundary {
  readonly gap: number;
  /** Its centre is at the top. */
  readonly tensors: readonly DenseTensor[];
  /** Whether any bond so far needed more states than it may have. */
  readonly isTruncated: boolean;
}

/**
 * A density matrix is needed for its traces with operators on a few bonds, and a plain truncation spoils those with many
 * small elements. So a matrix X on one bond counts as ‖X‖² + γ² |Tr X|². With γ from 1 to 4, the energy's error is about a
 * twentieth of that with 0.
 */
const TRACE_WEIGHT = 2;
/** A site is taken in by parts of about so many elements, which stay in the cache. */
const PART_ELEMENTS = 2 ** 16;

/** Goes to that norm, or with −1 back from it, on the legs `leg` and `leg` + 1. It changes the tensor in place. */
function weighTrace(layers: Layers, tensor: DenseTensor, leg: number, power: 1 | -1): DenseTensor {
  const [{ shape, data }, size] = [tensor, tensor.shape[leg]];
  if (layers.isOverlap || size === 1) return tensor;
  const [inner, gain] = [sizeOf(shape.slice(leg + 2)), ((1 + TRACE_WEIGHT ** 2 * size) ** (power / 2) - 1) / size];
  for (let start = 0; start < data.length; start += size * size * inner) {
    for (let at = start; at < start + inner; at++) {
      let trace = 0;
      for (let k = 0; k < size; k++) trace += data[at + k * (size + 1) * inner];
      for (let k = 0; k < size; k++) data[at + k * (size + 1) * inner] += gain * trace;
    }
  }
  return tensor;
}

/** [rows of `above`, the next two legs, the rest], in the norm of the truncation. `imageOf` makes it for some of the rows. */
function inParts(
  layers: Layers,
  above: DenseTensor,
  legs: readonly number[],
  imageOf: (rows: DenseTensor) => DenseTensor,
) {
  const height = Math.ceil(PART_ELEMENTS / sizeOf(legs));
  return DenseTensor.inParts([above.shape[0], ...legs], above.complex, height, (from, to) =>
    weighTrace(layers, weighTrace(layers, imageOf(above.slice(from, to)), 1, 1), 3, 1),
  );
}

/** Builds a boundary from the top down, and cuts each bond as it goes. */
class BoundaryBuilder {
  private readonly tensors: DenseTensor[] = [];

  constructor(
    private readonly layers: Layers,
    private isTruncated: boolean,
  ) {}

  /** Splits the next tensor off [up, ket, bra, …], and gives the rest, with its lower bond in their place. */
  split(tensor: DenseTensor): DenseTensor {
    const legs = tensor.shape.slice(0, 3);
    const matrix = tensor.reshaped(legs[0] * legs[1] * legs[2], -1);
    const isWhole = Math.min(...matrix.shape) <= this.layers.bondDim;
    this.isTruncated ||= !isWhole;
    const kept = isWhole ? spanningColumns(matrix) : leadingColumns(matrix, this.layers.bondDim).basis;
    const [, count] = kept.shape;
    this.tensors.push(kept.reshaped(...legs, count).kept());
    return contract("xk*,xy->ky", kept, matrix).reshaped(count, ...tensor.shape.slice(3));
  }

  /** `rest` is the single number that the last split has left. */
  finish(gap: number, rest: DenseTensor): Boundary {
    const { tensors, isTruncated } = this;
    tensors.push(contract("ukKx,xd->ukKd", tensors.pop() ?? rest, rest.reshaped(1, 1)));
    moveAlong(tensors, tensors.length - 1, 0);
    return { gap, tensors: tensors.map((tensor) => weighTrace(this.layers, tensor, 1, -1)), isTruncated };
  }
}

/** The boundary after the first column. It pauses after each bond. */
export function* firstBoundary(layers: Layers): Generator<undefined, Boundary> {
  const [builder, bras] = [new BoundaryBuilder(layers, false), layers.bra.withFirstColumn()];
  let rest = DenseTensor.identity(1, layers.ket.complex).reshaped(1, 1, 1);
  for (const [bond, ket] of layers.ket.withFirstColumn().entries()) {
    const [above, bra] = [rest, bras[bond]];
    rest = withTemporaries(() => {
      const legs = [ket.shape[2], bra.shape[2], ket.shape[3], bra.shape[3]];
      const image = inParts(layers, above, legs, (rows) =>
        contract("bUsrd,UsRD*->brRdD", contract("buU,usrd->bUsrd", rows, ket), bra),
      );
      return weighTrace(layers, builder.split(image), 1, -1).kept();
    });
    yield;
  }
  return builder.finish(0, rest);
}

/** The boundary one column further on. It pauses after each site. */
export function* nextBoundary(layers: Layers, boundary: Boundary): Generator<undefined, Boundary> {
  const builder = new BoundaryBuilder(layers, boundary.isTruncated);
  let rest = DenseTensor.identity(1, layers.ket.complex);
  for (const site of layers.ket.lattice.columns[boundary.gap + 1]) {
    const [above, ket, bra] = [rest, layers.ket.sites[site.site], layers.bra.sites[site.site]];
    rest = withTemporaries(() => {
      const down = boundary.tensors[site.left[site.left.length - 1]].shape[3];
      const image = inParts(layers, above, [ket.shape[0], bra.shape[0], ket.shape[1], bra.shape[1], down], (rows) => {
        const half = contract("rqsmn,bmnMNc->brqsMNc", ket, downThrough(boundary, site, rows));
        return permuted("brqRQc->brRqQc", contract("RQsMN*,brqsMNc->brqRQc", bra, half));
      });
      const lower = builder.split(image);
      return (site.right.length > 1 ? builder.split(lower) : lower).reshaped(-1, down).kept();
    });
    yield;
  }
  return builder.finish(boundary.gap + 1, rest);
}

/** The boundary's tensors on a site's bonds below a matrix, as [its rows, ket's two bonds, bra's two bonds, down]. */
function downThrough({ tensors }: Boundary, { left }: ColumnSite, above: DenseTensor): DenseTensor {
  const first = contract("bu,umMx->bmMx", above, tensors[left[0]]);
  const [b, m, M, x] = first.shape;
  return left.length > 1 ? contract("bmMx,xnNc->bmnMNc", first, tensors[left[1]]) : first.reshaped(b, m, 1, M, 1, x);
}

/** The same above a vector, as [ket's two bonds, bra's two bonds, up]. */
function upThrough({ tensors }: Boundary, { left }: ColumnSite, below: DenseTensor): DenseTensor {
  const last = contract("xnNc,c->nNx", tensors[left[left.length - 1]], below);
  const [n, N, x] = last.shape;
  return left.length > 1 ? contract("umMx,nNx->mnMNu", tensors[left[0]], last) : last.reshaped(n, 1, N, 1, x);
}

/** The column after a boundary, with all its other sites traced out around each one. */
export class ColumnEnvironment {
  /** By place in the column: its bonds with all above them, or all below them, as [m, n, M, N, the boundary's other side]. */
  private readonly fromAbove: DenseTensor[] = [];
  private readonly fromBelow: DenseTensor[] = [];
  /** The vectors that the sites below each place leave on the boundary. The last is the whole contraction. */
  private readonly below: DenseTensor[] = [];
  private readonly column: readonly ColumnSite[];
  readonly trace: Complex;

  constructor(
    private readonly layers: Layers,
    private readonly boundary: Boundary,
  ) {
    const one = DenseTensor.identity(1, layers.ket.complex);
    this.column = layers.ket.lattice.columns[boundary.gap + 1];
    const traced = (site: ColumnSite, bonds: DenseTensor): DenseTensor =>
      contract("mnMN,mnMNc->c", contract("rqsmn,rqsMN*->mnMN", ...this.tensorsOf(site)), bonds);
    let [above, below] = [one.reshaped(1), one.reshaped(1)];
    for (const [place, site] of this.column.entries()) {
      const bonds = downThrough(boundary, site, above.reshaped(1, -1));
      above = traced(site, (this.fromAbove[place] = bonds.reshaped(...bonds.shape.slice(1))));
    }
    for (const [place, site] of [...this.column.entries()].reverse()) {
      this.below[place] = below;
      below = traced(site, (this.fromBelow[place] = upThrough(boundary, site, below)));
    }
    this.trace = [above.data[0], above.complex ? above.data[1] : 0];
  }

  /** By place in the column: [the ket's state, the bra's]. */
  siteDensities(): DenseTensor[] {
    return this.column.map((site, place) =>
      contract(
        "sSmnMN,mnMN->sS",
        this.opened(site),
        contract("mnMNc,c->mnMN", this.fromAbove[place], this.below[place]),
      ),
    );
  }

  /** For each bond from this column to the next: [s, t, S, T], with s and t the ket's states of its left and its right site. */
  bondDensities(): DenseTensor[] {
    const { lattice, complex } = this.layers.ket;
    const gap = lattice.gaps[this.boundary.gap + 1];
    /** A bond and its left site, with the column on one side of that, as [s, S, bond, the bra's, the boundary]. */
    const leftOf = (bond: number, sides: readonly DenseTensor[]): DenseTensor => {
      const [site] = gap[bond];
      const [ket, bra] = this.tensorsOf(site);
      const [own, bras] = site.right[0] === bond ? ["kq", "Kq"] : ["qk", "qK"];
      const half = contract(`${own}smn,mnMNc->skqMNc`, ket, sides[this.column.indexOf(site)]);
      return contract(`skqMNc,${bras}SMN*->sSkKc`, half, bra);
    };
    return lattice.columns[this.boundary.gap + 2].flatMap((site) => {
      const [first, second] = [site.left[0], site.left.at(1)];
      const below = this.below[this.column.indexOf(gap[first][0])];
      const lower = second === undefined ? below.reshaped(1, 1, 1, 1, -1) : leftOf(second, this.fromBelow);
      const bonds = contract("sSmMc,uUnNc->sSuUmnMN", leftOf(first, this.fromAbove), lower);
      const three = contract("sSuUmnMN,tTmnMN->sSuUtT", bonds, this.opened(site));
      const [upperUnit, lowerUnit] = [0, 2].map((leg) => DenseTensor.identity(three.shape[leg], complex));
      const ofFirst = contract("sSuUtT,uU->stST", three, lowerUnit);
      return second === undefined ? [ofFirst] : [ofFirst, contract("sSuUtT,sS->utUT", three, upperUnit)];
    });
  }

  private tensorsOf({ site }: ColumnSite): [ket: DenseTensor, bra: DenseTensor] {
    return [this.layers.ket.sites[site], this.layers.bra.sites[site]];
  }

  private opened(site: ColumnSite): DenseTensor {
    return contract("rqsmn,rqSMN*->sSmnMN", ...this.tensorsOf(site));
  }
}

/** [the ket's state, the bra's] of each site of the first column, which needs no boundary. */
export function firstDensities({ bra, ket }: Layers): DenseTensor[] {
  const [kets, bras] = [ket.withFirstColumn(), bra.withFirstColumn()];
  const below = kets.map(() => DenseTensor.identity(1, ket.complex));
  for (let bond = kets.length - 1; bond > 0; bond--)
    below[bond - 1] = contract("usrD,UsrD*->uU", contract("usrd,dD->usrD", kets[bond], below[bond]), bras[bond]);
  let above = DenseTensor.identity(1, ket.complex);
  const densities = kets.map((tensor, bond) => {
    const half = contract("uU,usrd->Usrd", above, tensor);
    above = contract("Usrd,UsrD*->dD", half, bras[bond]);
    return contract("UsrD,USrD*->sS", contract("Usrd,dD->UsrD", half, below[bond]), bras[bond]);
  });
  return ket.lattice.columns[0].map(({ right }) => densities[right[0]]);
}
