/** The sum of the roots' energies as a function of one tensor, and its descent on the Grassmann manifold. */
import { dot, zeros } from "../../../kernel/index.js";
import type { PreconditionedOperator } from "../../../solvers/operator.js";
import { type DescentSettings, minimizeByConjugateGradients } from "../../../solvers/riemannian.js";
import { adjointTimes, Spectrum, times, timesAdjoint, weightedSum } from "../../../tensor/block-functions.js";
import { BlockMatrix, MatrixLayout } from "../../../tensor/block-matrix.js";
import { eigensystem } from "../../../tensor/dense-factors.js";
import { DenseTensor } from "../../../tensor/dense-tensor.js";
import { Space } from "../../../tensor/space.js";
import { VACUUM } from "../../../symmetry/sector.js";
import { GrassmannPoint } from "./grassmann.js";

/** In hartree, or a model's couplings. It keeps the preconditioner 1 / (H_ii − E) bounded. */
const LEAST_DENOMINATOR = 0.1;
/** A state of a bond with less weight than this is rounding error. */
export const LEAST_WEIGHT = 1e-15;

/** The preconditioner of a vector of this energy. The 2 is that of the derivative of x†H x. */
const inverseOf = (element: number, energy: number): number => 0.5 / (Math.abs(element - energy) + LEAST_DENOMINATOR);

/**
 * Lowers f(W) = ⟨W Λ|H|W Λ⟩ for an isometry W away from the centre. Λ and the block of H beyond it stand for all the roots
 * together, so a product with H costs the same however many they are.
 */
export function lowerIsometry(
  hamiltonian: PreconditionedOperator,
  first: BlockMatrix,
  bond: BlockMatrix,
  settings: DescentSettings,
) {
  let [products, energy] = [0, 0];
  let inverse: BlockMatrix | undefined;
  const start = new GrassmannPoint(
    {
      evaluate(isometry) {
        const wavefunction = times(isometry, bond);
        const image = wavefunction.withData(zeros(wavefunction.data.length));
        hamiltonian.apply(wavefunction.data, image.data);
        products++;
        energy = dot(wavefunction.data, image.data);
        return { value: energy, derivative: weightedSum([timesAdjoint(image, bond)], [2]) };
      },
      // The gradient carries the weights ΛΛ† of the columns, which span many decades. They are divided out down to the size of
      // the gradient, below which a step would turn a column too far (Hauru, Van Damme and Haegeman, SciPost Phys. 10, 040).
      precondition(gradient) {
        const least = Math.max(LEAST_WEIGHT, dot(gradient.data, gradient.data));
        inverse ??= times(
          new Spectrum(timesAdjoint(bond, bond)).function((weight) => 1 / (weight + least)),
          bond,
        );
        const [residual, diagonal] = [times(gradient, inverse), hamiltonian.diagonal()];
        for (let at = 0; at < diagonal.length; at++) residual.data[at] *= inverseOf(diagonal[at], energy);
        return timesAdjoint(residual, inverse);
      },
    },
    first,
  );
  const { isometry, value } = minimizeByConjugateGradients(start, settings);
  return { isometry, value, products };
}

/** Lowers Tr C†H C for the roots' tensors at the centre as the columns of C, and diagonalises H in their span. */
export function lowerCenter(
  hamiltonian: PreconditionedOperator,
  roots: readonly BlockMatrix[],
  settings: DescentSettings,
) {
  const [
    {
      rows: { symmetry },
      complex,
      layout: { length },
    },
    count,
  ] = [roots[0], roots.length];
  const [rows, columns] = [length, count].map((dimension) => new Space(symmetry, [VACUUM], [dimension]));
  const asColumns = (vectors: readonly Float64Array[]): BlockMatrix => {
    const matrix = BlockMatrix.zeros(rows, columns, complex);
    vectors.forEach((vector, root) => vector.forEach((element, at) => (matrix.data[at * count + root] = element)));
    return matrix;
  };
  const columnsOf = ({ data }: BlockMatrix): Float64Array[] =>
    roots.map((_, root) => zeros(hamiltonian.size).map((__, at) => data[at * count + root]));
  let products = 0;
  const energies = zeros(count);
  const f = {
    evaluate(isometry: BlockMatrix) {
      const images = columnsOf(isometry).map((vector, root) => {
        const image = zeros(vector.length);
        hamiltonian.apply(vector, image);
        energies[root] = dot(vector, image);
        return image;
      });
      products += count;
      return {
        value: energies.reduce((sum, energy) => sum + energy),
        derivative: weightedSum([asColumns(images)], [2]),
      };
    },
    precondition({ data }: BlockMatrix) {
      const diagonal = hamiltonian.diagonal();
      return first.withData(
        data.map((element, at) => element * inverseOf(diagonal[Math.floor(at / count)], energies[at % count])),
      );
    },
  };
  const given = asColumns(roots.map(({ data }) => data));
  const first = times(
    given,
    new Spectrum(adjointTimes(given, given)).function((square) => square ** -0.5),
  );
  const { isometry, derivative } = minimizeByConjugateGradients(new GrassmannPoint(f, first), settings);
  // Eigenvalues come in descending order, so these are those of −H.
  const projected = new DenseTensor([count, count], adjointTimes(isometry, derivative).data, complex).scaled(-0.5);
  const { values, vectors } = eigensystem(projected);
  const rotated = times(isometry, new BlockMatrix(new MatrixLayout(columns, columns), vectors.data, complex));
  return {
    roots: columnsOf(rotated).map((data) => roots[0].withData(data)),
    energies: Array.from(values, (value) => -value),
    products,
  };
}
