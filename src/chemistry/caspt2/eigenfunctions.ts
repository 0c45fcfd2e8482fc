/**
 * Orthonormal functions of a channel in which the active part of H0 − E0 is diagonal. The active orbitals are canonical, so
 * with F = Σ ε_t E_tt and a product Y,
 *
 *   ⟨ψ|X† (F − E0) Y|ψ⟩ = ⟨ψ|X† Y|ψ⟩ Σ ±ε + ⟨ψ|X† Y (F − E0)|ψ⟩,
 *
 * where the sum is over Y's active creators and annihilators. Both terms are overlaps.
 */
import { symmetricEigen } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { type ActivePart, type Channel, likePairs } from "../perturbation/channels.js";
import { activeLetters, PRODUCTS } from "../perturbation/excitations.js";
import { type Densities, overlapMatrix } from "../perturbation/overlaps.js";

/** What H0 needs of the reference. */
export interface ActiveFock {
  readonly energies: readonly number[];
  readonly densities: Densities;
  /** Between ψ and (F − E0)ψ. */
  readonly withFock: Densities;
  readonly ipea: number;
}

export interface Eigenfunctions {
  /** Their coefficients, with a row for each, and the same times the overlap matrix. */
  readonly vectors: DenseMatrix;
  readonly duals: DenseMatrix;
  readonly values: Float64Array;
}

/**
 * A product with a smaller squared norm is left out, and so is a combination of normalised ones below the second limit.
 * The IPEA shift depends on how this is done, and OpenMolcas has the same limits.
 */
const [LEAST_NORM, LEAST_EIGENVALUE] = [1e-10, 1e-8];

/**
 * An error δ in (F − E0)ψ is magnified by 1/√s in a combination of squared norm s, and shows as an asymmetry of H0. A
 * combination whose elements have more of it than this, in hartree, could get any denominator, and is left out.
 */
const MOST_ASYMMETRY = 1.5;

export function eigenfunctionsOf(
  channel: Channel,
  { energies, densities, withFock, ipea }: ActiveFock,
): Eigenfunctions {
  const { name, sign, columns } = channel;
  const overlap = overlapMatrix(channel, densities);
  const sumOver = ({ product, orbitals }: ActivePart, term: (orbital: number, creates: boolean) => number): number =>
    orbitals.reduce((sum, t, k) => sum + term(t, PRODUCTS[name][product].indexOf(activeLetters(name)[k]) % 2 === 0), 0);
  const occupationOf = (t: number): number => densities.one[t * (energies.length + 1)];

  const hamiltonian = overlapMatrix(channel, withFock);
  const levels = columns.map((part) => sumOver(part, (t, creates) => (creates ? energies[t] : -energies[t])));
  columns.forEach((part, row) => {
    const start = row * columns.length;
    for (let column = 0; column < columns.length; column++)
      hamiltonian.data[start + column] += overlap.data[start + column] * levels[column];
    // Ghigo, Roos and Malmqvist, Chem. Phys. Lett. 396, 142.
    const shift = sumOver(part, (t, creates) => (creates ? occupationOf(t) : 2 - occupationOf(t)));
    hamiltonian.data[start + row] += (ipea / 2) * shift * overlap.at(row, row);
  });

  // In the classes ij and ab, exchanging the active orbitals is the same as exchanging the others.
  const isRepeated = ({ orbitals: [t, u] }: ActivePart): boolean =>
    name.length === 2 && likePairs(name).length > 0 && t - u < (sign > 0 ? 0 : 1);
  const members = [...columns.keys()].filter((at) => !isRepeated(columns[at]) && overlap.at(at, at) > LEAST_NORM);
  const orthonormal = orthonormalCombinations(overlap, members);
  const projected = orthonormal.times(hamiltonian).times(orthonormal.transposed);
  const kept = wellDetermined(projected);
  // The element whose ket has the larger norm has the smaller error.
  const { data } = DenseMatrix.from(kept.length, kept.length, (k, l) =>
    projected.at(kept[Math.max(k, l)], kept[Math.min(k, l)]),
  );
  const [{ values, vectors: turn }] = symmetricEigen([{ size: kept.length, data }]);
  const vectors = new DenseMatrix(kept.length, kept.length, turn).times(orthonormal.pick(kept));
  return { vectors, duals: vectors.times(overlap), values };
}

/** As rows, by descending norm before they were normalised. */
function orthonormalCombinations(overlap: DenseMatrix, members: readonly number[]): DenseMatrix {
  const [size, scales] = [members.length, members.map((at) => 1 / Math.sqrt(overlap.at(at, at)))];
  const { data } = DenseMatrix.from(size, size, (k, l) => scales[k] * scales[l] * overlap.at(members[k], members[l]));
  const [{ values, vectors }] = symmetricEigen([{ size, data }]);
  const combinations = new DenseMatrix(values.filter((value) => value > LEAST_EIGENVALUE).length, overlap.columns);
  for (let k = 0; k < combinations.rows; k++)
    for (let l = 0; l < size; l++)
      combinations.data[k * overlap.columns + members[l]] = (scales[l] * vectors[k * size + l]) / Math.sqrt(values[k]);
  return combinations;
}

/** The combinations whose elements with the larger ones are symmetric enough. */
function wellDetermined(matrix: DenseMatrix): number[] {
  const kept: number[] = [];
  for (let k = 0; k < matrix.rows; k++) {
    let square = 0;
    for (const l of kept) square += (matrix.at(k, l) - matrix.at(l, k)) ** 2;
    if (square <= MOST_ASYMMETRY ** 2) kept.push(k);
  }
  return kept;
}
