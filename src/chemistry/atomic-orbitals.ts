/** What the orbitals are made of, where the integral file says so. */
import type { DenseMatrix } from "../tensor/dense-matrix.js";

/** Orthonormal atomic orbitals, such as Löwdin's. */
export interface AtomicOrbitals {
  /** An atom, a space and an orbital, such as "Fe2 3dxy". An atom is its element and a number. */
  readonly labels: readonly string[];
  /** A row for each of them, and a column for each of the file's orbitals. */
  readonly coefficients: DenseMatrix;
}

/** A label names the largest kind of atomic orbital, and others that have this weight. */
const LEAST_WEIGHT = 0.15;
/** It lists the atoms that have this share of the largest one's weight, if they are no more than so many. */
const [LEAST_SHARE, MOST_ATOMS] = [0.3, 2];

/** Such as "N1+N2 2pz 71%, N1+N2 2s 27%" or "C 2pz 98%", for orbitals that are given as rows. */
export function labelsOf({ labels, coefficients }: AtomicOrbitals, orbitals: DenseMatrix): string[] {
  const expanded = orbitals.times(coefficients.transposed);
  const atoms = labels.map((label) => label.split(" ")[0]);
  const kinds = new Map<string, number[]>();
  labels.forEach((label, a) => {
    const kind = atoms[a].replace(/\d+$/, "") + label.slice(atoms[a].length);
    kinds.set(kind, [...(kinds.get(kind) ?? []), a]);
  });
  return Array.from({ length: orbitals.rows }, (_, k) => {
    const weightOf = (a: number): number => expanded.at(k, a) ** 2;
    return [...kinds]
      .map(([kind, members]) => ({ kind, members, weight: members.reduce((sum, a) => sum + weightOf(a), 0) }))
      .sort((a, b) => b.weight - a.weight)
      .filter(({ weight }, place) => place === 0 || weight >= LEAST_WEIGHT)
      .map(({ kind, members, weight }) => {
        const bar = LEAST_SHARE * Math.max(...members.map(weightOf));
        const named = members.filter((a) => weightOf(a) >= bar).map((a) => atoms[a]);
        return `${named.length > MOST_ATOMS ? kind : kind.replace(/^\S+/, () => named.join("+"))} ${Math.round(100 * weight)}%`;
      })
      .join(", ");
  });
}
