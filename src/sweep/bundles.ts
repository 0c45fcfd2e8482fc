import type { Sector } from "../symmetry/sector.js";
import type { Mixer } from "../tensor/mixer.js";
import type { Bundle } from "../tensor/sandwich.js";
import type { SiteOperator } from "../tensor/site.js";
import { rowsOf, transposedWeights } from "../tensor/weights.js";
import { assemble, type Branch, cutRanges, type EnlargedBlock, type Part, partOf } from "./enlarged-block.js";

/** The operators of a bundle before they are summed: one plain part on one side, and its partners on the other. */
interface Draft {
  readonly plainOnRows: boolean;
  readonly plain: Part;
  readonly partners: Part[];
  readonly count: number;
  readonly rowCharge: Sector;
  readonly columnCharge: Sector;
  readonly plusAdjoint: boolean;
}

/**
 * Writes the operator across two enlarged blocks with as few products as it can.
 *
 * On its complementary side a pair operator is P_ij ⊗ 1 + Σ_k v_ijkt a_k ⊗ a_t. Forming that sum would cost as much
 * as enlarging all K² of them. So the integrals are moved to the other side, where Σ_ij v_ijkt A_ij is one of only
 * K operators, and every stack of K² operators is used as it is stored.
 */
export function bundleOperators(rows: EnlargedBlock, columns: EnlargedBlock, mixer: Mixer): Bundle[] {
  const drafts: Draft[] = [];
  const moved = new Map<SiteOperator, Map<string, Draft>>();

  for (const { family, plusAdjoint } of rows.independentFamilies()) {
    const [onRows, onColumns] = [rows.branches(family), columns.branches(family)];
    const plainOnRows = (coverage(onRows) - coverage(onColumns) || onColumns.length - onRows.length) <= 0;
    const [plainBranches, others] = plainOnRows ? [onRows, onColumns] : [onColumns, onRows];
    const common = { rowCharge: rows.chargeOf(family), columnCharge: columns.chargeOf(family), plusAdjoint };

    for (const plain of plainBranches) {
      const end = plain.first + plain.count;
      const span = coverage(plainBranches.filter(({ site }) => site === plain.site));
      const staying: Branch[] = [];
      for (const other of others) {
        const [from, to] = [Math.max(plain.first, other.first), Math.min(end, other.first + other.count)];
        if (from >= to) continue;
        const { weights, source, site } = other;
        if (weights === undefined || plain.weights !== undefined || !worthMoving(weights.columns, span)) {
          staying.push(other);
          continue;
        }
        const { stack, first, adjoint } = source;
        const key = [stack.buffer, stack.base, first, weights.columns, adjoint, common.rowCharge, plusAdjoint].join();
        const bySource = moved.get(site) ?? new Map<string, Draft>();
        moved.set(site, bySource);
        let draft = bySource.get(key);
        if (draft === undefined) {
          const bare = { source: { stack, first, adjoint, scale: 1 }, site, weights: undefined };
          draft = { ...common, plainOnRows: !plainOnRows, plain: bare, partners: [], count: weights.columns };
          bySource.set(key, draft);
          drafts.push(draft);
        }
        const part = partOf(plain, from, to);
        draft.partners.push({
          source: { ...part.source, scale: part.source.scale * source.scale },
          site: part.site,
          weights: transposedWeights(rowsOf(weights, from - other.first, to - from)),
        });
      }
      for (const { from, to, parts } of cutRanges(staying, plain.first, end)) {
        if (parts.length === 0) continue;
        drafts.push({ ...common, plainOnRows, plain: partOf(plain, from, to), partners: parts, count: to - from });
      }
    }
  }

  return drafts.map(({ plainOnRows, plain, partners, count, rowCharge, columnCharge, plusAdjoint }) => ({
    rows: assemble(plainOnRows ? [plain] : partners, rowCharge, count, mixer),
    columns: assemble(plainOnRows ? partners : [plain], columnCharge, count, mixer),
    plusAdjoint,
  }));
}

/** Least for the side whose branches divide the family among them, with no sums to form. */
function coverage(branches: readonly Branch[]): number {
  return branches.reduce((sum, { count, weights }) => sum + (weights === undefined ? count : 2 * count), 0);
}

/** A moved sum makes a bundle of its own, with two products and their fixed costs in place of one. */
function worthMoving(sources: number, channels: number): boolean {
  return 2 * sources + 2 < channels;
}
