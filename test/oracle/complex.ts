/** Complex Hamiltonians of fermions as dense matrices, with their exact states and density matrices. */
import { bitCount, excite } from "./fock.js";
import { jacobiEigenpairs } from "./lowest-eigenvalues.js";

export type Pair = [real: number, imaginary: number];

/** H = Σ h_pq p† q + ½ Σ (pq|rs) p† r† s q */
export interface DenseIntegrals {
  size: number;
  one(p: number, q: number): Pair;
  two(p: number, q: number, r: number, s: number): Pair;
}

export const upTo = (length: number): number[] => [...Array(length).keys()];
export const times = (a: Pair, b: Pair): Pair => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
export const sumOf = (terms: Pair[]): Pair => terms.reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
export const pairsOf = (size: number): number[][] => upTo(size).flatMap((p) => upTo(size).map((q) => [p, q]));
export const quartetsOf = (size: number): number[][] =>
  pairsOf(size).flatMap((a) => pairsOf(size).map((b) => [...a, ...b]));

/** (pq|rs) = Σ_k L^k_pq L^k_rs with Hermitian matrices L, which has the fourfold symmetry and no more. */
export function randomComplexIntegrals(size: number, seed: number, imaginary = 1): DenseIntegrals {
  let state = 1000 + 7919 * seed;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647 - 0.5;
  const hermitian = () => {
    const raw = upTo(size).map(() => upTo(size).map(() => [random(), imaginary * random()]));
    return (p: number, q: number): Pair => [raw[p][q][0] + raw[q][p][0], raw[p][q][1] - raw[q][p][1]];
  };
  const [one, ...factors] = upTo(5).map(hermitian);
  const two = (p: number, q: number, r: number, s: number) =>
    times([0.2, 0], sumOf(factors.map((factor) => times(factor(p, q), factor(r, s)))));
  return { size, one, two };
}

/** The same with orbital p multiplied by exp(i angles[p]). */
export function withPhases({ size, one, two }: DenseIntegrals, angles: number[]): DenseIntegrals {
  const phase = (p: number, q: number): Pair => [Math.cos(angles[q] - angles[p]), Math.sin(angles[q] - angles[p])];
  return {
    size,
    one: (p, q) => times(one(p, q), phase(p, q)),
    two: (p, q, r, s) => times(two(p, q, r, s), times(phase(p, q), phase(r, s))),
  };
}

/** Mode 2p is orbital p with spin α, and 2p + 1 with β. */
export function overSpinOrbitals({ size, one, two }: DenseIntegrals): DenseIntegrals {
  return {
    size: 2 * size,
    one: (p, q) => ((p ^ q) & 1 ? [0, 0] : one(p >> 1, q >> 1)),
    two: (p, q, r, s) => (((p ^ q) | (r ^ s)) & 1 ? [0, 0] : two(p >> 1, q >> 1, r >> 1, s >> 1)),
  };
}

export interface ExactLevels {
  energies: number[];
  /** ⟨bra|creators annihilators|ket⟩. A level that is degenerate has no states of its own here. */
  element(bra: number, ket: number, creators: number[], annihilators: number[]): Pair;
}

/** Diagonalises [[A, −B], [B, A]] for H = A + iB, which has each level twice, among the determinants that it `keeps`. */
export function exactLevels(
  { size, one, two }: DenseIntegrals,
  electrons: number,
  keeps = (_bits: number) => true,
): ExactLevels {
  const basis = upTo(2 ** size).filter((bits) => bitCount(bits) === electrons && keeps(bits));
  const { length } = basis;
  const matrix = upTo(2 * length).map(() => new Array<number>(2 * length).fill(0));
  const visit = (
    creators: number[],
    annihilators: number[],
    take: (row: number, column: number, sign: number) => void,
  ) =>
    basis.forEach((ket, column) =>
      excite(new Map([[ket, 1]]), creators, annihilators).forEach((sign, bra) => {
        if (basis.includes(bra)) take(basis.indexOf(bra), column, sign);
      }),
    );
  const add = ([real, imaginary]: Pair, creators: number[], annihilators: number[]): void => {
    if (real === 0 && imaginary === 0) return;
    visit(creators, annihilators, (row, column, sign) => {
      matrix[row][column] += sign * real;
      matrix[length + row][length + column] += sign * real;
      matrix[length + row][column] += sign * imaginary;
    });
  };
  for (const [p, q] of pairsOf(size)) add(one(p, q), [p], [q]);
  for (const [p, q, r, s] of quartetsOf(size)) add(times([0.5, 0], two(p, q, r, s)), [p, r], [s, q]);
  const levels = jacobiEigenpairs(matrix).filter((_, index) => index % 2 === 0);
  return {
    energies: levels.map(({ value }) => value),
    element(bra, ket, creators, annihilators) {
      const [left, right, terms] = [levels[bra].vector, levels[ket].vector, new Array<Pair>()];
      visit(creators, annihilators, (row, column, sign) =>
        terms.push(times([sign * left[row], -sign * left[length + row]], [right[column], right[length + column]])),
      );
      return sumOf(terms);
    },
  };
}

/** The text of a file that lists every integral. */
export function complexFcidump(
  { size, one, two }: DenseIntegrals,
  keys: string,
  format = (value: Pair) => `(${value.join()})`,
): string {
  const lines = [
    ...quartetsOf(size).map(([p, q, r, s]) => [two(p, q, r, s), p + 1, q + 1, r + 1, s + 1] as const),
    ...pairsOf(size).map(([p, q]) => [one(p, q), p + 1, q + 1, 0, 0] as const),
  ].filter(([[real, imaginary]]) => real !== 0 || imaginary !== 0);
  const body = lines.map(([value, ...indices]) => `${format(value)} ${indices.join(" ")}\n`);
  return `&FCI NORB=${size},${keys} /\n${body.join("")}0 0 0 0 0\n`;
}
