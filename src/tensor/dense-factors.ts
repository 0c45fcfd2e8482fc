/** Decompositions of dense matrices, real or complex. */
import { type Complex, orthogonalFactors, singularValues, symmetricEigen, unitaryFactors } from "../kernel/index.js";
import { fillRandom, seededRandom } from "../solvers/random.js";
import { contract, permuted } from "./dense-contraction.js";
import { DenseTensor } from "./dense-tensor.js";

/** So many more random vectors than wanted ones make the leading subspace nearly optimal (Halko et al., SIAM Rev. 53, 217). */
const OVERSAMPLING = 6;
/** From this many times the sampled vectors on, the rows are cheaper to sample than their density matrix is to diagonalise. */
const WORTH_SAMPLING = 2;

/** Of a Hermitian matrix: descending eigenvalues, with the eigenvectors as columns. Only the first `count` are given. */
export function eigensystem(matrix: DenseTensor, count = matrix.shape[0]) {
  const [[size], { complex }] = [matrix.shape, matrix];
  const [{ values, vectors }] = symmetricEigen([{ size, data: matrix.scaled(1).data }], complex);
  const columns = permuted("ab->ba", new DenseTensor([size, size], vectors, complex));
  return { values: values.subarray(0, count), vectors: firstColumns(columns, count) };
}

/** With columns of zeros, if it has too few. */
export function firstColumns(matrix: DenseTensor, count: number): DenseTensor {
  const [[rows, columns], { data }] = [matrix.shape, matrix];
  if (count === columns) return matrix;
  const [result, shared] = [DenseTensor.zeros([rows, count], matrix.complex), Math.min(count, columns)];
  for (let row = 0; row < data.length / columns; row++)
    for (let j = 0; j < shared; j++) result.data[row * count + j] = data[row * columns + j];
  return result;
}

/** f(A) of a Hermitian matrix. A real one needs a real f. */
export function functionOf(matrix: DenseTensor, f: (eigenvalue: number) => Complex): DenseTensor {
  const { values, vectors } = eigensystem(matrix);
  const diagonal = DenseTensor.zeros(matrix.shape, matrix.complex);
  values.forEach((value, i) => {
    const [real, imaginary] = f(value);
    diagonal.data[i * (values.length + 1)] = real;
    if (matrix.complex) diagonal.data[diagonal.size + i * (values.length + 1)] = imaginary;
  });
  return contract("ab,cb*->ac", contract("ab,bc->ac", vectors, diagonal), vectors);
}

/** The Q of a thin QR decomposition. Its columns are orthonormal whatever the rank. */
export function spanningColumns({ shape: [rows, columns], data, complex }: DenseTensor): DenseTensor {
  const [{ q }] = (complex ? unitaryFactors : orthogonalFactors)([{ rows, columns, data }]);
  return new DenseTensor([rows, Math.min(rows, columns)], q, complex);
}

/** The Q whose R has a positive diagonal. For a matrix that is nearly an isometry, it is near that matrix. */
export function orthonormalized(matrix: DenseTensor): DenseTensor {
  const q = spanningColumns(matrix);
  const [r, [, columns]] = [contract("ab*,ac->bc", q, matrix), q.shape];
  const phases = DenseTensor.identity(columns, q.complex);
  for (let at = 0; at < r.size; at += columns + 1) {
    const parts = [r.data[at], r.complex ? r.data[r.size + at] : 0];
    const length = Math.hypot(parts[0], parts[1]);
    if (length === 0) continue;
    phases.data[at] = parts[0] / length;
    if (r.complex) phases.data[r.size + at] = parts[1] / length;
  }
  return contract("ab,bc->ac", q, phases);
}

/** The isometry W with the largest Re Tr W†A, which is U V† for A = U S V†. A has at least as many rows as columns. */
export function polarFactor(matrix: DenseTensor): DenseTensor {
  if (!matrix.complex) {
    const [rows, columns] = matrix.shape;
    const [{ u, vt }] = singularValues([{ rows, columns, data: matrix.data }]);
    return contract("ab,bc->ac", matrix.withData(u), new DenseTensor([columns, columns], vt, false));
  }
  // The kernel has no complex SVD. A + iB stands as [[A, −B], [B, A]], whose polar factor has the same form at full rank.
  const [[rows, columns], { data, size }] = [matrix.shape, matrix];
  const real = DenseTensor.empty([2 * rows, 2 * columns], false);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      const [upper, lower] = [2 * i * columns + j, 2 * (i + rows) * columns + j];
      real.data[upper] = real.data[lower + columns] = data[i * columns + j];
      real.data[upper + columns] = -(real.data[lower] = data[size + i * columns + j]);
    }
  }
  // Where the rank is not full, only the directions that have weight keep that form. The mean of the two copies is right in
  // those, and orthonormalising from the strongest direction down mends the others.
  const [{ data: factor }, mean] = [polarFactor(real), DenseTensor.empty(matrix.shape, true)];
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      const [upper, lower] = [2 * i * columns + j, 2 * (i + rows) * columns + j];
      mean.data[i * columns + j] = (factor[upper] + factor[lower + columns]) / 2;
      mean.data[size + i * columns + j] = (factor[lower] - factor[upper + columns]) / 2;
    }
  }
  const { vectors } = eigensystem(contract("ab*,ac->bc", matrix, matrix));
  return contract("ab,cb*->ac", orthonormalized(contract("ab,bc->ac", mean, vectors)), vectors);
}

/** The first `count` left singular vectors as columns, also if they have no weight, and their squared singular values. */
export function leadingColumns(matrix: DenseTensor, count: number): { basis: DenseTensor; weights: Float64Array } {
  const [[rows, columns], samples] = [matrix.shape, count + OVERSAMPLING];
  if (rows <= WORTH_SAMPLING * samples) {
    const { values, vectors } = eigensystem(contract("ab,cb*->ac", matrix, matrix), count);
    return { basis: vectors, weights: values };
  }
  let sampled = firstColumns(matrix, Math.max(count, columns));
  if (columns > WORTH_SAMPLING * samples) {
    // One step of subspace iteration from random vectors, which are the same for every matrix of this shape.
    const random = DenseTensor.empty([columns, samples], matrix.complex);
    fillRandom(random.data, seededRandom(rows, columns));
    const first = spanningColumns(contract("ab,bc->ac", matrix, random));
    sampled = contract("ab,cb*->ac", matrix, contract("ac*,ab->cb", first, matrix));
  }
  const span = spanningColumns(sampled);
  const projected = contract("ac*,ab->cb", span, matrix);
  const { values, vectors } = eigensystem(contract("ab,cb*->ac", projected, projected), count);
  return { basis: contract("ab,bc->ac", span, vectors), weights: values };
}
