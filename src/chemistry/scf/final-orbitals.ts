/** The canonical and natural orbitals that DMRG-SCF reports. */
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { between, eigenOrbitals, fileOrbitals } from "../basis/basis.js";
import type { Densities } from "./functional.js";
import type { FinalOrbitals, ScfProblem } from "./types.js";

/** `orbitals` has the core, active and virtual ones as rows, and `fock` is that of all electrons. */
export function finalOrbitals(
  { basis, roles }: ScfProblem,
  orbitals: DenseMatrix,
  fock: DenseMatrix,
  densities: Densities,
): FinalOrbitals {
  const { frozen, core, active, virtual } = roles;
  const size = basis.irreps.length;
  const [rotation, natural] = [new Float64Array(size * size), new Float64Array(size * size)];
  const occupations = new Float64Array(size);
  const place = (rows: DenseMatrix, numbers: readonly number[], ...into: Float64Array[]): void =>
    numbers.forEach((number, i) => {
      for (let r = 0; r < size; r++) for (const matrix of into) matrix[r * size + number] = rows.at(i, r);
    });

  /** The eigenvectors of each irrep take that irrep's numbers, by descending eigenvalue. */
  const diagonalized = (rows: DenseMatrix, numbers: readonly number[], matrix: Float64Array) => {
    const irreps = numbers.map((number) => basis.irreps[number]);
    const eigen = eigenOrbitals(rows, irreps, matrix);
    const waiting = [...numbers.keys()];
    const sorted = irreps.map((irrep) => {
      const index = waiting.findIndex((k) => eigen.irreps[k] === irrep);
      return waiting.splice(index, 1)[0];
    });
    return { rows: eigen.rows.pick(sorted), values: sorted.map((k) => eigen.values[k]) };
  };
  const canonical = (rows: DenseMatrix, numbers: readonly number[]): DenseMatrix =>
    diagonalized(rows, numbers, between(rows, fock, -1).data).rows;

  const own = orbitals.slice(core.length, core.length + active.length);
  const byOccupation = diagonalized(own, active, densities.slice(0, active.length ** 2));
  place(fileOrbitals(frozen, size), frozen, rotation, natural);
  place(canonical(orbitals.slice(0, core.length), core), core, rotation, natural);
  place(canonical(orbitals.slice(core.length + active.length), virtual), virtual, rotation, natural);
  place(own, active, rotation);
  place(byOccupation.rows, active, natural);
  for (const number of [...frozen, ...core]) occupations[number] = 2;
  active.forEach((number, i) => (occupations[number] = byOccupation.values[i]));

  const projected = between(new DenseMatrix(size, size, natural).transposed, fock);
  return { rotation, natural, occupations, energies: occupations.map((_, p) => projected.at(p, p)) };
}
