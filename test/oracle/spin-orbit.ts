import { applyHamiltonian, bitCount, excite, type FockVector } from "./fock.js";
import type { OracleIntegrals } from "./full-ci.js";
import { dot, jacobiEigenpairs } from "./lowest-eigenvalues.js";

type Matrices = number[][][];
type Term = readonly [real: number, imaginary: number, creator: number, annihilator: number];

/** σ/2 as the real part, the imaginary part, the row and the column of each element. */
const SPIN: Term[][] = [
  [
    [0.5, 0, 0, 1],
    [0.5, 0, 1, 0],
  ],
  [
    [0, -0.5, 0, 1],
    [0, 0.5, 1, 0],
  ],
  [
    [0.5, 0, 0, 0],
    [-0.5, 0, 1, 1],
  ],
];

/** H + i Σ X·s in all determinants of every Sz. A complex matrix A + iB is held as the real one [[A, −B], [B, A]]. */
export function exactSpinOrbit(integrals: OracleIntegrals, electrons: number, x: Matrices, y: Matrices) {
  const orbitals = [...Array(integrals.orbitals).keys()];
  const basis = [...Array(4 ** orbitals.length).keys()].filter((bits) => bitCount(bits) === electrons);
  const embedded = (terms: Term[], isHamiltonian = false): number[][] => {
    const columns = basis.map((bits) => {
      const ket: FockVector = new Map([[bits, 1]]);
      const images = [isHamiltonian ? applyHamiltonian(integrals, ket) : new Map(), new Map()];
      for (const term of terms) images.forEach((image, part) => excite(ket, [term[2]], [term[3]], term[part], image));
      return images.map((image) => basis.map((bra) => image.get(bra) ?? 0));
    });
    return [...columns.map(([a, b]) => [...a, ...b]), ...columns.map(([a, b]) => [...b.map((value) => -value), ...a])];
  };
  const overPairs = (terms: (p: number, q: number) => Term[]) =>
    orbitals.flatMap((p) => orbitals.flatMap((q) => terms(p, q)));
  const coupling = SPIN.flatMap((spin, k) =>
    overPairs((p, q) => spin.map(([a, b, s, t]) => [-b * x[k][p][q], a * x[k][p][q], 2 * p + s, 2 * q + t])),
  );
  const moments = SPIN.map((spin, k) =>
    embedded([
      ...overPairs((p, q) => [0, 1].map((s) => [0, y[k][p][q], 2 * p + s, 2 * q + s])),
      ...orbitals.flatMap((p) =>
        spin.map(([a, b, s, t]): Term => [2.00231930436 * a, 2.00231930436 * b, 2 * p + s, 2 * p + t]),
      ),
    ]),
  );
  const pairs = jacobiEigenpairs(embedded(coupling, true)).sort((a, b) => a.value - b.value);
  const vectorsOf = (levels: number[]) =>
    levels.flatMap((level) => [pairs[2 * level].vector, pairs[2 * level + 1].vector]);
  return {
    energies: basis.map((_, level) => integrals.constant + pairs[2 * level].value),
    /** Σ |⟨i|L + g S|j⟩|² over the axes and two sets of levels. */
    strength(bras: number[], kets: number[]): number {
      const images = moments.flatMap((moment) =>
        vectorsOf(kets).map((ket) => Float64Array.from(moment, (row) => dot(Float64Array.from(row), ket))),
      );
      return images
        .flatMap((image) => vectorsOf(bras).map((bra) => dot(bra, image) ** 2 / 2))
        .reduce((sum, each) => sum + each);
    },
  };
}
