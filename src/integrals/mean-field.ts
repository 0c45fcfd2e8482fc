/** The Fock matrix of a spin-summed density: its self-consistent orbitals, the levels next to its gap, and its orbital gradient. */
import { symmetricEigen } from "../kernel/index.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import { Integrals } from "./integrals.js";

interface Level {
  readonly energy: number;
  readonly irrep: number;
  /** Over all the orbitals. */
  readonly coefficients: Float64Array;
}

/** In hartree: about the splitting below which a pair of levels is better filled singly. Sharper filling would not converge. */
const SMEARING = 0.02;
/** Each iteration takes this share of the new density, and so many bring it within a few percent, which is enough for a guess. */
const [MIXING, ITERATIONS] = [0.3, 12];

/** F_pq = h_pq + Σ γ_rs [(pq|rs) − (pr|sq) / 2], of the α integrals. `one` may stand in for h. */
export function fockMatrix(
  integrals: Integrals,
  density: Float64Array,
  one = (p: number, q: number): number => integrals.one(0, p, q),
): DenseMatrix {
  const { orbitals: size } = integrals;
  const half = new Float64Array(size * size);
  integrals.forEachTwo((p, q, r, s, stored, spinPq, spinRs) => {
    if (spinPq + spinRs > 0) return;
    // An integral stands for its eight permutations, of which some may be the same.
    const value = stored * (p === q ? 0.5 : 1) * (r === s ? 0.5 : 1) * (p === r && q === s ? 0.5 : 1);
    half[p * size + q] += 2 * value * density[r * size + s];
    half[r * size + s] += 2 * value * density[p * size + q];
    half[p * size + r] -= (value * density[q * size + s]) / 2;
    half[p * size + s] -= (value * density[q * size + r]) / 2;
    half[q * size + r] -= (value * density[p * size + s]) / 2;
    half[q * size + s] -= (value * density[p * size + r]) / 2;
  });
  return DenseMatrix.from(size, size, (p, q) => one(p, q) + half[p * size + q] + half[q * size + p]);
}

/** The eigenvectors of a matrix in the span of some levels, ascending. Each keeps one irrep. */
export function levelsAmong(matrix: DenseMatrix, span: readonly Level[]): Level[] {
  const levels = [...new Set(span.map(({ irrep }) => irrep))].flatMap((irrep) => {
    const members = span.filter((level) => level.irrep === irrep);
    const { length: size } = members;
    const basis = DenseMatrix.from(size, matrix.rows, (i, p) => members[i].coefficients[p]);
    const [{ values, vectors }] = symmetricEigen([{ size, data: basis.times(matrix).times(basis.transposed).data }]);
    const { data } = new DenseMatrix(size, size, vectors).times(basis);
    const row = (i: number): Float64Array => data.subarray(i * matrix.rows, (i + 1) * matrix.rows);
    return Array.from(values, (energy, i) => ({ energy, irrep, coefficients: row(i) }));
  });
  return levels.sort((a, b) => a.energy - b.energy);
}

function allLevels(matrix: DenseMatrix, { irreps }: Integrals): Level[] {
  const unit = (p: number): Float64Array => Float64Array.from(irreps, (_, q) => Number(p === q));
  const span = Array.from(irreps, (irrep, p) => ({ energy: 0, irrep, coefficients: unit(p) }));
  return levelsAmong(matrix, span);
}

/** Ascending, for levels that are filled by the Fermi function. */
export function selfConsistentLevels(integrals: Integrals, electrons: number): Level[] {
  const { orbitals: size } = integrals;
  let density = DenseMatrix.from(size, size, (p, q) => (p === q ? electrons / size : 0)).data;
  for (let iteration = 0; ; iteration++) {
    const levels = allLevels(fockMatrix(integrals, density), integrals);
    if (iteration === ITERATIONS) return levels;
    const filling = fermiFilling(levels, electrons);
    const orbitals = DenseMatrix.from(size, size, (k, p) => Math.sqrt(filling[k]) * levels[k].coefficients[p]);
    const { data } = orbitals.transposed.times(orbitals);
    density = density.map((element, at) => element + MIXING * (data[at] - element));
  }
}

function fermiFilling(levels: readonly Level[], electrons: number): number[] {
  const at = (potential: number): number[] =>
    levels.map(({ energy }) => 2 / (1 + Math.exp((energy - potential) / SMEARING)));
  let [low, high] = [levels[0].energy - 1, levels[levels.length - 1].energy + 1];
  while (high - low > SMEARING ** 4) {
    const middle = (low + high) / 2;
    if (at(middle).reduce((sum, each) => sum + each) < electrons) low = middle;
    else high = middle;
  }
  return at(low);
}

/**
 * The highest level among the natural orbitals that hold an electron, and the lowest among those with room for one. An
 * open shell is both. Either is missing if all orbitals are empty or full.
 */
export function frontierLevels(integrals: Integrals, density: Float64Array): { hole?: Level; particle?: Level } {
  const natural = allLevels(new DenseMatrix(integrals.orbitals, integrals.orbitals, density), integrals);
  const fock = fockMatrix(integrals, density);
  const occupied = natural.filter(({ energy }) => Math.round(energy) !== 0);
  const open = natural.filter(({ energy }) => Math.round(energy) !== 2);
  return { hole: levelsAmong(fock, occupied).at(-1), particle: levelsAmong(fock, open).at(0) };
}

/**
 * The part of the Fock matrix between natural orbitals that hold different numbers of electrons. It vanishes where the
 * mean field is stationary (Brillouin's theorem).
 */
export function orbitalGradient(integrals: Integrals, density: Float64Array): DenseMatrix {
  const { orbitals: size } = integrals;
  const natural = allLevels(new DenseMatrix(size, size, density), integrals);
  const basis = DenseMatrix.from(size, size, (k, p) => natural[k].coefficients[p]);
  const { data } = basis.times(fockMatrix(integrals, density)).times(basis.transposed);
  const held = natural.map(({ energy }) => Math.round(energy));
  const mixing = DenseMatrix.from(size, size, (k, l) => (held[k] === held[l] ? 0 : data[k * size + l]));
  return basis.transposed.times(mixing).times(basis);
}

/** H + Σ field_pq E_pq, for a symmetric field. */
export function inField(integrals: Integrals, { rows: size, data }: DenseMatrix): Integrals {
  const sum = Integrals.from(integrals.packed());
  for (const spin of [0, 1])
    for (let p = 0; p < size; p++)
      for (let q = 0; q <= p; q++) sum.setOne(spin, p, q, integrals.one(spin, p, q) + data[p * size + q]);
  return sum;
}
