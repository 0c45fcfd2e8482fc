/** An operator O that carries charge or spin, as the scalar [A ⊗ O]_0, where A changes the multiplet at the left end. */
import { type Sector, VACUUM } from "../../symmetry/sector.js";
import type { Mpo } from "../mpo.js";
import type { Lattice } from "./local-space.js";
import { latticeMpo } from "./network-operator.js";
import { constantOf, type Product, squaredNorm, unitProduct } from "./operator-sum.js";
import { invariantNorm, subproductsOf } from "./subproducts.js";

/** Other charges may have this fraction of the squared norm, as the noise in dipole integrals does. */
const IMPURITY = 1e-10;

export interface ChargedOperator {
  readonly charge: Sector;
  /** The MPO of the operator plus a constant, which only one with no charge can have. On a singlet it has the operator's norm. */
  mpo(constant?: number): Mpo;
}

/** Undefined if the real products are not one member of one multiplet. */
export function chargedOperator(lattice: Lattice, products: readonly Product[]): ChargedOperator | undefined {
  const { symmetry } = lattice;
  const largest = products.reduce((a, b) => (squaredNorm(b) > squaredNorm(a) ? b : a));
  const member = largest.components[0].q.reduce((sum, q) => sum + q, 0);
  const whole = products.reduce((sum, product) => sum + squaredNorm(product), 0);
  for (const charge of new Set(subproductsOf(symmetry, largest, () => true).map((subproduct) => subproduct.charge))) {
    const members = symmetry.multipletSize(charge);
    const end = { place: -1, index: 0, operator: { charge: symmetry.conjugate(charge), elements: Float64Array.of(1) } };
    const scalars = products.map((product): Product =>
      charge === VACUUM
        ? product
        : {
            factors: [end, ...product.factors],
            components: product.components.map(({ q, weight, origin }) => ({
              q: [-member, ...q],
              weight: [Math.sqrt(members) * weight[0], 0],
              origin,
            })),
          },
    );
    const kept = scalars.map((product) => invariantNorm(symmetry, product));
    if (kept.reduce((sum, norm) => sum + norm) < (1 - IMPURITY) * whole) continue;
    const mpo = (constant = 0): Mpo => {
      const unit = charge === VACUUM ? [unitProduct(lattice, constant + constantOf(products))] : [];
      const rest = scalars.filter(({ factors }, i) => kept[i] > 0 && factors.some(({ place }) => place >= 0));
      return latticeMpo(lattice, [...rest, ...unit]);
    };
    return { charge, mpo };
  }
  return undefined;
}
