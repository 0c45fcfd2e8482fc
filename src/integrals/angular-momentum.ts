/**
 * The orbital angular momentum of a linear molecule or an atom, from its integrals alone. In real orbitals a component is
 * L = i Σ A_pq E_pq with A antisymmetric, and A generates the rotations of the orbitals that leave the integrals as they are.
 */
import { symmetricEigen } from "../kernel/index.js";
import { seededRandom } from "../solvers/random.js";
import type { RotationAxis } from "../symmetry/term-symbols.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import type { Integrals } from "./integrals.js";
import { countStates, IRREP_COUNT } from "./sectors.js";

export interface RotationGenerator {
  /** A_pq by rows. Its sign is arbitrary. */
  readonly matrix: Float64Array;
  /** In hartree: the largest element of [A, h], which is 0 where the symmetry is exact. */
  readonly asymmetry: number;
  /** One for each orbital: |m| and the irrep of the combinations that have a definite |m|. */
  readonly orbitals: readonly { readonly m: number; readonly irrep: number }[];
}

/** The best rotation must leave a squared residual that is smaller than the next one's by this factor. */
const LEAST_CONTRAST = 10;
/** As a share of the largest, a squared residual below this is round-off. */
const ROUND_OFF = 1e-14;
/** How far from a whole number an orbital's m may be, where the orbitals of an open shell break the symmetry a little. */
const M_TOLERANCE = 0.15;
/** No basis set goes further. */
const MOST_M = 10;

/** Undefined unless one rotation about the axis keeps the restricted integrals, and turns the orbitals with whole m. */
export function findGenerator(integrals: Integrals, axis: RotationAxis): RotationGenerator | undefined {
  const { orbitals: size, irreps } = integrals;
  const pairs: [number, number][] = [];
  for (let p = 0; p < size; p++)
    for (let q = 0; q < p; q++) if ((irreps[p] ^ irreps[q]) === axis.rotation) pairs.push([p, q]);
  const one = DenseMatrix.from(size, size, (p, q) => integrals.one(0, p, q));
  const rough = new DenseMatrix(size, size);
  if (pairs.length > 0) {
    const conditions = invarianceConditions(integrals, one, pairs);
    const { values, vector } = eigensystem(conditions.transposed.times(conditions));
    const floor = Math.max(values[0], ROUND_OFF * values[pairs.length - 1]);
    if (pairs.length > 1 && values[1] <= LEAST_CONTRAST * floor) return undefined;
    vector(0).forEach((angle, i) => {
      const [p, q] = pairs[i];
      rough.data[p * size + q] = angle;
      rough.data[q * size + p] = -angle;
    });
  }
  const scaled = withWholeM(rough, irreps, axis);
  if (scaled === undefined) return undefined;
  const commutator = scaled.matrix.times(one).addProduct(one, scaled.matrix, -1);
  const asymmetry = commutator.data.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
  return { matrix: scaled.matrix.data, asymmetry, orbitals: scaled.orbitals };
}

/**
 * Each row is orthogonal to a generator's elements at `pairs`. For any symmetric D and D′, a symmetry keeps tr hD and
 * Σ (pq|rs) D_pq D′_rs, whose derivatives by a rotation are [h, D] and [J(D), D′] + [J(D′), D]. Random matrices give
 * enough rows in K⁵ steps, where comparing all the integrals would take K⁶.
 */
function invarianceConditions(integrals: Integrals, one: DenseMatrix, pairs: [number, number][]): DenseMatrix {
  const size = integrals.orbitals;
  const count = Math.ceil(Math.sqrt(4 * pairs.length + 40));
  const random = seededRandom(size);
  // Both are indexed by p, q and then the probe.
  const [densities, fields] = [0, 1].map(() => new Float64Array(size * size * count));
  const at = (p: number, q: number): number => (Math.max(p, q) * size + Math.min(p, q)) * count;
  for (let i = 0; i < densities.length; i++) densities[i] = random();
  integrals.forEachTwo((p, q, r, s, value) => {
    const [pq, rs] = [at(p, q), at(r, s)];
    const [toPq, toRs] = [r === s ? value : 2 * value, pq === rs ? 0 : p === q ? value : 2 * value];
    for (let k = 0; k < count; k++) {
      fields[pq + k] += toPq * densities[rs + k];
      fields[rs + k] += toRs * densities[pq + k];
    }
  });
  const [probes, coulomb] = [densities, fields].map((all) =>
    Array.from({ length: count }, (_, k) => DenseMatrix.from(size, size, (p, q) => all[at(p, q) + k])),
  );

  const rows = new DenseMatrix((count * (count + 3)) / 2, pairs.length);
  let next = 0;
  const addCommutator = (product: DenseMatrix): void => {
    for (const [p, q] of pairs) rows.data[next++] = product.at(p, q) - product.at(q, p);
  };
  for (let k = 0; k < count; k++) {
    addCommutator(one.times(probes[k]));
    for (let l = 0; l <= k; l++) addCommutator(coulomb[k].times(probes[l]).addProduct(coulomb[l], probes[k]));
  }
  return rows;
}

/**
 * The eigenvalues of AᵀA are m². The irreps that change sign under a half turn about the axis hold the odd m, from 1 up,
 * and the irreps of the rotation itself hold the even m from 2 up. That fixes the scale.
 */
function withWholeM(rough: DenseMatrix, irreps: Uint8Array, { rotation, translation }: RotationAxis) {
  const square = rough.transposed.times(rough);
  const combinations = [...new Set(irreps)].flatMap((irrep) => {
    const members = [...irreps.keys()].filter((p) => irreps[p] === irrep);
    const { values, vector } = eigensystem(
      DenseMatrix.from(members.length, members.length, (i, j) => square.at(members[i], members[j])),
    );
    const least = [0, translation].includes(irrep) ? 0 : [0, translation].includes(irrep ^ rotation) ? 2 : 1;
    return members.map((_, i) => ({ irrep, least, members, vector: vector(i), size: Math.sqrt(Math.abs(values[i])) }));
  });
  const unit = Math.min(...combinations.map(({ size, least }) => (least > 0 ? size / least : Infinity)));
  const rescaling = new DenseMatrix(rough.rows, rough.rows);
  const orbitals = [];
  for (const { irrep, least, members, vector, size } of combinations) {
    const m = Math.round(size / unit);
    if (!(Math.abs(size / unit - m) < M_TOLERANCE) || m % 2 !== least % 2 || m > MOST_M) return undefined;
    orbitals.push({ m, irrep });
    if (m === 0) continue;
    members.forEach((p, i) =>
      members.forEach((q, j) => (rescaling.data[p * rough.rows + q] += (m / size) * vector[i] * vector[j])),
    );
  }
  return { matrix: rough.times(rescaling), orbitals };
}

/** The eigenvalues ascend. */
export function eigensystem({ rows: size, data }: DenseMatrix) {
  const [{ values, vectors }] = symmetricEigen([{ size, data }]);
  const vector = (i: number): Float64Array => vectors.subarray((size - 1 - i) * size, (size - i) * size);
  return { values: values.reverse(), vector };
}

/** ⟨Σ_k L_k²⟩ = −Σ_k Σ A_pq A_rs ⟨E_pq E_rs⟩, from the spin-summed density matrices. */
export function squaredMomentum(generators: readonly Float64Array[], one: Float64Array, two: Float64Array): number {
  const [pairs, size] = [one.length, Math.sqrt(one.length)];
  let sum = 0;
  for (const matrix of generators) {
    matrix.forEach((value, pq) => {
      if (value === 0) return;
      const [p, q] = [Math.floor(pq / size), pq % size];
      for (let rs = 0; rs < pairs; rs++) sum -= value * matrix[rs] * two[pq * pairs + rs];
      for (let s = 0; s < size; s++) sum -= value * matrix[q * size + s] * one[p * size + s];
    });
  }
  return sum;
}

export interface SearchedSector {
  readonly electrons: number;
  readonly twiceSpin: number;
  readonly irrep: number;
  readonly spinAdapted: boolean;
}

/** How many of a sector's states have |Lz| = Λ, where `generator` is that of the rotation about z. */
export function countWithLambda(
  { orbitals }: RotationGenerator,
  { rotation }: RotationAxis,
  sector: SearchedSector,
  lambda: number,
): number {
  const { electrons, twiceSpin, irrep, spinAdapted } = sector;
  // The real partners of a complex orbital have the irreps Γ and Γ × Rz, so irreps count only up to that factor.
  const folded = (each: number): number => Math.min(each, each ^ rotation);
  const reach = orbitals.reduce((sum, { m }) => sum + m, 0);
  const slot = (m: number, each: number): number => (m + reach) * IRREP_COUNT + folded(each);
  const strings = Array.from({ length: orbitals.length + 1 }, () => new Float64Array((2 * reach + 1) * IRREP_COUNT));
  strings[0][slot(0, 0)] = 1;
  const forEachCount = (counts: Float64Array, visit: (count: number, m: number, each: number) => void): void =>
    counts.forEach((count, i) => count > 0 && visit(count, Math.floor(i / IRREP_COUNT) - reach, i % IRREP_COUNT));
  orbitals.forEach((orbital, placed) => {
    const own = orbital.irrep === folded(orbital.irrep) ? orbital.m : -orbital.m;
    for (let n = placed; n >= 0; n--)
      forEachCount(strings[n], (count, m, each) => (strings[n + 1][slot(m + own, each ^ orbital.irrep)] += count));
  });
  const determinants = (twiceSz: number, total: number): number => {
    const [alpha, beta] = [strings[(electrons + twiceSz) / 2], strings[(electrons - twiceSz) / 2]];
    let sum = 0;
    if (alpha && beta)
      forEachCount(alpha, (count, m, each) => (sum += count * (beta[slot(total - m, each ^ irrep)] ?? 0)));
    return sum;
  };
  const states = (total: number): number =>
    determinants(twiceSpin, total) - (spinAdapted ? determinants(twiceSpin + 2, total) : 0);
  if (lambda > 0) return states(lambda);
  // Each pair ±Λ gives one real state to each of the two irreps, and what is left of this irrep is Σ.
  const irreps = orbitals.map((orbital) => orbital.irrep);
  let rest = countStates(irreps, electrons, twiceSpin, irrep, spinAdapted);
  for (let total = 2; total <= reach; total += 2) rest -= states(total);
  return rest;
}
