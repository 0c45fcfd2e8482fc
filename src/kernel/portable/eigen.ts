import type { Eigensystem, Matrix } from "../types.js";
import { makeReflector, reflectRows, type Reflector } from "./qr.js";
import { descendingOrder, identity, innerProduct, normalized, reordered, rotateRows } from "./rows.js";

const MOST_STEPS_PER_VALUE = 60;

/** A = basisᵀ·T·basis, where coupling[i] = T[i][i + 1]. */
interface Tridiagonal {
  diagonal: Float64Array;
  coupling: Float64Array;
  basis: Matrix;
}

function tridiagonalize({ rows: size, data }: Matrix): Tridiagonal {
  const diagonal = new Float64Array(size);
  const coupling = new Float64Array(size);
  const reflectors: Reflector[] = [];
  for (let step = 0; step < size; step++) {
    diagonal[step] = data[step * size + step];
    if (step === size - 1) break;
    const reflector = makeReflector(data.subarray(step * size + step + 1, (step + 1) * size));
    const { v, tau } = reflector;
    reflectors.push(reflector);
    coupling[step] = reflector.image;
    // H·A·H = A − v·wᵀ − w·vᵀ, with p = tau·A·v and w = p − (tau/2)(p·v)·v.
    const corner = (step + 1) * (size + 1);
    const p = v.map((_, i) => tau * innerProduct(data, corner + i * size, v, 0, v.length));
    const along = (tau / 2) * innerProduct(p, 0, v, 0, v.length);
    const w = p.map((element, i) => element - along * v[i]);
    for (let i = 0; i < v.length; i++) {
      for (let j = 0, at = corner + i * size; j < v.length; j++) data[at + j] -= v[i] * w[j] + w[i] * v[j];
    }
  }
  const basis = identity(size, size);
  for (let step = size - 2; step >= 0; step--) reflectRows(basis, step + 1, reflectors[step]);
  return { diagonal, coupling, basis };
}

/** One implicit QR step with Wilkinson's shift, which chases a bulge from row `first` to row `last`. */
function chaseBulge({ diagonal, coupling, basis }: Tridiagonal, first: number, last: number): void {
  const half = (diagonal[last - 1] - diagonal[last]) / 2;
  const edge = coupling[last - 1];
  const shift = diagonal[last] - (edge * edge) / (half + (half < 0 ? -1 : 1) * Math.hypot(half, edge));
  let lead = diagonal[first] - shift;
  let bulge = coupling[first];
  for (let i = first; i < last; i++) {
    const radius = Math.hypot(lead, bulge);
    const cosine = radius === 0 ? 1 : lead / radius;
    const sine = radius === 0 ? 0 : -bulge / radius;
    if (i > first) coupling[i - 1] = radius;
    const mixed = sine * (diagonal[i] - diagonal[i + 1]) + 2 * cosine * coupling[i];
    diagonal[i] -= sine * mixed;
    diagonal[i + 1] += sine * mixed;
    lead = coupling[i] = cosine * mixed - coupling[i];
    if (i + 1 < last) {
      bulge = -sine * coupling[i + 1];
      coupling[i + 1] *= cosine;
    }
    rotateRows(basis, i, i + 1, cosine, sine);
  }
}

function diagonalize(matrix: Tridiagonal): void {
  const { diagonal, coupling } = matrix;
  const norm = diagonal.reduce((most, element, i) => Math.max(most, Math.abs(element) + Math.abs(coupling[i])), 0);
  const negligible = (Number.EPSILON / 2) * norm;
  let stepsLeft = MOST_STEPS_PER_VALUE * diagonal.length;
  for (let last = diagonal.length - 1; last > 0;) {
    let first = last;
    // Between equal values, a coupling of a few roundings is lost in the shift, so a stalled iteration lets it go.
    const limit = 2 * stepsLeft > MOST_STEPS_PER_VALUE * diagonal.length ? negligible : 8 * negligible;
    while (first > 0 && Math.abs(coupling[first - 1]) > limit) first--;
    if (first === last) last--;
    else if (stepsLeft-- > 0) chaseBulge(matrix, first, last);
    else throw new Error("the eigenvalues did not converge");
  }
}

export function symmetricEigen(input: Matrix, { values, vectors }: Eigensystem): void {
  const { matrix, scale } = normalized(input);
  const tridiagonal = tridiagonalize(matrix);
  diagonalize(tridiagonal);
  const order = descendingOrder(tridiagonal.diagonal);
  values.set(order.map((i) => scale * tridiagonal.diagonal[i]));
  vectors.set(reordered(tridiagonal.basis, order).data);
}
