/**
 * The fewest channels that a bond needs: the terms that cross it form a matrix between the subproducts of its two sides, and
 * Gaussian elimination with complete pivoting writes that as Σ_w L_w R_wᵀ. Each L_w is about as large as its subproduct, and
 * R_w as its pivot, so couplings that decay by many orders of magnitude lose no digits.
 */
import { type Sector, VACUUM } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { MpoSector } from "../mpo.js";
import type { Product } from "./operator-sum.js";
import { EMPTY, scalarWeight, subproductsOf } from "./subproducts.js";

/** The operator `index` of an MPO sector, with a weight. */
export type WeightedOperator = readonly [mpoSector: number, index: number, weight: number];

/** One side of a bond. */
export interface LatticeBlock {
  readonly has: (place: number) => boolean;
  /** The MPO sectors whose operator on this side is the unit, and the sum of all terms inside; −1 where there is none. */
  readonly unit: number;
  readonly inside: number;
  /** By subproduct: an operator in the span of the channels has Σ weight × (its coefficient of the subproduct) of each. */
  readonly duals: ReadonlyMap<string, readonly WeightedOperator[]>;
}

export interface LatticeBond extends Readonly<Record<"left" | "right", LatticeBlock>> {
  readonly mpoSectors: readonly MpoSector[];
}

type SparseByKey = Map<string, number>;

/** A pivot below this fraction of the first is rounding error. */
const NEGLIGIBLE = 1e-13;

/** Overwrites the matrix, which is by left subproduct and then by right. Gives the duals of each channel's two operators. */
function eliminate(matrix: Map<string, SparseByKey>): Record<"left" | "right", SparseByKey>[] {
  const found: { left: SparseByKey; right: SparseByKey; column: SparseByKey; row: SparseByKey }[] = [];
  const subtract = (from: SparseByKey, scale: number, vector: SparseByKey): void => {
    if (scale !== 0) for (const [key, value] of vector) from.set(key, (from.get(key) ?? 0) - scale * value);
  };
  for (let least = 0; ;) {
    let best = { rowKey: "", columnKey: "", pivot: least };
    for (const [rowKey, row] of matrix) {
      for (const [columnKey, pivot] of row)
        if (Math.abs(pivot) > Math.abs(best.pivot)) best = { rowKey, columnKey, pivot };
    }
    const { rowKey, columnKey, pivot } = best;
    const row = matrix.get(rowKey);
    if (row === undefined) return found;
    least ||= NEGLIGIBLE * Math.abs(pivot);
    matrix.delete(rowKey);
    const column = new Map([...matrix].map(([key, other]) => [key, (other.get(columnKey) ?? 0) / pivot]));
    for (const [key, other] of matrix) {
      subtract(other, column.get(key) ?? 0, row);
      other.delete(columnKey);
    }
    const [left, right] = [new Map([[rowKey, 1]]), new Map([[columnKey, 1 / pivot]])];
    for (const earlier of found) {
      subtract(left, earlier.column.get(rowKey) ?? 0, earlier.left);
      subtract(right, (earlier.row.get(columnKey) ?? 0) / pivot, earlier.right);
    }
    found.push({ left, right, column, row });
  }
}

/** The channels of a bond, for products with at least one factor. Places below 0 lie at the left end. */
export function channelsOf(
  symmetry: Symmetry,
  products: readonly Product[],
  rightPlaces: readonly number[],
): LatticeBond {
  const onRight = new Set(rightPlaces);
  const has = { left: (place: number) => !onRight.has(place), right: (place: number) => onRight.has(place) };
  const matrices = new Map<Sector, Map<string, SparseByKey>>();
  const hasTerms = { left: false, right: false };
  for (const product of products) {
    const side = has.left(product.factors[0].place) ? "left" : "right";
    if (product.factors.every(({ place }) => has[side](place))) {
      hasTerms[side] = true;
      continue;
    }
    for (const left of subproductsOf(symmetry, product, has.left)) {
      for (const right of subproductsOf(symmetry, product, has.right)) {
        const weight = scalarWeight(symmetry, product, [left, EMPTY, right]);
        if (weight === 0) continue;
        const matrix = matrices.get(left.charge) ?? new Map<string, SparseByKey>();
        const row = matrix.get(left.key) ?? new Map<string, number>();
        matrices.set(left.charge, matrix.set(left.key, row.set(right.key, weight)));
      }
    }
  }

  const mpoSectors: MpoSector[] = [];
  const unitOn = (unit: "left" | "right", isNeeded: boolean): number =>
    isNeeded
      ? mpoSectors.push({ charge: VACUUM, count: 1, adjointOf: undefined, local: true, unit, skipsUnit: true }) - 1
      : -1;
  const units = { left: unitOn("left", hasTerms.right), right: unitOn("right", hasTerms.left) };
  const duals = { left: new Map<string, WeightedOperator[]>(), right: new Map<string, WeightedOperator[]>() };
  for (const [charge, matrix] of matrices) {
    const channels = eliminate(matrix);
    const mpoSector = mpoSectors.push({ charge, count: channels.length, adjointOf: undefined, local: false }) - 1;
    for (const side of ["left", "right"] as const) {
      channels.forEach((channel, index) => {
        for (const [key, weight] of channel[side])
          duals[side].set(key, [...(duals[side].get(key) ?? []), [mpoSector, index, weight]]);
      });
    }
  }
  return {
    mpoSectors,
    left: { has: has.left, unit: units.left, inside: units.right, duals: duals.left },
    right: { has: has.right, unit: units.right, inside: units.left, duals: duals.right },
  };
}
