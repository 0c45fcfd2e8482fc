/** Solves A x = b for any real matrix, by restarted GMRES (Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856). */
import { allocate, combine, dot, release, zeros } from "../kernel/index.js";
import { arnoldiStep, type LinearMap } from "./arnoldi.js";

/** The basis starts afresh at this many vectors. A critical chain's transfer matrix has dozens of slow directions. */
export const GMRES_LIMIT = 60;
const MOST_RESTARTS = 30;

/** Starts from 0, and stops where the norm of the residual is below `tolerance`, or no longer falls. */
export function gmres(map: LinearMap, b: Float64Array, tolerance: number): Float64Array {
  const [x, residual] = [zeros(b.length), b.slice()];
  let norm = Math.sqrt(dot(b, b));
  for (let restart = 0; norm > tolerance && restart < MOST_RESTARTS; restart++) {
    if (addCorrection(map, x, residual, norm, tolerance) <= tolerance) break;
    map(x, residual);
    combine(residual, [b], [1], -1);
    const before = norm;
    norm = Math.sqrt(dot(residual, residual));
    if (norm > 0.99 * before) break;
  }
  return x;
}

/** Adds to x the vector of one Krylov space that leaves the least residual, and gives the norm of that. */
function addCorrection(map: LinearMap, x: Float64Array, residual: Float64Array, norm: number, tolerance: number) {
  const basis = [allocate(x.length)];
  combine(basis[0], [residual], [1 / norm], 0);
  // Givens rotations make the Hessenberg matrix triangular, and turn the right side along.
  const [columns, rotations, side]: [number[][], [number, number][], number[]] = [[], [], [norm]];
  try {
    for (let k = 0; k < GMRES_LIMIT && k < basis.length && Math.abs(side[k]) > tolerance; k++) {
      const column = arnoldiStep(map, basis);
      rotations.forEach(([c, s], i) => {
        [column[i], column[i + 1]] = [c * column[i] + s * column[i + 1], c * column[i + 1] - s * column[i]];
      });
      const length = Math.hypot(column[k], column[k + 1]);
      if (length === 0) break;
      const [c, s] = [column[k] / length, column[k + 1] / length];
      rotations.push([c, s]);
      columns.push(column.with(k, length));
      side.splice(k, 1, c * side[k], -s * side[k]);
    }
    const weights = side.slice(0, columns.length);
    for (let k = columns.length - 1; k >= 0; k--) {
      weights[k] /= columns[k][k];
      for (let i = 0; i < k; i++) weights[i] -= columns[k][i] * weights[k];
    }
    combine(x, basis.slice(0, columns.length), weights, 1);
    return Math.abs(side[columns.length]);
  } finally {
    basis.forEach(release);
  }
}
