/** The energy as a function of the orbitals, for fixed density matrices, with its gradient and Hessian. */
import { allocate, dot, release } from "../../kernel/index.js";
import { DenseMatrix, sumOf } from "../../tensor/dense-matrix.js";
import { builder, left, output, right, runOnce } from "../../tensor/planning.js";
import type { OrbitalExpansion } from "./expansion.js";

/** The averaged 1-RDM and then the 2-RDM of the active orbitals, in one vector. */
export type Densities = Float64Array;

/** An energy near some occupied orbitals, with half its first and second derivatives by their coefficients. */
export interface LocalModel {
  readonly energy: number;
  readonly slope: DenseMatrix;
  curvature(direction: DenseMatrix): DenseMatrix;
}

/**
 * For fixed densities, E(T) − E(0) = 2 A·T + T·G T, with a row of T for each occupied orbital (Ma et al., Eq. 17):
 *
 *   A_i = 2 F c_i                           G^{ij} = 2 δ_ij F + 2 L^{ij}
 *   A_t = Σ γ_tu F_core c_u + Γ_tuvw J^{vw} c_u     G^{tj} = Σ γ_tu L^{uj}
 *   F = F_core + Σ γ_tu (J^{tu} − K^{tu} / 2)       G^{tu} = γ_tu F_core + Σ Γ_tuvw J^{vw} + 2 Γ_tvuw K^{vw}
 *
 * The last term stands for (Γ_tvuw + Γ_tvwu) K^{vw}, since Γ lacks the full symmetry of real integrals. It must be released.
 */
export class EnergyFunctional {
  /** Of all electrons. */
  readonly fock: DenseMatrix;
  private readonly slope: DenseMatrix;
  private readonly oneRdm: DenseMatrix;
  /** G^{tu}, a row for each pair. */
  private readonly activeHessian: DenseMatrix;

  constructor(
    readonly expansion: OrbitalExpansion,
    densities: Densities,
    private readonly remainder = new MeanFieldRemainder(expansion, densities),
  ) {
    const { core, active, size, origin, coulomb, exchange, fock } = expansion;
    const pairs = active * active;
    this.oneRdm = new DenseMatrix(active, active, densities);
    const raw = (t: number, u: number, v: number, w: number): number =>
      densities[pairs + ((t * active + u) * active + v) * active + w];
    const twoRdm = (pick: (t: number, u: number, v: number, w: number) => number): DenseMatrix =>
      DenseMatrix.from(pairs, pairs, (tu, vw) =>
        pick(Math.floor(tu / active), tu % active, Math.floor(vw / active), vw % active),
      );

    const flatRdm = new DenseMatrix(1, pairs, densities);
    const flatFock = new DenseMatrix(1, size * size, fock.data.slice())
      .addProduct(flatRdm, coulomb)
      .addProduct(flatRdm, exchange, -0.5);
    this.fock = new DenseMatrix(size, size, flatFock.data);

    this.activeHessian = new DenseMatrix(pairs, size * size, allocate(pairs * size * size))
      .addProduct(flatRdm.transposed, new DenseMatrix(1, size * size, fock.data), 1, false)
      .addProduct(twoRdm(raw), coulomb);
    // Without its exchange part, G takes the active orbitals to their A.
    this.slope = new DenseMatrix(origin.rows, size);
    this.slope.slice(0, core).addProduct(origin.slice(0, core), this.fock, 2);
    this.addActivePart(origin, this.slope);
    const exchanged = twoRdm((t, u, v, w) => raw(t, v, u, w) + raw(t, v, w, u));
    this.activeHessian.addProduct(exchanged, exchange);
  }

  /** G x */
  private apply(x: DenseMatrix): DenseMatrix {
    const { core, active, size } = this.expansion;
    const weighted = new DenseMatrix(core + active, size);
    weighted.data.set(DenseMatrix.from(core, size, (i, r) => x.at(i, r)).data);
    weighted.slice(core).addProduct(this.oneRdm, x.slice(core), 0.5);
    const response = this.expansion.response(weighted, "core");

    const image = new DenseMatrix(core + active, size);
    image.data.set(response.data.subarray(0, core * size).map((value) => 2 * value));
    image.slice(0, core).addProduct(x.slice(0, core), this.fock, 2);
    image.slice(core).addProduct(this.oneRdm, response.slice(core));
    this.addActivePart(x, image);
    return image;
  }

  /** At these orbitals, relative to the origin. */
  at(orbitals: DenseMatrix): LocalModel {
    const change = this.expansion.changeTo(orbitals);
    if (change.data.every((value) => value === 0))
      return { energy: 0, slope: this.slope, curvature: (x) => this.apply(x) };
    const slope = sumOf([this.apply(change), this.slope]);
    const remainder = this.remainder.at(change);
    return {
      energy: dot(change.data, slope.data) + dot(change.data, this.slope.data) + remainder.energy,
      slope: sumOf([slope, remainder.slope]),
      curvature: (x) => sumOf([this.apply(x), remainder.curvature(x)]),
    };
  }

  /** c_r · G^{kk} c_r, for each occupied k and each of the orbitals r. */
  diagonal(orbitals: DenseMatrix): DenseMatrix {
    const { core, active, size } = this.expansion;
    const squares = (operator: DenseMatrix): Float64Array => {
      const images = orbitals.times(operator);
      const sums = new Float64Array(orbitals.rows);
      for (let r = 0; r < sums.length; r++)
        for (let s = 0; s < size; s++) sums[r] += images.at(r, s) * orbitals.at(r, s);
      return sums;
    };
    const energies = squares(this.fock);
    const diagonal = new DenseMatrix(core + active, orbitals.rows);
    for (let k = 0; k < diagonal.rows; k++) {
      const row =
        k < core
          ? squares(this.expansion.ownResponse(k)).map((value, r) => 2 * (value + energies[r]))
          : squares(new DenseMatrix(size, size, this.activeHessian.data, (k - core) * (active + 1) * size * size));
      diagonal.data.set(row, k * orbitals.rows);
    }
    return diagonal;
  }

  release(): void {
    release(this.activeHessian.data);
  }

  /** image_t += Σ_u G^{tu} x_u */
  private addActivePart(x: DenseMatrix, image: DenseMatrix): void {
    const { core, active, size } = this.expansion;
    runOnce([image.data, x.data, this.activeHessian.data], () => {
      for (let t = 0; t < active; t++) {
        builder.beginGroup();
        output.set(0, (core + t) * size, size, 1, 0);
        left.set(1, x.offset + core * x.row, size, 1, x.row);
        right.set(2, t * active * size * size, 1, size, size * size);
        builder.multiply(output, left, right, 1, size, size, active, 1, true);
      }
    });
  }
}

/**
 * Turning two full orbitals into each other changes nothing, but a second-order expansion in T rises as the fourth
 * power of the angle, and so takes short steps between the core and nearly full active orbitals. This term restores
 * the higher orders of the mean field, as far as the integrals with two general indices give them.
 *
 * With n the occupations and S = T C0ᵀ, the density changes by C0ᵀ Z + Zᵀ C0 and a part among the virtuals, where
 * Z = n T + Y and Y = Sᵀ n (T − S C0 / 2). The expansion has (n T)·L (n T) / 2 where Z·L Z / 2 belongs. The difference
 * is of third order, and takes the occupations at the origin, so it only shifts the second-order Hamiltonian.
 */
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
