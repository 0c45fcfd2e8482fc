/**
 * Full CI over determinants, by applying creators and annihilators to bit strings. It shares no code with src/.
 * A determinant is its alpha string followed by its beta string. Up to 31 orbitals, and some 20,000 determinants.
 */
import { lowestEigenvalues } from "./lowest-eigenvalues.js";

export interface OracleIntegrals {
  orbitals: number;
  irreps: ArrayLike<number>;
  constant: number;
  one(spin: number, p: number, q: number): number;
  two(spinPq: number, spinRs: number, p: number, q: number, r: number, s: number): number;
}

export interface OracleTarget {
  electrons: number;
  twiceSpin: number;
  irrep: number;
  /** True: total spin twiceSpin/2. False: that Sz, and any total spin. */
  spinAdapted: boolean;
  roots?: number;
}

/** p† q turns some string into sign × strings[to]. */
interface Hop {
  p: number;
  q: number;
  to: number;
  sign: number;
}

interface SparseRow {
  columns: Int32Array;
  values: Float64Array;
}

type AddElement = (alpha: number, beta: number, value: number) => void;

/** The lowest total energies, ascending; fewer than `roots` if the sector holds fewer states. */
export function fullCi(integrals: OracleIntegrals, target: OracleTarget): number[] {
  const { orbitals, irreps } = integrals;
  const { electrons, twiceSpin, irrep, spinAdapted, roots = 1 } = target;
  if (orbitals > 31) throw new RangeError("the oracle holds a string in 31 bits");
  if ((electrons + twiceSpin) % 2 !== 0) return [];
  const betaElectrons = (electrons - twiceSpin) / 2;
  const strings = [electrons - betaElectrons, betaElectrons].map((count) => bitStrings(orbitals, count));
  const hops = strings.map((list) => hopsWithin(list, orbitals));
  const [alphaIrreps, betaIrreps] = strings.map((list) => list.map((string) => stringIrrep(string, irreps)));

  const determinants: [number, number][] = [];
  const address = alphaIrreps.map((alphaIrrep, alpha) =>
    betaIrreps.map((betaIrrep, beta) =>
      (alphaIrrep ^ betaIrrep) === irrep ? determinants.push([alpha, beta]) - 1 : -1,
    ),
  );
  if (determinants.length === 0) return [];

  const scratch = new Float64Array(determinants.length);
  const matrixOf = (operator: (alpha: number, beta: number, add: AddElement) => void): SparseRow[] =>
    determinants.map(([alpha, beta]) => {
      operator(alpha, beta, (toAlpha, toBeta, value) => {
        if (address[toAlpha][toBeta] >= 0) scratch[address[toAlpha][toBeta]] += value;
      });
      return drain(scratch);
    });

  const [alphaRows, betaRows] = hops.map((list, spin) => sameSpinHamiltonian(integrals, spin, list));
  const hamiltonian = matrixOf((alpha, beta, add) => {
    alphaRows[alpha].columns.forEach((to, k) => add(to, beta, alphaRows[alpha].values[k]));
    betaRows[beta].columns.forEach((to, k) => add(alpha, to, betaRows[beta].values[k]));
    for (const a of hops[0][alpha]) {
      for (const b of hops[1][beta]) add(a.to, b.to, a.sign * b.sign * integrals.two(0, 1, a.p, a.q, b.p, b.q));
    }
  });

  // S₋S₊ = N_β − Σ (p†q)_α (q†p)_β has the eigenvalue s(s + 1) − Sz(Sz + 1) on spin s.
  const lowerRaise = matrixOf((alpha, beta, add) => {
    if (!spinAdapted) return;
    add(alpha, beta, betaElectrons);
    for (const a of hops[0][alpha]) {
      for (const b of hops[1][beta]) if (a.p === b.q && a.q === b.p) add(a.to, b.to, -a.sign * b.sign);
    }
  });
  const highestTwiceSpin = spinAdapted ? Math.min(electrons, 2 * orbitals - electrons) : twiceSpin;
  const project = (vector: Float64Array): Float64Array => {
    let result: Float64Array = vector.slice();
    for (let unwanted = highestTwiceSpin; unwanted > twiceSpin; unwanted -= 2) {
      const eigenvalue = (unwanted * (unwanted + 2) - twiceSpin * (twiceSpin + 2)) / 4;
      const image = multiply(lowerRaise, result);
      result = result.map((x, k) => x - image[k] / eigenvalue);
    }
    return result;
  };

  const diagonal = Float64Array.from(hamiltonian, (row, i) => row.values[row.columns.indexOf(i)] ?? 0);
  const problem = { diagonal, project, multiply: (vector: Float64Array) => multiply(hamiltonian, vector) };
  return lowestEigenvalues(problem, roots).map((energy) => energy + integrals.constant);
}

/** Σ h_pq E_pq + ½ Σ (pq|rs) (E_pq E_rs − δ_qr E_ps) for one spin, between its strings. */
function sameSpinHamiltonian(integrals: OracleIntegrals, spin: number, hops: Hop[][]): SparseRow[] {
  const row = new Float64Array(hops.length);
  return hops.map((firstHops) => {
    for (const { p: r, q: s, to, sign } of firstHops) {
      row[to] += sign * integrals.one(spin, r, s);
      for (let k = 0; k < integrals.orbitals; k++) row[to] -= 0.5 * sign * integrals.two(spin, spin, r, k, k, s);
      for (const next of hops[to]) {
        row[next.to] += 0.5 * sign * next.sign * integrals.two(spin, spin, next.p, next.q, r, s);
      }
    }
    return drain(row);
  });
}

function bitStrings(orbitals: number, count: number): number[] {
  if (count < 0 || count > orbitals) return [];
  if (count === 0) return [0];
  const withTop = bitStrings(orbitals - 1, count - 1).map((string) => string | (1 << (orbitals - 1)));
  return [...bitStrings(orbitals - 1, count), ...withTop];
}

function hopsWithin(strings: number[], orbitals: number): Hop[][] {
  const index = new Map(strings.map((string, i) => [string, i]));
  return strings.map((string) => {
    const hops: Hop[] = [];
    for (let q = 0; q < orbitals; q++) {
      if (!(string & (1 << q))) continue;
      const emptied = string ^ (1 << q);
      for (let p = 0; p < orbitals; p++) {
        if (emptied & (1 << p)) continue;
        hops.push({ p, q, to: index.get(emptied | (1 << p))!, sign: signBelow(emptied, q) * signBelow(emptied, p) });
      }
    }
    return hops;
  });
}

function signBelow(string: number, orbital: number): number {
  let sign = 1;
  for (let k = 0; k < orbital; k++) if (string & (1 << k)) sign = -sign;
  return sign;
}

function stringIrrep(string: number, irreps: ArrayLike<number>): number {
  return Array.from(irreps).reduce((product, irrep, k) => (string & (1 << k) ? product ^ irrep : product), 0);
}

/** Moves the nonzero elements out of a dense row, leaving it zero. */
function drain(dense: Float64Array): SparseRow {
  const columns: number[] = [];
  for (let k = 0; k < dense.length; k++) if (dense[k] !== 0) columns.push(k);
  const values = new Float64Array(columns.length);
  for (let k = 0; k < columns.length; k++) values[k] = dense[columns[k]];
  dense.fill(0);
  return { columns: new Int32Array(columns), values };
}

function multiply(matrix: SparseRow[], vector: Float64Array): Float64Array {
  const result = new Float64Array(vector.length);
  for (let i = 0; i < matrix.length; i++) {
    const { columns, values } = matrix[i];
    let sum = 0;
    for (let k = 0; k < columns.length; k++) sum += values[k] * vector[columns[k]];
    result[i] = sum;
  }
  return result;
}
