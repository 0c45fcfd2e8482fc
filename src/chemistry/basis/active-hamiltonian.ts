import { dot } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { Integrals } from "../../integrals/integrals.js";
import type { Basis } from "./basis.js";

/** The energy of doubly occupied orbitals, and their Fock matrix h + field. */
export function closedShell(basis: Basis, orbitals: DenseMatrix): { energy: number; fock: DenseMatrix } {
  const { oneElectron } = basis;
  const field = basis.field(orbitals);
  const density = orbitals.transposed.times(orbitals).data;
  return {
    energy: basis.constant + 2 * dot(density, oneElectron.data) + dot(density, field.data),
    fock: DenseMatrix.from(field.rows, field.rows, (p, q) => oneElectron.at(p, q) + field.at(p, q)),
  };
}

/** Takes the integrals that the irreps allow, each from the order of indices p ≥ q, r ≥ s, pq ≥ rs. */
export function symmetricIntegrals(
  irreps: ArrayLike<number>,
  constant: number,
  one: (p: number, q: number) => number,
  two: (p: number, q: number, r: number, s: number) => number,
): Integrals {
  const integrals = new Integrals(irreps, true);
  integrals.constant = constant;
  for (let p = 0; p < irreps.length; p++) {
    for (let q = 0; q <= p; q++) {
      if (irreps[p] === irreps[q]) integrals.setOne(0, p, q, one(p, q));
      for (let r = 0; r <= p; r++) {
        for (let s = 0; s <= (r < p ? r : q); s++) {
          if ((irreps[p] ^ irreps[q]) === (irreps[r] ^ irreps[s])) integrals.setTwo(0, 0, p, q, r, s, two(p, q, r, s));
        }
      }
    }
  }
  return integrals;
}

/** The inverse of `Integrals.unpacked`. */
export function packedIntegrals(
  irreps: ArrayLike<number>,
  constant: number,
  one: Float64Array,
  two: Float64Array,
): Integrals {
  const size = irreps.length;
  const pair = (p: number, q: number): number => p * size + q;
  return symmetricIntegrals(
    irreps,
    constant,
    (p, q) => one[pair(p, q)],
    (p, q, r, s) => two[pair(p, q) * size ** 2 + pair(r, s)],
  );
}

/** Rows of the unit matrix. */
export function fileOrbitals(indices: readonly number[], size: number): DenseMatrix {
  return DenseMatrix.from(indices.length, size, (i, p) => Number(indices[i] === p));
}

/** The Hamiltonian of some of the file's own orbitals, with the `core` doubly occupied and all others empty. */
export function activeHamiltonian(basis: Basis, core: readonly number[], active: readonly number[]): Integrals {
  const size = basis.irreps.length;
  const { energy, fock } = closedShell(basis, fileOrbitals(core, size));
  const byPair: DenseMatrix[] = [];
  for (const operators of basis.pairOperators(fileOrbitals(active, size))) {
    if (operators === undefined) continue;
    const { coulomb } = operators;
    const element = (l: number, rs: number): number =>
      coulomb.at(l, active[Math.floor(rs / active.length)] * size + active[rs % active.length]);
    byPair.push(DenseMatrix.from(coulomb.rows, coulomb.rows * active.length, element));
  }
  return symmetricIntegrals(
    active.map((orbital) => basis.irreps[orbital]),
    energy,
    (p, q) => fock.at(active[p], active[q]),
    (p, q, r, s) => byPair[p].at(q, r * active.length + s),
  );
}
