/** Changes of orbitals. A `rotation` is K × K by rows, with the coefficient of the input's orbital p in the new orbital k. */
import { singularValues } from "../kernel/index.js";
import { DenseMatrix, transformedIndices } from "../tensor/dense-matrix.js";
import { type Integrals, integralsFromArrays } from "./integrals.js";

/** Takes an array whose indices all run over a state's rotated orbitals to the input's orbitals. */
export function rotatedBack(array: Float64Array, rotation: Float64Array | undefined): Float64Array {
  if (rotation === undefined) return array;
  const size = Math.round(Math.sqrt(rotation.length));
  return transformedIndices(array, new DenseMatrix(size, size, rotation));
}

/** The same restricted Hamiltonian in the new orbitals, each of which keeps the irrep of its number. */
export function rotatedIntegrals(integrals: Integrals, rotation: Float64Array | undefined): Integrals {
  if (rotation === undefined) return integrals;
  const { orbitals: size, irreps, constant } = integrals;
  const inverse = DenseMatrix.from(size, size, (k, p) => rotation[p * size + k]).data;
  const { one, two } = integrals.unpacked();
  return integralsFromArrays(irreps, constant, rotatedBack(one, inverse), rotatedBack(two, inverse));
}

/**
 * The orthogonal matrix that is nearest to a square one, among those that join only a row and a column of the same label:
 * U Vᵀ of each block's singular-value decomposition. `least` is the smallest singular value.
 */
export function nearestOrthogonal(
  matrix: DenseMatrix,
  rowLabels: ArrayLike<number>,
  columnLabels = rowLabels,
): { orthogonal: DenseMatrix; least: number } {
  const orthogonal = new DenseMatrix(matrix.rows, matrix.columns);
  let least = Infinity;
  for (const label of new Set(Array.from(rowLabels))) {
    const [rows, columns] = [rowLabels, columnLabels].map((labels) =>
      Array.from(labels).flatMap((each, index) => (each === label ? [index] : [])),
    );
    const { length: size } = rows;
    const [{ u, values, vt }] = singularValues([
      DenseMatrix.from(size, size, (i, j) => matrix.at(rows[i], columns[j])),
    ]);
    const block = new DenseMatrix(size, size, u).times(new DenseMatrix(size, size, vt));
    rows.forEach((row, i) =>
      columns.forEach((column, j) => (orthogonal.data[row * matrix.columns + column] = block.at(i, j))),
    );
    least = Math.min(least, ...values);
  }
  return { orthogonal, least };
}

/** For each orbital of one list of irreps, the one of another list that has the same place among those of its irrep. */
export function matchByIrrep(from: ArrayLike<number>, to: ArrayLike<number>): number[] | undefined {
  const free = Array.from(to);
  const matched = Array.from(from, (irrep) => {
    const place = free.indexOf(irrep);
    if (place >= 0) free[place] = -1;
    return place;
  });
  return from.length === to.length && !matched.includes(-1) ? matched : undefined;
}
