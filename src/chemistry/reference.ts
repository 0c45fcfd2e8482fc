/** The mean field that a file's orbitals belong to, as far as the file tells: their occupations and energies. */
import { pairedDeterminants } from "../integrals/determinant.js";
import { Integrals } from "../integrals/integrals.js";
import { DiagonalEnergy, toSpinOrbitals } from "../integrals/occupations.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import type { Basis } from "./basis/basis.js";

export interface OrbitalSource {
  readonly integrals: Integrals | Basis;
  readonly electrons: number;
  readonly twiceSpin: number;
  /** Of each orbital, from 0 to 2, if the file has them. */
  readonly occupations?: readonly number[] | undefined;
}

export interface MeanFieldLevels {
  readonly occupations: readonly number[];
  /** The diagonal of the Fock matrix, as a mean over the two spins. */
  readonly energies: readonly number[];
}

/** A file with no occupations gets those of the lowest determinant that has as few open shells as its spin allows. */
export function meanFieldLevels({
  integrals,
  electrons,
  twiceSpin: given,
  occupations,
}: OrbitalSource): MeanFieldLevels {
  const { length: size } = integrals.irreps;
  const isPossible = (electrons + given) % 2 === 0 && Math.abs(given) <= Math.min(electrons, 2 * size - electrons);
  const twiceSpin = isPossible ? given : electrons % 2;
  if (integrals instanceof Integrals) {
    const filled = occupations
      ? occupations.flatMap((each) => [each / 2, each / 2])
      : toSpinOrbitals(pairedDeterminants(integrals, electrons, twiceSpin)[0].occupations);
    const field = new Float64Array(2 * size);
    new DiagonalEnergy(integrals).evaluate(filled, field);
    const bySpin = (values: ArrayLike<number>) =>
      Array.from(integrals.irreps, (_, p) => values[2 * p] + values[2 * p + 1]);
    return { occupations: bySpin(filled), energies: bySpin(field).map((sum) => sum / 2) };
  }
  // Factorised integrals are not searched, so the orbitals are filled in the file's order.
  const paired = (electrons - Math.abs(twiceSpin)) / 2;
  const filling =
    occupations ?? Array.from(integrals.irreps, (_, p) => Number(p < paired) + Number(p < electrons - paired));
  const held = [...filling.keys()].filter((p) => filling[p] > 0);
  const field = integrals.field(
    DenseMatrix.from(held.length, size, (i, p) => (held[i] === p ? Math.sqrt(filling[p] / 2) : 0)),
  );
  return { occupations: filling, energies: filling.map((_, p) => integrals.oneElectron.at(p, p) + field.at(p, p)) };
}
