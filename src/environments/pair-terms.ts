/** Pairs the operators of the two enlarged blocks of a window into the terms of its effective operator. */
import { particlesOf, type Sector } from "../symmetry/sector.js";
import type { PairTerm } from "../tensor/superblock.js";
import { chargeOf, shifted } from "../tensor/operator-stack.js";
import type { OperatorSums } from "../tensor/operator-sums.js";
import { rowsOf, transposedWeights } from "../tensor/weights.js";
import { assemble, type Branch, cutRanges, type EnlargedBlock, type Part, partOf } from "./enlarged-block.js";

interface TermKind {
  readonly plainOnRows: boolean;
  readonly rowCharge: Sector;
  readonly columnCharge: Sector;
  readonly plusAdjoint: boolean;
}

/** The operators of a pair term before they are summed: one plain part on one side, and its partners on the other. */
interface UnsummedTerm {
  readonly kind: TermKind;
  readonly plain: Part;
  readonly partners: Part[];
  readonly count: number;
}

/**
 * A moved sum makes a pair term of its own, with two products and their fixed costs in place of one. A rank's share moves
 * a little sooner, since the sums that stay set its peak memory.
 */
const [MOVE_COST, SHARED_MOVE_COST] = [2, 1.7];

/**
 * Writes the operator across two enlarged blocks with as few products as it can.
 *
 * On its complementary side a pair operator is P_ij ⊗ 1 + Σ_k v_ijkt a_k ⊗ a_t. Forming that sum would cost as much
 * as enlarging all K² of them. So the integrals are moved to the other side, where Σ_ij v_ijkt A_ij is one of only
 * K operators, and every stack of K² operators is used as it is stored.
 */
export function pairTermsOf(rows: EnlargedBlock, columns: EnlargedBlock, operatorSums: OperatorSums): PairTerm[] {
  const unsummed = new UnsummedTerms(
    rows.mpoSectors.some(({ transient }) => transient !== undefined) ? SHARED_MOVE_COST : MOVE_COST,
  );
  const whole: PairTerm[] = [];
  for (const { mpoSector, plusAdjoint } of rows.independentSectors()) {
    const onRows = rows.branches(mpoSector);
    const onColumns = columns.branches(mpoSector);
    const plainOnRows = (coverage(onRows) - coverage(onColumns) || onColumns.length - onRows.length) <= 0;
    const kind = {
      plainOnRows,
      rowCharge: rows.chargeOf(mpoSector),
      columnCharge: columns.chargeOf(mpoSector),
      plusAdjoint,
    };
    // One channel with many branches on both sides would otherwise cost the product of their numbers.
    const isDense = (branches: readonly Branch[]): boolean =>
      branches.length > 1 && branches.every(({ weights }) => !weights);
    if (rows.mpoSectors[mpoSector].count === 1 && isDense(onRows) && isDense(onColumns)) {
      whole.push({
        rows: assemble(onRows, kind.rowCharge, 1, operatorSums),
        columns: assemble(onColumns, kind.columnCharge, 1, operatorSums),
        plusAdjoint,
      });
      continue;
    }
    const plainBranches = plainOnRows ? onRows : onColumns;
    for (const plain of plainBranches) {
      const span = coverage(plainBranches.filter(({ site }) => site === plain.site));
      unsummed.pair(kind, plain, span, plainOnRows ? onColumns : onRows);
    }
  }
  const summed = unsummed.all.map(
    ({ kind: { plainOnRows, rowCharge, columnCharge, plusAdjoint }, plain, partners, count }) => ({
      rows: assemble(plainOnRows ? [plain] : partners, rowCharge, count, operatorSums),
      columns: assemble(plainOnRows ? partners : [plain], columnCharge, count, operatorSums),
      plusAdjoint,
    }),
  );
  return [...whole, ...summed];
}

class UnsummedTerms {
  readonly all: UnsummedTerm[] = [];
  /** Those that take moved sums, by the first element of their plain stack. */
  private readonly moved = new Map<number, UnsummedTerm[]>();

  constructor(private readonly moveCost: number) {}

  /** `span` is the coverage of all plain branches with this one's site operator. */
  pair(kind: TermKind, plain: Branch, span: number, others: readonly Branch[]): void {
    const end = plain.first + plain.count;
    const staying: Branch[] = [];
    for (const other of others) {
      const from = Math.max(plain.first, other.first);
      const to = Math.min(end, other.first + other.count);
      if (from >= to) continue;
      const { weights } = other;
      if (
        weights === undefined ||
        plain.weights !== undefined ||
        this.moveCost * sourcesWith(other, others) + 2 >= span
      ) {
        staying.push(other);
        continue;
      }
      this.takingSumsOf(other, weights.columns, kind).partners.push({
        source: shifted(plain.source, from - plain.first, other.source.scale),
        site: plain.site,
        weights: transposedWeights(rowsOf(weights, from - other.first, to - from)),
      });
    }
    for (const { from, to, parts } of cutRanges(staying, plain.first, end)) {
      if (parts.length > 0) this.all.push({ kind, plain: partOf(plain, from, to), partners: parts, count: to - from });
    }
  }

  /** The term whose plain part is the `count` operators that a branch sums. */
  private takingSumsOf({ source, site }: Branch, count: number, kind: TermKind): UnsummedTerm {
    const { stack, first, adjoint } = source;
    const candidates = this.moved.get(stack.base) ?? [];
    for (const term of candidates) {
      const known = term.plain.source;
      const sameSource = known.stack.buffer === stack.buffer && known.first === first && known.adjoint === adjoint;
      const sameKind = term.kind.rowCharge === kind.rowCharge && term.kind.plusAdjoint === kind.plusAdjoint;
      if (sameSource && sameKind && term.plain.site === site && term.count === count) return term;
    }
    const plain = { source: { stack, first, adjoint, scale: 1 }, site, weights: undefined };
    const term = { kind: { ...kind, plainOnRows: !kind.plainOnRows }, plain, partners: [], count };
    candidates.push(term);
    this.moved.set(stack.base, candidates);
    this.all.push(term);
    return term;
  }
}

/** Least for the side whose branches divide the MPO sector among them, with no sums to form. */
function coverage(branches: readonly Branch[]): number {
  return branches.reduce((sum, { count, weights }) => sum + (weights === undefined ? count : 2 * count), 0);
}

/** A rank's own and foreign single operators are two MPO sectors, and a sum over both stays or moves as one. */
function sourcesWith(branch: Branch, branches: readonly Branch[]): number {
  const charge = chargeOf(branch.source);
  const isSibling = (other: Branch): boolean =>
    other === branch ||
    (particlesOf(charge) % 2 !== 0 && other.site === branch.site && chargeOf(other.source) === charge);
  return branches.reduce((sum, other) => sum + (isSibling(other) ? (other.weights?.columns ?? 0) : 0), 0);
}
