/** Pairs the operators of the two enlarged blocks of a window into the terms of its effective operator. */
import { type Division, divisionFrom } from "../parallel/division.js";
import type { Sector } from "../symmetry/sector.js";
import type { PairTerm } from "../tensor/superblock.js";
import { shifted } from "../tensor/operator-stack.js";
import type { Sums } from "../tensor/operator-sums.js";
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
  /** Which rank applies each of them. */
  readonly division: Division | undefined;
}

/** A moved sum makes a pair term of its own, with two products and their fixed costs in place of one. */
const MOVE_COST = 2;

/**
 * Writes the operator across two enlarged blocks with as few products as it can.
 *
 * On its complementary side a pair operator is P_ij ⊗ 1 + Σ_k v_ijkt a_k ⊗ a_t. Forming that sum would cost as much
 * as enlarging all K² of them. So the integrals are moved to the other side, where Σ_ij v_ijkt A_ij is one of only
 * K operators, and every stack of K² operators is used as it is stored.
 */
export function pairTermsOf(rows: EnlargedBlock, columns: EnlargedBlock, operatorSums: Sums): PairTerm[] {
  const unsummed = new UnsummedTerms();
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
    const { count, division } = rows.mpoSectors[mpoSector];
    if (count === 1 && isDense(onRows) && isDense(onColumns)) {
      whole.push({
        rows: assemble(onRows, kind.rowCharge, 1, operatorSums, division),
        columns: assemble(onColumns, kind.columnCharge, 1, operatorSums, division),
        plusAdjoint,
      });
      continue;
    }
    const plainBranches = plainOnRows ? onRows : onColumns;
    for (const plain of plainBranches) {
      const span = coverage(plainBranches.filter(({ site }) => site === plain.site));
      unsummed.pair(kind, plain, span, plainOnRows ? onColumns : onRows, division);
    }
  }
  const summed = unsummed.all.map(
    ({ kind: { plainOnRows, rowCharge, columnCharge, plusAdjoint }, plain, partners, count, division }) => ({
      rows: assemble(plainOnRows ? [plain] : partners, rowCharge, count, operatorSums, division),
      columns: assemble(plainOnRows ? partners : [plain], columnCharge, count, operatorSums, division),
      plusAdjoint,
    }),
  );
  return [...whole, ...summed].filter((term) => term.rows.count > 0);
}

class UnsummedTerms {
  readonly all: UnsummedTerm[] = [];
  /** Those that take moved sums, by the MPO sector of their plain stack. */
  private readonly moved = new Map<number | undefined, UnsummedTerm[]>();

  /** `span` is the coverage of all plain branches with this one's site operator, and `division` is that of their MPO sector. */
  pair(kind: TermKind, plain: Branch, span: number, others: readonly Branch[], division: Division | undefined): void {
    const end = plain.first + plain.count;
    const staying: Branch[] = [];
    for (const other of others) {
      const from = Math.max(plain.first, other.first);
      const to = Math.min(end, other.first + other.count);
      if (from >= to) continue;
      const { weights } = other;
      if (weights === undefined || plain.weights !== undefined || MOVE_COST * weights.columns + 2 >= span) {
        staying.push(other);
        continue;
      }
      this.takingSumsOf(other, weights.columns, kind, divisionFrom(division, from, 1)).partners.push({
        source: shifted(plain.source, from - plain.first, other.source.scale),
        site: plain.site,
        weights: transposedWeights(rowsOf(weights, from - other.first, to - from)),
      });
    }
    for (const { from, to, parts } of cutRanges(staying, plain.first, end)) {
      if (parts.length === 0) continue;
      const [count, part] = [to - from, partOf(plain, from, to)];
      this.all.push({ kind, plain: part, partners: parts, count, division: divisionFrom(division, from, count) });
    }
  }

  /** The term whose plain part is the `count` operators that a branch sums. Their owners apply it, and the unit goes by `ofUnit`. */
  private takingSumsOf(
    { source, site }: Branch,
    count: number,
    kind: TermKind,
    ofUnit: Division | undefined,
  ): UnsummedTerm {
    const { stack, first, adjoint } = source;
    const candidates = this.moved.get(stack.mpoSector) ?? [];
    for (const term of candidates) {
      const known = term.plain.source;
      const sameSource = known.stack.buffer === stack.buffer && known.first === first && known.adjoint === adjoint;
      const sameKind = term.kind.rowCharge === kind.rowCharge && term.kind.plusAdjoint === kind.plusAdjoint;
      if (sameSource && sameKind && term.plain.site === site && term.count === count) return term;
    }
    const plain = { source: { stack, first, adjoint, scale: 1 }, site, weights: undefined };
    const division = divisionFrom(stack.division, first, count) ?? ofUnit;
    const term = { kind: { ...kind, plainOnRows: !kind.plainOnRows }, plain, partners: [], count, division };
    candidates.push(term);
    this.moved.set(stack.mpoSector, candidates);
    this.all.push(term);
    return term;
  }
}

/** Least for the side whose branches divide the MPO sector among them, with no sums to form. */
function coverage(branches: readonly Branch[]): number {
  return branches.reduce((sum, { count, weights }) => sum + (weights === undefined ? count : 2 * count), 0);
}
