/** The oracle's own eigensolver, so that it shares nothing with the code under test. */

export interface SymmetricProblem {
  diagonal: Float64Array;
  multiply(vector: Float64Array): Float64Array;
  /** Projects onto the invariant subspace to search. */
  project(vector: Float64Array): Float64Array;
}

const RESIDUAL = 2e-7;
const SPARE_ROOTS = 2;

/**
 * Block Davidson from random vectors, which overlap every hidden symmetry and every member of a degenerate level.
 * Returns fewer values than asked for if the subspace has fewer dimensions.
 */
export function lowestEigenvalues(problem: SymmetricProblem, count: number): number[] {
  const { diagonal } = problem;
  const block = count + SPARE_ROOTS;
  const lowest = diagonal.reduce((a, b) => Math.min(a, b), Infinity);
  let basis: Float64Array[] = [];
  let images: Float64Array[] = [];
  let projected: number[][] = [];

  const extend = (candidate: Float64Array): boolean => {
    let vector = candidate;
    // The second pass removes the round-off that normalising a small remainder has magnified.
    for (let pass = 0; pass < 2; pass++) {
      const before = Math.sqrt(dot(vector, vector));
      vector = problem.project(vector);
      for (const other of basis) addScaled(vector, -dot(other, vector), other);
      const norm = Math.sqrt(dot(vector, vector));
      if (!(norm > 1e-8 * before)) return false;
      vector = vector.map((x) => x / norm);
    }
    basis.push(vector);
    const image = problem.multiply(vector);
    images.push(image);
    projected.push(basis.map((other) => dot(other, image)));
    return true;
  };

  let state = 12345;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647 - 0.5;
  for (let i = 0; i < block; i++) extend(diagonal.map((d) => random() / (d - lowest + 0.5) ** 2));

  for (let iteration = 0; iteration < 3000; iteration++) {
    const pairs = jacobiEigenpairs(projected).slice(0, 2 * block);
    const vectors = pairs.map(({ vector }) => combine(basis, vector));
    const vectorImages = pairs.map(({ vector }) => combine(images, vector));
    const residuals = pairs.slice(0, block).map(({ value }, i) => {
      return vectorImages[i].map((x, k) => x - value * vectors[i][k]);
    });
    const norms = residuals.map((residual) => Math.sqrt(dot(residual, residual)));
    if (norms.every((norm, i) => norm < (i < count ? RESIDUAL : 1e-3))) {
      return pairs.slice(0, count).map(({ value }) => value);
    }
    if (basis.length > 5 * block) {
      basis = vectors;
      images = vectorImages;
      projected = pairs.map(({ value }, i) => Array.from({ length: i + 1 }, (_, j) => (i === j ? value : 0)));
    }
    residuals.forEach((residual, i) => {
      if (norms[i] < RESIDUAL) return;
      // A positive preconditioner always gives a direction of descent.
      if (!extend(residual.map((x, k) => x / (Math.abs(diagonal[k] - pairs[i].value) + 0.1)))) extend(residual);
    });
  }
  throw new Error("the oracle's eigensolver did not converge");
}

/** Eigenpairs, ascending, of the symmetric matrix whose lower triangle is given. */
export function jacobiEigenpairs(lower: number[][]): { value: number; vector: Float64Array }[] {
  const size = lower.length;
  const a = lower.map((_, i) => Float64Array.from(lower, (_, j) => (j <= i ? lower[i][j] : lower[j][i])));
  const v = lower.map((_, i) => Float64Array.from(lower, (_, j) => (i === j ? 1 : 0)));
  for (let rotated = true; rotated;) {
    rotated = false;
    for (let p = 0; p < size; p++) {
      for (let q = 0; q < p; q++) {
        if (Math.abs(a[p][q]) < 1e-13) continue;
        rotated = true;
        const angle = 0.5 * Math.atan((2 * a[p][q]) / (a[q][q] - a[p][p]));
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        rotate(a[p], a[q], cos, sin);
        rotate(v[p], v[q], cos, sin);
        for (const row of a) {
          const x = row[p];
          row[p] = cos * x - sin * row[q];
          row[q] = sin * x + cos * row[q];
        }
        a[p][q] = a[q][p] = 0;
      }
    }
  }
  return v.map((vector, i) => ({ value: a[i][i], vector })).sort((x, y) => x.value - y.value);
}

function rotate(x: Float64Array, y: Float64Array, cos: number, sin: number): void {
  for (let k = 0; k < x.length; k++) {
    const old = x[k];
    x[k] = cos * old - sin * y[k];
    y[k] = sin * old + cos * y[k];
  }
}

export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < x.length; k++) sum += x[k] * y[k];
  return sum;
}

export function addScaled(target: Float64Array, factor: number, source: Float64Array): void {
  for (let k = 0; k < target.length; k++) target[k] += factor * source[k];
}

function combine(vectors: Float64Array[], factors: Float64Array): Float64Array {
  const sum = new Float64Array(vectors[0].length);
  vectors.forEach((vector, i) => addScaled(sum, factors[i], vector));
  return sum;
}
