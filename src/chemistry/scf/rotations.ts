/** Newton steps within a trust radius, over the rotations that mix orbitals of different roles. */
import { combine, dot } from "../../kernel/index.js";
import { restrictedStep } from "../../solvers/augmented-hessian.js";
import type { PreconditionedOperator } from "../../solvers/operator.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import type { EnergyFunctional, LocalModel } from "./functional.js";
import type { ScfProblem } from "./types.js";

/** The longest rotation of one step. */
const LONGEST_STEP = 0.5;
const MOST_STEPS = 30;
const SMALLEST_CURVATURE = 1e-3;

/** The free angles X[k, r] of C → exp(X) C, where the rows of C are the core, active and virtual orbitals. */
export class Rotations {
  private readonly pairs: (readonly [k: number, r: number])[] = [];
  private readonly count: number;

  constructor({ basis, roles: { core, active, virtual }, settings }: ScfProblem) {
    const irreps = [...core, ...active, ...virtual].map((orbital) => basis.irreps[orbital]);
    const occupied = core.length + active.length;
    this.count = irreps.length;
    for (let k = 0; k < occupied; k++) {
      const first = k < core.length ? core.length : settings.activeRotations ? k + 1 : occupied;
      for (let r = first; r < irreps.length; r++) if (irreps[k] === irreps[r]) this.pairs.push([k, r]);
    }
  }

  get size(): number {
    return this.pairs.length;
  }

  /** The derivatives of the energy by the angles, from Ã = B Cᵀ (Ma et al., Eq. 28 and 35). */
  derivatives(functional: EnergyFunctional, orbitals: DenseMatrix, model: LocalModel) {
    const projected = model.slope.times(orbitals.transposed);
    const occupied = projected.rows;
    const gradient = this.antisymmetricPart(projected).map((value) => 2 * value);
    const hessian: PreconditionedOperator = {
      size: this.size,
      apply: (angles, image) => {
        const x = this.generator(angles);
        const sum = x.slice(0, occupied).transposed.times(projected);
        const curvature = model.curvature(x.slice(0, occupied).times(orbitals));
        sum.slice(0, occupied).addProduct(curvature, orbitals.transposed, 2).addProduct(projected, x.transposed);
        image.set(this.antisymmetricPart(sum));
      },
      diagonal: () => {
        const squares = functional.diagonal(orbitals);
        const half = (k: number, r: number): number => (k < occupied ? squares.at(k, r) - projected.at(k, k) : 0);
        const curvature = (k: number, r: number): number => 2 * Math.abs(half(k, r) + half(r, k));
        return Float64Array.from(this.pairs, ([k, r]) => Math.max(SMALLEST_CURVATURE, curvature(k, r)));
      },
    };
    return { gradient, hessian };
  }

  /** exp(X) C by its series, which a step's length keeps short. */
  rotate(orbitals: DenseMatrix, angles: Float64Array): DenseMatrix {
    const x = this.generator(angles);
    const sum = new DenseMatrix(orbitals.rows, orbitals.columns, orbitals.data.slice());
    for (let order = 1, term = orbitals; dot(term.data, term.data) > 1e-34; order++) {
      term = x.times(term, 1 / order);
      combine(sum.data, [term.data], [1], 1);
    }
    return sum;
  }

  /** Lowers the functional until the gradient is below `tolerance`, or the orbitals are `radius` from its origin. */
  *minimize(functional: EnergyFunctional, start: DenseMatrix, radius: number, tolerance: number) {
    let [orbitals, here, longest] = [start, functional.at(start), LONGEST_STEP];
    let curvatures: Float64Array | undefined;
    for (let count = 0; count < MOST_STEPS; count++) {
      const { gradient, hessian } = this.derivatives(functional, orbitals, here);
      const norm = Math.sqrt(dot(gradient, gradient));
      const remaining = radius - functional.expansion.distanceTo(orbitals);
      if (norm <= tolerance || remaining < radius / 20) break;
      const operator = { ...hessian, diagonal: () => (curvatures ??= hessian.diagonal()) };
      const share = Math.max(Math.min(0.2, Math.sqrt(norm)), tolerance / norm / 2);
      const { step, predicted } = restrictedStep(operator, gradient, Math.min(longest, remaining), share);
      const rotated = this.rotate(orbitals, step);
      const there = functional.at(rotated);
      const length = Math.sqrt(dot(step, step));
      // A smaller gain is lost in the rounding of the energies.
      const gain = predicted > -1e-12 ? 1 : (there.energy - here.energy) / predicted;
      if (gain > 0) [orbitals, here] = [rotated, there];
      if (gain < 0.25) longest = length / 2;
      else if (gain > 0.75) longest = Math.min(LONGEST_STEP, 2 * longest);
      if (length > 0.1) curvatures = undefined;
      yield;
    }
    return orbitals;
  }

  private generator(angles: Float64Array): DenseMatrix {
    const x = new DenseMatrix(this.count, this.count);
    this.pairs.forEach(([k, r], i) => {
      x.data[k * this.count + r] = angles[i];
      x.data[r * this.count + k] = -angles[i];
    });
    return x;
  }

  /** Rows that the matrix lacks count as zero. */
  private antisymmetricPart(matrix: DenseMatrix): Float64Array {
    return Float64Array.from(this.pairs, ([k, r]) => matrix.at(k, r) - (r < matrix.rows ? matrix.at(r, k) : 0));
  }
}
