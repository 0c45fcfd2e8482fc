/**
 * Local orbitals from the integrals alone. Rotations of pairs maximise Σ_p (pp|pp) (Edmiston and Ruedenberg, Rev. Mod.
 * Phys. 35, 457). They act on a Cholesky factor, (pq|rs) = L_pq · L_rs, so that a round of all pairs costs K⁴ and not K⁵.
 */
import { zeros } from "../kernel/index.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import { type Integrals, triangle } from "./integrals.js";

/** In hartree. The factor only chooses the orbitals, and no energy depends on what it leaves out. */
const CHOLESKY_THRESHOLD = 1e-5;
/** In hartree: a rotation that gains less is not made. It also holds still where the sum is flat, as round a benzene ring. */
const LEAST_GAIN = 1e-9;
const MOST_ROUNDS = 200;
/** Molecules reach the threshold with fewer vectors than this for each orbital. */
export const VECTORS_PER_ORBITAL = 16;

/** The `rotation` to local orbitals. Only orbitals with the same number in `parts` are mixed. */
export function* localize(integrals: Integrals, parts: readonly number[]): Generator<void, Float64Array> {
  const { orbitals: size } = integrals;
  const { vectors, rank } = yield* choleskyFactor(integrals);
  const rotation = DenseMatrix.from(size, size, (p, k) => Number(p === k)).data;
  const vectorOf = (p: number, q: number): Float64Array => vectors[p < q ? triangle(q) + p : triangle(p) + q];

  const turn = (p: number, q: number): boolean => {
    const [pp, qq, pq] = [vectorOf(p, p), vectorOf(q, q), vectorOf(p, q)];
    let [a, b] = [0, 0];
    for (let i = 0; i < rank; i++) {
      const difference = pp[i] - qq[i];
      a += pq[i] ** 2 - difference ** 2 / 4;
      b += pq[i] * difference;
    }
    // An angle γ gains A (1 − cos 4γ) + B sin 4γ.
    if (a + Math.hypot(a, b) < LEAST_GAIN) return false;
    const angle = Math.atan2(b, -a) / 4;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    for (let i = 0; i < rank; i++) {
      const [mean, half] = [(pp[i] + qq[i]) / 2, (pp[i] - qq[i]) / 2];
      const turned = (cos * cos - sin * sin) * half + 2 * cos * sin * pq[i];
      pq[i] = (cos * cos - sin * sin) * pq[i] - 2 * cos * sin * half;
      pp[i] = mean + turned;
      qq[i] = mean - turned;
    }
    for (let r = 0; r < size; r++) {
      if (r !== p && r !== q) mix(vectorOf(p, r), vectorOf(q, r), rank, cos, sin);
      mix(rotation.subarray(r * size + p), rotation.subarray(r * size + q), 1, cos, sin);
    }
    return true;
  };

  for (let round = 0, hasTurned = true; hasTurned && round < MOST_ROUNDS; round++) {
    hasTurned = false;
    for (let p = 0; p < size; p++) {
      for (let q = 0; q < p; q++) if (parts[p] === parts[q] && turn(p, q)) hasTurned = true;
      yield;
    }
  }
  return rotation;
}

function mix(x: Float64Array, y: Float64Array, length: number, cos: number, sin: number): void {
  for (let i = 0; i < length; i++) {
    const first = x[i];
    x[i] = cos * first + sin * y[i];
    y[i] = cos * y[i] - sin * first;
  }
}

/** A vector for each pair p ≥ q, of which the first `rank` elements count. Each step pivots on the largest remainder. */
function* choleskyFactor(integrals: Integrals): Generator<void, { vectors: Float64Array[]; rank: number }> {
  const pairs = [...integrals.irreps.keys()].flatMap((p) => Array.from({ length: p + 1 }, (_, q) => [p, q]));
  const most = Math.min(pairs.length, VECTORS_PER_ORBITAL * integrals.orbitals);
  const all = zeros(pairs.length * most);
  const vectors = pairs.map((_, pq) => all.subarray(pq * most, (pq + 1) * most));
  const remainders = pairs.map(([p, q]) => integrals.two(0, 0, p, q, p, q));
  let rank = 0;
  for (; rank < most; rank++) {
    const pivot = remainders.reduce((best, value, pq) => (value > remainders[best] ? pq : best), 0);
    if (remainders[pivot] < CHOLESKY_THRESHOLD) break;
    const [[r, s], length] = [pairs[pivot], Math.sqrt(remainders[pivot])];
    const known = new DenseMatrix(1, rank, all, pivot * most).times(
      new DenseMatrix(pairs.length, rank, all, 0, most).transposed,
    );
    pairs.forEach(([p, q], pq) => {
      vectors[pq][rank] = (integrals.two(0, 0, p, q, r, s) - known.data[pq]) / length;
      remainders[pq] -= vectors[pq][rank] ** 2;
    });
    yield;
  }
  return { vectors, rank };
}
