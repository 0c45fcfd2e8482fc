/**
 * Finds the unitary U on the legs (a, b) of θ[a, b, i, j] that leaves the least entanglement between (a, i) and (b, j).
 * The Rényi entropy of order 2 is lowered by polar updates (Evenbly and Vidal, Phys. Rev. B 79, 144108), and then that of
 * order 1/2, which bounds the truncation error, by trust regions on the unitary group.
 */
import { fillRandom, seededRandom } from "../../solvers/random.js";
import { minimizeByTrustRegions, type PointWithHessian } from "../../solvers/riemannian.js";
import { contract, permuted } from "../../tensor/dense-contraction.js";
import { eigensystem, leadingColumns, orthonormalized, polarFactor } from "../../tensor/dense-factors.js";
import { DenseTensor, withTemporaries } from "../../tensor/dense-tensor.js";

/** The states of i and of j that are kept, for each state of a bond. With 2 or 5, energies differ only as two runs do. */
const STATES_PER_BOND_STATE = 3;
/** The polar updates only have to find the right valley. They end when one gains less than this share of 1 − Tr ρ². */
const [MOST_POLAR_UPDATES, POLAR_GAIN] = [20, 1e-3];
/** They start this far from the unit matrix, which is a saddle if the state has a symmetry. */
const TILT = 0.3;
/** The entropy has a kink where a singular value is 0. It is rounded off below this one, whose weight of 1e-8 is harmless to lose. */
const SMOOTHING = 1e-4;
const HESSIAN_PRODUCTS = 10;
/** The trust regions end when one gains less than this share of what is left. */
const RELATIVE_GAIN = 1e-4;

/**
 * θ is normalised, and `weights` are the squared lengths of its orthogonal rows (a, b). The trust regions go on from `guess`
 * if that is better than what the polar updates find. Alone, it would stay in the valley that the first step chose.
 */
export function disentangler(
  theta: DenseTensor,
  weights: Float64Array,
  iterations: number,
  guess: DenseTensor | undefined,
): DenseTensor {
  const problem = { theta: compressed(theta), scales: scalesOf(weights) };
  const starts = [lowestRenyi2(problem.theta), ...(guess ? [guess] : [])];
  const first = starts.map((unitary) => new TraceNorm(problem, unitary)).reduce((a, b) => (b.value < a.value ? b : a));
  const tolerance = RELATIVE_GAIN * Math.max(first.value - 1, SMOOTHING);
  return minimizeByTrustRegions(first, { iterations, tolerance, products: HESSIAN_PRODUCTS }).unitary;
}

/** The entropies depend on the leading states of i and j. Keeping only those makes an iteration cost D⁶ in place of D⁹. */
function compressed(theta: DenseTensor): DenseTensor {
  const [a, b, upper, lower] = theta.shape;
  const most = Math.ceil(STATES_PER_BOND_STATE * Math.max(a, b));
  const [i, j] = [Math.min(upper, most), Math.min(lower, most)];
  const shortened = (matrix: DenseTensor, count: number): DenseTensor =>
    count === matrix.shape[0] ? matrix : contract("xk*,xy->ky", leadingColumns(matrix, count).basis, matrix);
  const half = shortened(permuted("abij->jabi", theta).reshaped(lower, -1), j).reshaped(j, a, b, upper);
  return permuted("iabj->abij", shortened(permuted("jabi->iabj", half).reshaped(upper, -1), i).reshaped(i, a, b, j));
}

/** The inverse of the curvature of a rotation between two rows, roughly. */
function scalesOf(weights: Float64Array): Float64Array {
  const [lengths, { length }] = [weights.map((weight) => Math.sqrt(Math.max(weight, 0) + SMOOTHING ** 2)), weights];
  return new Float64Array(length ** 2).map((_, at) => 1 / (lengths[at % length] + lengths[Math.floor(at / length)]));
}

/** U θ as a matrix from (b, j) to (a, i). */
function across(unitary: DenseTensor, theta: DenseTensor): DenseTensor {
  const [a, b, i, j] = theta.shape;
  const rotated = contract("abx,xij->aibj", unitary.reshaped(a, b, -1), theta.reshaped(-1, i, j));
  return rotated.reshaped(a * i, b * j);
}

/** The derivative by U of a function whose derivative by that matrix is given. */
function pulledBack(derivative: DenseTensor, theta: DenseTensor): DenseTensor {
  const [a, b, i, j] = theta.shape;
  return contract("aibj,xij*->abx", derivative.reshaped(a, i, b, j), theta.reshaped(-1, i, j)).reshaped(a * b, a * b);
}

function lowestRenyi2(theta: DenseTensor): DenseTensor {
  const unit = DenseTensor.identity(theta.shape[0] * theta.shape[1], theta.complex);
  const noise = fillRandom(DenseTensor.empty(unit.shape, unit.complex).data, seededRandom(unit.size));
  let unitary = orthonormalized(unit.plus(unit.withData(noise), TILT / Math.sqrt(unit.shape[0])));
  for (let update = 0, before = 0; update < MOST_POLAR_UPDATES; update++) {
    const matrix = across(unitary, theta);
    const density = contract("xy,zy*->xz", matrix, matrix);
    const purity = density.squaredNorm;
    if (purity - before < POLAR_GAIN * (1 - purity) + 1e-14) break;
    [before, unitary] = [purity, polarFactor(pulledBack(contract("xz,zy->xy", density, matrix), theta))];
  }
  return unitary;
}

const antiHermitian = (matrix: DenseTensor): DenseTensor => matrix.plus(permuted("ab*->ba", matrix), -0.5, 0.5);

/**
 * Tr R with R = (M M† + ε²)^½ and M = U θ, which is exp(S/2) for the Rényi entropy S of order 1/2. A tangent vector is
 * the anti-Hermitian X of U exp(X).
 */
export class TraceNorm implements PointWithHessian<TraceNorm> {
  readonly value: number;
  readonly gradient: Float64Array;
  /** The eigenvectors of R, M in that basis, and U† times the derivative by U. */
  private readonly vectors: DenseTensor;
  private readonly matrix: DenseTensor;
  private readonly derivative: DenseTensor;
  /** For each element of M, 1 / r of its row. For each of R, the divided difference of 1 / r by r². */
  private readonly inverses: Float64Array;
  private readonly differences: Float64Array;

  constructor(
    private readonly problem: { readonly theta: DenseTensor; readonly scales: Float64Array },
    readonly unitary: DenseTensor,
  ) {
    const matrix = across(unitary, problem.theta);
    const [rows, columns] = matrix.shape;
    const { values, vectors } = eigensystem(contract("xy,zy*->xz", matrix, matrix));
    const roots = values.map((value) => Math.sqrt(Math.max(value, 0) + SMOOTHING ** 2));
    this.inverses = DenseTensor.empty([rows, columns], false).data;
    this.differences = DenseTensor.empty([rows, rows], false).data;
    roots.forEach((root, i) => {
      this.inverses.fill(1 / root, i * columns, (i + 1) * columns);
      for (let j = 0; j < rows; j++) this.differences[i * rows + j] = -1 / (root * roots[j] * (root + roots[j]));
    });
    this.value = roots.reduce((sum, root) => sum + root - SMOOTHING, 0);
    this.vectors = vectors;
    this.matrix = contract("xk*,xy->ky", vectors, matrix);
    this.derivative = this.byGenerator(this.matrix.timesEach(this.inverses));
    this.gradient = antiHermitian(this.derivative).data;
  }

  precondition(tangent: Float64Array): Float64Array {
    return this.unitary.withData(tangent).timesEach(this.problem.scales).data;
  }

  hessian(tangent: Float64Array): Float64Array {
    const { unitary, matrix, derivative } = this;
    const [generator, image] = [unitary.withData(tangent), DenseTensor.empty(unitary.shape, unitary.complex).data];
    withTemporaries(() => {
      const change = contract("xk*,xy->ky", this.vectors, across(times(unitary, generator), this.problem.theta));
      const half = contract("ky,ly*->kl", change, matrix);
      const ofInverse = half.plus(permuted("kl*->lk", half)).timesEach(this.differences);
      const second = this.byGenerator(change.timesEach(this.inverses).plus(times(ofInverse, matrix)));
      // The curvature of the group adds the second-order term of exp(X).
      image.set(antiHermitian(second.plus(times(generator, derivative).plus(times(derivative, generator)), -0.5)).data);
    });
    return image;
  }

  retract(tangent: Float64Array): TraceNorm {
    const { unitary } = this;
    return new TraceNorm(this.problem, orthonormalized(unitary.plus(times(unitary, unitary.withData(tangent)))));
  }

  /** The derivative by X, from that by M in the eigenvectors of R. */
  private byGenerator(derivative: DenseTensor): DenseTensor {
    return contract("xa*,xb->ab", this.unitary, pulledBack(times(this.vectors, derivative), this.problem.theta));
  }
}

const times = (a: DenseTensor, b: DenseTensor): DenseTensor => contract("ab,bc->ac", a, b);
