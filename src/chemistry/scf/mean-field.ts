/**
 * Turning two full orbitals into each other changes nothing, but a second-order expansion in T rises as the fourth
 * power of the angle, and so takes short steps between the core and nearly full active orbitals. This term restores
 * the higher orders of the mean field, as far as the integrals with two general indices give them.
 *
 * With n the occupations and S = T C0ᵀ, the density changes by C0ᵀ Z + Zᵀ C0 and a part among the virtuals, where
 * Z = n T + Y and Y = Sᵀ n (T − S C0 / 2). The expansion has (n T)·L (n T) / 2 where Z·L Z / 2 belongs. The difference
 * is of third order, and takes the occupations at the origin, so it only shifts the second-order Hamiltonian.
 */
import { dot } from "../../kernel/index.js";
import { DenseMatrix, sumOf } from "../../tensor/dense-matrix.js";
import type { OrbitalExpansion } from "./expansion.js";
import type { Densities, LocalModel } from "./functional.js";

export class MeanFieldRemainder {
  private readonly occupations: DenseMatrix;

  constructor(
    private readonly expansion: OrbitalExpansion,
    densities: Densities,
  ) {
    const { core, active } = expansion;
    this.occupations = DenseMatrix.from(core + active, core + active, (k, l) =>
      k < core || l < core ? 2 * Number(k === l) : densities[(k - core) * active + l - core],
    );
  }

  at(change: DenseMatrix): LocalModel {
    const { occupations } = this;
    const response = (x: DenseMatrix): DenseMatrix => this.expansion.response(x, "all");
    const second = this.product(change, change);
    const ofSecond = response(second);
    const ofWhole = sumOf([response(occupations.times(change)), ofSecond]);
    return {
      energy: dot(second.data, ofWhole.data) - dot(second.data, ofSecond.data) / 2,
      slope: sumOf([occupations.times(ofSecond), this.adjoint(change, ofWhole)], 0.5),
      curvature: (x) => {
        const ofPart = response(sumOf([this.product(x, change), this.product(change, x)]));
        const ofAll = sumOf([response(occupations.times(x)), ofPart]);
        return sumOf([occupations.times(ofPart), this.adjoint(x, ofWhole), this.adjoint(change, ofAll)], 0.5);
      },
    };
  }

  /** Y, with one T from each argument. */
  private product(a: DenseMatrix, b: DenseMatrix): DenseMatrix {
    return this.overlap(a).transposed.times(this.occupations).times(this.lessHalfInside(b));
  }

  /** The derivative of w·Y by T. */
  private adjoint(change: DenseMatrix, w: DenseMatrix): DenseMatrix {
    const first = this.lessHalfInside(change).times(w.transposed).times(this.expansion.origin);
    return this.occupations.times(first.addProduct(this.overlap(change), this.lessHalfInside(w)));
  }

  private overlap(x: DenseMatrix): DenseMatrix {
    return x.times(this.expansion.origin.transposed);
  }

  /** x − x C0ᵀ C0 / 2 */
  private lessHalfInside(x: DenseMatrix): DenseMatrix {
    return sumOf([x]).addProduct(this.overlap(x), this.expansion.origin, -0.5);
  }
}
