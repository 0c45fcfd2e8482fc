// Each function takes a batch, which the native kernel spreads over its threads, largest matrix first.
import { backend } from "./backend.js";
import { temporaryZeros } from "./memory.js";
import type { Eigensystem, Matrix, OrthogonalFactors, SingularSystem, SymmetricMatrix } from "./types.js";

/** The inner dimension of a matrix's thin factors, once its size has been checked. */
function innerOf(rows: number, columns: number, data: Float64Array): number {
  if (rows >>> 0 !== rows || columns >>> 0 !== columns || data.length < rows * columns) {
    throw new RangeError(`${data.length} elements do not make a ${rows}×${columns} matrix`);
  }
  return Math.min(rows, columns);
}

/** With `complex`, of Hermitian matrices. */
export function symmetricEigen(matrices: readonly SymmetricMatrix[], complex = false): Eigensystem[] {
  const jobs = matrices.map(({ size, data }) => {
    const values = temporaryZeros(innerOf(size, size, data));
    return { rows: size, columns: size, data, values, vectors: temporaryZeros((complex ? 2 : 1) * size * size) };
  });
  if (complex) backend().hermitianEigen(jobs);
  else backend().symmetricEigen(jobs);
  return jobs.map(({ values, vectors }) => ({ values, vectors }));
}

/** The q of the thin QR of complex matrices. */
export function unitaryFactors(matrices: readonly Matrix[]): Pick<OrthogonalFactors, "q">[] {
  const jobs = matrices.map(({ rows, columns, data }) => {
    return { rows, columns, data, q: temporaryZeros(2 * rows * innerOf(rows, columns, data)) };
  });
  backend().unitaryFactor(jobs);
  return jobs.map(({ q }) => ({ q }));
}

/** Thin QR. The columns of q are orthonormal whatever the rank. */
export function orthogonalFactors(matrices: readonly Matrix[]): OrthogonalFactors[] {
  const jobs = matrices.map(({ rows, columns, data }) => {
    const inner = innerOf(rows, columns, data);
    return { rows, columns, data, q: temporaryZeros(rows * inner), r: temporaryZeros(inner * columns) };
  });
  backend().orthogonalFactors(jobs);
  return jobs.map(({ q, r }) => ({ q, r }));
}

/** Thin SVD. The columns of u and the rows of vt are orthonormal whatever the rank. */
export function singularValues(matrices: readonly Matrix[]): SingularSystem[] {
  const jobs = matrices.map(({ rows, columns, data }) => {
    const inner = innerOf(rows, columns, data);
    return {
      rows,
      columns,
      data,
      u: temporaryZeros(rows * inner),
      values: temporaryZeros(inner),
      vt: temporaryZeros(inner * columns),
    };
  });
  backend().singularValues(jobs);
  return jobs.map(({ u, values, vt }) => ({ u, values, vt }));
}
