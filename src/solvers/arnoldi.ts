/**
 * The eigenvalue of largest modulus of a real matrix with no symmetry, by Arnoldi's method with thick restarts. A complex
 * matrix is a real one on the two parts of its vectors, and then has the conjugate of each eigenvalue too.
 */
import { allocate, combine, type Complex, dot, dots, release, zeros } from "../kernel/index.js";
import { type Eigenpair, largestEigenpairs } from "./schur.js";

export type LinearMap = (vector: Float64Array, image: Float64Array) => void;

/** The basis restarts at so many vectors, and keeps the span of so many Ritz vectors. */
const [ARNOLDI_LIMIT, KEPT] = [30, 10];
/** The small eigenproblem costs as much as many small products, so it is solved only at these sizes and at the limit. */
const CHECKED_SIZES = [4, 12];
const MOST_RESTARTS = 200;
/** A next direction that is this much shorter than the image is rounding error. */
const EXHAUSTED = 1e-13;

/** Removes from a vector its parts along an orthonormal basis. Gives those, and then the length of the rest, which it scales to 1. */
function orthonormalize(vector: Float64Array, basis: readonly Float64Array[], least: number): number[] {
  const parts = basis.map(() => 0);
  const whole = Math.sqrt(dot(vector, vector));
  let length = whole;
  for (let pass = 0, before = Infinity; pass < 2 && basis.length > 0 && length < Math.SQRT1_2 * before; pass++) {
    const overlaps = dots(basis, vector);
    overlaps.forEach((overlap, i) => ((parts[i] += overlap), (overlaps[i] = -overlap)));
    combine(vector, basis, overlaps, 1);
    [before, length] = [length, Math.sqrt(dot(vector, vector))];
  }
  if (!(length > least * whole)) return [...parts, 0];
  combine(vector, [], [], 1 / length);
  return [...parts, length];
}

/** Gives the image of the basis's last vector as a column of the Hessenberg matrix. The basis gains a pooled vector, if any is new. */
export function arnoldiStep(map: LinearMap, basis: Float64Array[]): number[] {
  const image = allocate(basis[0].length);
  map(basis[basis.length - 1], image);
  const column = orthonormalize(image, basis, EXHAUSTED);
  if (column[basis.length] > 0) basis.push(image);
  else release(image);
  return column;
}

/** The vector has length 1, and is the real part of the eigenvector. `tolerance` says how small the residual must be for a value. */
export function dominantEigenpair(
  map: LinearMap,
  start: Float64Array,
  tolerance: (modulus: number) => number,
): { value: Complex; vector: Float64Array } {
  let basis = [allocate(start.length)];
  combine(basis[0], [start], [1 / Math.sqrt(dot(start, start))], 0);
  let columns: number[][] = [];
  try {
    for (let restarts = 0; ;) {
      const size = columns.push(arnoldiStep(map, basis));
      if (size < basis.length && size < ARNOLDI_LIMIT && (restarts > 0 || !CHECKED_SIZES.includes(size))) continue;
      const pairs = largestEigenpairs(size, (i, j) => columns[j][i] ?? 0, size < ARNOLDI_LIMIT ? 1 : KEPT);
      const [{ value, vector: weights }] = pairs;
      const residual = columns[size - 1][size] * Math.hypot(weights[0][size - 1], weights[1][size - 1]);
      if (residual <= tolerance(Math.hypot(...value)) || restarts === MOST_RESTARTS) {
        const vector = zeros(start.length);
        combine(vector, basis.slice(0, size), weights[0], 0);
        combine(vector, [], [], 1 / Math.hypot(...weights[0]));
        return { value, vector };
      }
      if (size < ARNOLDI_LIMIT) continue;
      [basis, columns] = restarted(basis, columns, pairs);
      restarts++;
    }
  } finally {
    basis.forEach(release);
  }
}

/** The Ritz vectors span a space that the small matrix keeps, so with the last vector they are again a Krylov decomposition. */
function restarted(basis: Float64Array[], columns: number[][], pairs: Eigenpair[]): [Float64Array[], number[][]] {
  const size = columns.length;
  const directions: Float64Array[] = [];
  pairs.forEach(({ value: [x, y], vector }, index) => {
    const isNear = (real: number, imaginary: number): boolean =>
      Math.hypot(x - real, y - imaginary) < 1e-7 * Math.hypot(x, y);
    // A real eigenvalue has a real vector, and a conjugate pair has the two parts of one.
    const parts = isNear(x, 0)
      ? [vector[0]]
      : pairs.slice(0, index).some(({ value }) => isNear(value[0], -value[1]))
        ? []
        : vector;
    for (const part of parts) if (orthonormalize(part, directions, 1e-6)[directions.length] > 0) directions.push(part);
  });
  const next = directions.map((direction) => {
    const image = new Float64Array(size + 1);
    columns.forEach((column, j) => column.forEach((element, i) => (image[i] += element * direction[j])));
    return [...dots(directions, image.subarray(0, size)), image[size]];
  });
  const old = basis.slice(0, size);
  const kept = directions.map((direction) => {
    const vector = allocate(old[0].length);
    combine(vector, old, direction, 0);
    return vector;
  });
  old.forEach(release);
  return [[...kept, basis[size]], next];
}
