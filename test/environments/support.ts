import type { PreconditionedOperator } from "../../src/solvers/operator.js";

/** Writes an operator out column by column. Gives the most by which it differs from its transpose, or from its `diagonal`. */
export function asymmetryAndDiagonalError(operator: PreconditionedOperator): number {
  const { size } = operator;
  const columns = Array.from({ length: size }, (_, i) => {
    const [unit, image] = [new Float64Array(size).with(i, 1), new Float64Array(size)];
    operator.apply(unit, image);
    return image;
  });
  const errors = columns.flatMap((column, i) => [
    column[i] - operator.diagonal()[i],
    ...column.map((value, j) => value - columns[j][i]),
  ]);
  return errors.reduce((worst, error) => Math.max(worst, Math.abs(error)), 0);
}
