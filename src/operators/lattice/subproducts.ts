/** Parts of a product, coupled to multiplets. They are orthonormal, so every coefficient of an MPO is an overlap. */
import { exchangeSign, type Sector, VACUUM } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { partsOfProduct, type Product, squaredNorm } from "./operator-sum.js";

/** Some factors of a product, coupled one after another. */
export interface Subproduct {
  /** Their positions among the product's factors. */
  readonly members: readonly number[];
  /** The charge after each of them. */
  readonly path: readonly Sector[];
  readonly charge: Sector;
  /** Equal for equal operators, whatever product they come from. */
  readonly key: string;
}

export const EMPTY: Subproduct = { members: [], path: [], charge: VACUUM, key: "" };

/** All ways to couple the factors at some places. */
export function subproductsOf(symmetry: Symmetry, { factors }: Product, has: (place: number) => boolean): Subproduct[] {
  let subproducts = [EMPTY];
  factors.forEach(({ place, index, operator }, member) => {
    if (!has(place)) return;
    subproducts = subproducts.flatMap(({ members, path, charge: before, key }) =>
      symmetry.fuse(before, operator.charge).map((charge) => ({
        members: [...members, member],
        path: [...path, charge],
        charge,
        key: `${key}${place}:${index}:${charge},`,
      })),
    );
  });
  return subproducts;
}

/** The real part of the product's weight on [[first ⊗ second] ⊗ third]_0, or with `thirdLeads` on [third ⊗ [first ⊗ second]]_0. */
export function scalarWeight(
  symmetry: Symmetry,
  product: Product,
  [first, second, third]: readonly Subproduct[],
  thirdLeads = false,
): number {
  const { factors, components } = product;
  const pair = symmetry.conjugate(third.charge);
  if (!symmetry.fuse(first.charge, second.charge).includes(pair)) return 0;
  let sum = 0;
  for (const { q, weight } of components) {
    let amplitude = weight[0];
    const [a, b, c] = [first, second, third].map(({ members, path }) =>
      members.reduce((m, member, i) => {
        const { charge } = factors[member].operator;
        amplitude *= symmetry.clebschGordan(path[i - 1] ?? VACUUM, m, charge, q[member], path[i]);
        return m + q[member];
      }, 0),
    );
    amplitude *= symmetry.clebschGordan(first.charge, a, second.charge, b, pair);
    if (thirdLeads) sum += amplitude * symmetry.clebschGordan(third.charge, c, pair, a + b, VACUUM);
    else sum += amplitude * symmetry.clebschGordan(pair, a + b, third.charge, c, VACUUM);
  }
  const order = (thirdLeads ? [third, first, second] : [first, second, third]).flatMap(({ members }) => members);
  order.forEach((member, i) => {
    for (const earlier of order.slice(0, i))
      if (earlier > member) sum *= exchangeSign(factors[earlier].operator.charge, factors[member].operator.charge);
  });
  return sum ** 2 > 1e-26 * squaredNorm(product) ? sum : 0;
}

/** The squared norm of the part of a real product that is invariant under the symmetry. */
export function invariantNorm(symmetry: Symmetry, product: Product): number {
  return subproductsOf(symmetry, product, () => true).reduce(
    (sum, subproduct) => sum + scalarWeight(symmetry, product, [subproduct, EMPTY, EMPTY]) ** 2,
    0,
  );
}

export function isInvariant(symmetry: Symmetry, product: Product): boolean {
  const [real, imaginary] = partsOfProduct(product).map((part) => invariantNorm(symmetry, part));
  return real + imaginary > (1 - 1e-13) * squaredNorm(product);
}
