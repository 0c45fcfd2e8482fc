/**
 * The perturbers of NEVPT2 (Angeli, Cimiraglia and Malrieu, J. Chem. Phys. 117, 9138). Each is the part of H that has
 * given core and virtual orbitals, and so an operator on the active space, whose coefficients are these vectors:
 *
 *   ija, iab   [u_x]               Σ u_x a†_xσ, or a_xσ
 *   ij, ab     [v_xy]              Σ v_xy a†_xσ a†_yτ, or a_yτ a_xσ
 *   ia         [f, J_xy, K_xy]     δ_στ (f + Σ J_xy E_xy) − Σ K_xy a†_xτ a_yσ
 *   i, a       [f_x, g_xyz]        Σ (f_x + Σ g_xyz E_yz) a_xσ, or its adjoint
 */
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { type DyallOrbitals, exchangeIntegrals } from "../perturbation/orbitals.js";
import { type ClassName, NO_CONTRIBUTION, type EnergyContribution } from "../perturbation/types.js";

export type ActiveClass = Exclude<ClassName, "ijab">;

/** Some perturbers of a class, one to a row. */
export interface Perturbers {
  readonly name: ActiveClass;
  /** The core and virtual orbitals. */
  readonly labels: readonly (readonly number[])[];
  /** Σ ε of the particles less that of the holes. */
  readonly gaps: readonly number[];
  readonly irreps: readonly number[];
  /** Where two outer orbitals are alike, a perturber has orthogonal parts with their spins paired and parallel. */
  readonly parts: readonly DenseMatrix[];
}

/** A perturber with less squared norm than this does not set the smallest denominator. */
export const NOTABLE_NORM = 1e-9;
/** Coefficients with a smaller sum of squares are rounding error. */
export const NEGLIGIBLE_SQUARE = 1e-18;

/** An integral of a perturber, by its outer orbitals p and q and two more indices. */
type Integral = (p: number, q: number, first: number, second: number) => number;

/** Gives all perturbers in batches, with pauses between, and returns the energy of the class ijab, which leaves the active space alone. */
export function* listPerturbers(orbitals: DyallOrbitals): Generator<Perturbers | undefined, EnergyContribution> {
  const { active, core, virtual, coreFock } = orbitals;
  const range = (from: number, count: number): number[] => Array.from({ length: count }, (_, i) => from + i);
  const [sites, empty] = [range(0, active), range(active + core, virtual)];
  const batch = (name: ActiveClass, labels: readonly (readonly number[])[], ...parts: DenseMatrix[]): Perturbers => ({
    name,
    labels,
    gaps: labels.map((label) => label.reduce((sum, p) => sum + (p < active + core ? -1 : 1) * orbitals.energies[p], 0)),
    irreps: labels.map((label) => label.reduce((irrep, p) => irrep ^ orbitals.irreps[p], 0)),
    parts,
  });
  /** The vectors u_x, from the direct and exchanged integrals u and w: the norm is 2u² + 2w² − 2uw. One orbital twice has half of that. */
  const single = (name: ActiveClass, labels: number[][], integral: Integral) => {
    const part = (sign: number, scale: number): DenseMatrix =>
      DenseMatrix.from(labels.length, active, (row, x) => {
        const [p, q] = labels[row];
        return Math.sqrt(p === q ? scale / 2 : scale) * (integral(p, q, row, x) + sign * integral(q, p, row, x));
      });
    return batch(name, labels, part(1, 0.5), part(-1, 1.5));
  };
  /** The vectors v_xy of two holes or two particles. One orbital twice has half of the norm. */
  const double = (name: ActiveClass, labels: number[][], integral: Integral) => {
    const element = (row: number, xy: number): number => {
      const [p, q] = labels[row];
      return (p === q ? Math.SQRT1_2 : 1) * integral(p, q, Math.floor(xy / active), xy % active);
    };
    return batch(name, labels, DenseMatrix.from(labels.length, active ** 2, element));
  };

  // (a x|y b) for x ≤ y, and the rows of the class a.
  const amongVirtual: DenseMatrix[][] = [];
  const toVirtual = DenseMatrix.from(virtual, active + active ** 3, (a, x) =>
    x < active ? coreFock.at(empty[a], x) : 0,
  );
  let [k, outer] = [0, NO_CONTRIBUTION];
  for (const exchange of exchangeIntegrals(orbitals, active + core)) {
    yield;
    if (exchange === undefined) continue;
    const i = k++;
    if (i < active) {
      amongVirtual.push(
        exchange.map((matrix) => DenseMatrix.from(virtual, virtual, (a, b) => matrix.at(empty[a], empty[b]))),
      );
      exchange.forEach((matrix, x) =>
        empty.forEach((a, row) => {
          const start = row * toVirtual.columns + active;
          for (const z of sites) {
            toVirtual.data[start + (x * active + i) * active + z] = matrix.at(a, z);
            toVirtual.data[start + (i * active + x) * active + z] = matrix.at(z, a);
          }
        }),
      );
      continue;
    }
    const holes = range(active, i - active + 1);
    for (const j of holes) outer = withOuterPairs(outer, orbitals, i, j, exchange[j]);
    const twoHoles = holes.flatMap((j) => empty.map((a) => [i, j, a]));
    yield single("ija", twoHoles, (p, _, row, x) => {
      const [, j, a] = twoHoles[row];
      return p === j ? exchange[j].at(a, x) : exchange[j].at(x, a);
    });
    const twoParticles = empty.flatMap((a) => empty.filter((b) => b >= a).map((b) => [a, b, i]));
    yield single("iab", twoParticles, (a, b, _, x) => exchange[x].at(b, a));
    const holePairs = holes.map((j) => [j, i]);
    yield double("ij", holePairs, (j, _, x, y) => exchange[j].at(x, y));
    const excitation = (row: number, column: number): number => {
      const [a, x, y] = [empty[row], Math.floor((column - 1) / active) % active, (column - 1) % active];
      return column === 0 ? coreFock.at(a, i) : column <= active ** 2 ? exchange[x].at(y, a) : exchange[y].at(a, x);
    };
    const singles = empty.map((a) => [i, a]);
    yield batch("ia", singles, DenseMatrix.from(virtual, 1 + 2 * active ** 2, excitation));
    const filling = (_: number, column: number): number => {
      const [x, y] = [Math.floor((column - active) / active ** 2), Math.floor((column - active) / active) % active];
      return column < active ? coreFock.at(i, column) : exchange[y].at(column % active, x);
    };
    yield batch("i", [[i]], DenseMatrix.from(1, active + active ** 3, filling));
  }
  const first = active + core;
  const pairIntegral = (a: number, b: number, x: number, y: number): number =>
    x <= y ? amongVirtual[y][x].at(a - first, b - first) : amongVirtual[x][y].at(b - first, a - first);
  for (const a of empty) {
    const particlePairs = empty.filter((b) => b >= a).map((b) => [a, b]);
    yield double("ab", particlePairs, pairIntegral);
  }
  const particles = empty.map((a) => [a]);
  yield batch("a", particles, toVirtual);
  return outer;
}

/** Adds the pair energy of holes j ≤ i, as in Møller–Plesset theory. */
function withOuterPairs(
  sum: EnergyContribution,
  { active, core, energies }: DyallOrbitals,
  i: number,
  j: number,
  exchange: DenseMatrix,
): EnergyContribution {
  let { energy, norm, smallestDenominator } = sum;
  for (let a = active + core; a < energies.length; a++) {
    for (let b = active + core; b <= a; b++) {
      const [u, w] = [exchange.at(a, b), exchange.at(b, a)];
      const square = (i === j ? 1 : 2) * (a === b ? 1 : 2) * (u * u + w * w - u * w);
      if (square === 0) continue;
      const denominator = energies[a] + energies[b] - energies[i] - energies[j];
      energy -= square / denominator;
      norm += square / denominator ** 2;
      if (square > NOTABLE_NORM && denominator < smallestDenominator) smallestDenominator = denominator;
    }
  }
  return { ...sum, energy, norm, smallestDenominator };
}
