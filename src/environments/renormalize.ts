/** Renormalisation: the operators of block ⊗ site in the truncated basis of the next bond. */
import { type HostArray, type KernelBuffer, type Operand, type Precision, release, timed } from "../kernel/index.js";
import { divisionFrom, ownCount, ownOperators } from "../parallel/division.js";
import type { SiteTensor } from "../states/site-tensor.js";
import type { Sums } from "../tensor/operator-sums.js";
import { Slot } from "../tensor/planning.js";
import { type Recipe, Renormalization, type SharedOperators } from "../tensor/renormalization.js";
import { picked, WeightTable } from "../tensor/weights.js";
import { assemble, type Branch, cutRanges, type EnlargedBlock } from "./enlarged-block.js";
import { Environment } from "./environment.js";

export function inPrecision(precision: Precision, data: Float64Array): HostArray {
  return precision === "double" ? data : new Float32Array(data);
}

/** Plans braᵀ O ket for operators O on an enlarged block. */
export function renormalizationBy(bra: SiteTensor, ket: SiteTensor): Renormalization {
  const shapeOf = ({ fused, matrix }: SiteTensor) => ({ fused, layout: matrix.layout });
  return new Renormalization(shapeOf(bra), shapeOf(ket));
}

/** Where the arrays of operators come from. */
export interface OperatorAllocator {
  readonly precision: Precision;
  sums(length: number): KernelBuffer;
  /** Gives the environment its array. */
  result(environment: Environment): Operand;
}

/** Makes the environment of the next bond: each operator of the enlarged block, between two isometries. */
export function renormalize(
  block: EnlargedBlock,
  bra: SiteTensor,
  ket: SiteTensor,
  allocator: OperatorAllocator,
): void {
  const { side, hermitian, numbers, complex } = block.environment;
  const { precision } = allocator;
  const operatorSums = block.newSums();
  const table = new WeightTable();
  const [rows, columns] = [bra.matrix.columns, ket.matrix.columns];
  const next = timed("plan", () => new Environment(side, block.mpoSectors, rows, columns, hermitian, complex));
  const recipes = timed("plan", () => recipesOf(block, next, operatorSums, table));
  // The sums come first, so that the messages between ranks are gone before the result takes its room.
  const mixed = operatorSums.run(precision, { rowOperators: numbers }, (length) => allocator.sums(length));
  const result = allocator.result(next);
  timed("renormalize", () => {
    const weights = table.fill(precision);
    const braData = inPrecision(precision, bra.matrix.data);
    const ketData = bra === ket ? braData : inPrecision(precision, ket.matrix.data);
    const contents = { result, bra: braData, ket: ketData, rowOperators: numbers, mixed, weights };
    renormalizationBy(bra, ket).run(recipes, contents, complex, (length) => allocator.sums(length));
    release(weights);
  });
  mixed.release();
}

/** For the stacks of the next environment that this rank has some of. */
export function recipesOf(block: EnlargedBlock, next: Environment, operatorSums: Sums, table: WeightTable): Recipe[] {
  const all = block.independentSectors().map(({ mpoSector }) => recipeOf(block, next, mpoSector, operatorSums, table));
  return all.filter(({ target }) => target.count > 0);
}

/** A sum is formed before the rotation if it shrinks the stack, and after it if it spreads a few operators over many. Every rank would have to rotate those few. */
function recipeOf(
  block: EnlargedBlock,
  next: Environment,
  mpoSector: number,
  operatorSums: Sums,
  table: WeightTable,
): Recipe {
  const target = next.stack(mpoSector, Slot.result);
  const [{ charge }, { division }] = [target.layout, target];
  const early: Branch[] = [];
  const shared: SharedOperators[] = [];
  for (const branch of target.layout.length === 0 ? [] : block.branches(mpoSector)) {
    const { source, site, weights, first } = branch;
    if (weights === undefined || 2 * weights.columns * (division?.rank.size ?? 1) >= weights.rows) {
      early.push(branch);
      continue;
    }
    const operators = assemble(
      [{ source, site, weights: undefined }],
      charge,
      weights.columns,
      operatorSums,
      undefined,
    );
    const rows = division && ownOperators(divisionFrom(division, first, weights.rows), weights.rows);
    if (rows?.length === 0) continue;
    const own = rows ? picked(weights, rows, ownOperators(undefined, weights.columns)) : weights;
    shared.push({ operators, first: ownCount(division, first), weights: own, weightOffset: table.place(own) });
  }
  const ranges = cutRanges(early, 0, block.mpoSectors[mpoSector].count).map(({ from, to, parts }) =>
    assemble(parts, charge, to - from, operatorSums, divisionFrom(division, from, to - from)),
  );
  return { target, ranges: ranges.filter(({ count }) => count > 0), shared };
}
