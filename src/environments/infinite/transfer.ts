/** Transfer matrices. They carry one operator along the chain many times, so their plans are kept. */
import { type Complex, complexDot, dot, timed, zeros } from "../../kernel/index.js";
import type { LinearMap } from "../../solvers/arnoldi.js";
import type { SiteTensor } from "../../states/site-tensor.js";
import { type Sector, VACUUM } from "../../symmetry/sector.js";
import { OperatorLayout } from "../../tensor/operator-stack.js";
import { buffersOf, type LazyPlan, Slot } from "../../tensor/planning.js";
import type { Site, SiteOperator } from "../../tensor/space.js";
import { renormalizationBy } from "../renormalize.js";

function unitOn({ sectors: { length } }: Site): SiteOperator {
  return {
    charge: VACUUM,
    elements: Float64Array.from({ length: length ** 2 }, (_, at) => Number(at % (length + 1) === 0)),
  };
}

/** x†·y of real or complex arrays. */
export function overlapOf(x: Float64Array, y: Float64Array, complex: boolean): Complex {
  return x.length === 0 ? [0, 0] : complex ? complexDot(x, y) : [dot(x, y), 0];
}

/** X → bra† [X ⊗ site]_total ket, for operators X of one charge. A neutral one lies as a `BlockMatrix` does. It must be released. */
export class Transfer {
  /** The real numbers in an operator before the site, and after it. */
  readonly sizes: readonly [number, number];
  private readonly plan: LazyPlan;

  constructor(
    private readonly bra: SiteTensor,
    private readonly ket: SiteTensor,
    charge: Sector = VACUUM,
    site = unitOn(ket.fused.site),
    total = charge,
  ) {
    const { complex } = ket.matrix;
    const before = new OperatorLayout(bra.fused.block, ket.fused.block, charge);
    const after = new OperatorLayout(bra.matrix.columns, ket.matrix.columns, total);
    this.sizes = [(complex ? 2 : 1) * before.length, (complex ? 2 : 1) * after.length];
    const stack = { layout: before, count: 1, buffer: Slot.rowOperators, base: 0 };
    const terms = [{ block: { stack, first: 0, adjoint: false, scale: 1 }, site }];
    const target = { layout: after, count: 1, buffer: Slot.result, base: 0 };
    this.plan = renormalizationBy(bra, ket).planned(target, { charge: total, count: 1, terms }, complex);
  }

  apply(rowOperators: Float64Array, result: Float64Array = zeros(this.sizes[1])): Float64Array {
    const buffers = buffersOf({ result, rowOperators, bra: this.bra.matrix.data, ket: this.ket.matrix.data });
    timed("transfer", () => this.plan.run(buffers));
    return result;
  }

  release(): void {
    this.plan.release();
  }
}

/** The transfer matrix of a whole cell. It must be released. */
export class CellTransfer {
  readonly size: number;
  private readonly transfers: Transfer[];
  private readonly inner: Float64Array[];

  /** The tensors are in the order in which the operator passes them. */
  constructor(bras: readonly SiteTensor[], kets: readonly SiteTensor[], charge: Sector = VACUUM) {
    this.transfers = bras.map((bra, i) => new Transfer(bra, kets[i], charge));
    this.size = this.transfers[0].sizes[0];
    this.inner = this.transfers.slice(1).map(({ sizes }) => zeros(sizes[0]));
  }

  readonly apply: LinearMap = (operator, image) => {
    this.transfers.reduce((before, transfer, i) => transfer.apply(before, this.inner[i] ?? image), operator);
  };

  /** The operator itself, and then what it is after each site. */
  images(operator: Float64Array): Float64Array[] {
    const images = [operator];
    for (const transfer of this.transfers) images.push(transfer.apply(images[images.length - 1]));
    return images;
  }

  release(): void {
    for (const transfer of this.transfers) transfer.release();
  }
}

/** Lends something that must be released to some work. */
export function using<Held extends { release(): void }, Value>(held: Held, work: (held: Held) => Value): Value {
  try {
    return work(held);
  } finally {
    held.release();
  }
}
