/** A sum of products on any tree or chain. Where three parts meet, it is written in the operators of each. */
import type { Symmetry } from "../../symmetry/symmetry.js";
import { type Legs, legsOpenAt } from "../../tensor/fork-tensor.js";
import type { SiteOperator } from "../../tensor/space.js";
import { type Cut, sideAt } from "../../tensor/topology.js";
import { cached } from "../fermion-polynomial.js";
import type { MpoBlock, Mpo } from "../mpo.js";
import { type ForkTerm, onChain, remembered, type TreeOperator } from "../tree-operator.js";
import { type LatticeBlock, channelsOf, type WeightedOperator } from "./channels.js";
import type { Lattice } from "./local-space.js";
import { partsOfProduct, type Product } from "./operator-sum.js";
import { scalarWeight, type Subproduct, subproductsOf } from "./subproducts.js";

/** A block, or a site, whose MPO sectors are its basis operators. */
type BlockOrSite =
  | LatticeBlock
  | { readonly has: LatticeBlock["has"]; readonly unit: 0; readonly inside: -1; readonly duals?: undefined };

/** The weights of the products of three MPO sectors, each as the three indices and a number. */
interface SectorCoupling {
  readonly mpoSectors: readonly number[];
  readonly weights: [number, number, number, number][];
}

function scalars(
  symmetry: Symmetry,
  products: readonly Product[],
  parts: readonly BlockOrSite[],
  thirdLeads: boolean,
): SectorCoupling[] {
  const found = new Map<string, SectorCoupling>();
  const add = (a: WeightedOperator, b: WeightedOperator, c: WeightedOperator, scale: number): void => {
    const mpoSectors = [a[0], b[0], c[0]];
    const scalar = found.get(mpoSectors.join()) ?? { mpoSectors, weights: [] };
    scalar.weights.push([a[1], b[1], c[1], scale * a[2] * b[2] * c[2]]);
    found.set(mpoSectors.join(), scalar);
  };
  for (const whole of parts.filter(({ inside }) => inside >= 0)) {
    const [a, b, c] = parts.map((part): WeightedOperator => [part === whole ? part.inside : part.unit, 0, 1]);
    add(a, b, c, 1);
  }
  for (const product of products) {
    if (parts.some(({ has, duals }) => duals && product.factors.every(({ place }) => has(place)))) continue;
    const entriesOf = ({ unit, duals }: BlockOrSite, { members, key }: Subproduct): readonly WeightedOperator[] =>
      members.length === 0
        ? [[unit, 0, 1]]
        : duals
          ? (duals.get(key) ?? [])
          : [[product.factors[members[0]].index, 0, 1]];
    const [firsts, seconds, thirds] = parts.map((part) =>
      subproductsOf(symmetry, product, part.has).flatMap((subproduct) =>
        entriesOf(part, subproduct).map((entry) => ({ subproduct, entry })),
      ),
    );
    for (const a of firsts) {
      for (const b of seconds) {
        for (const c of thirds) {
          const weight = scalarWeight(symmetry, product, [a.subproduct, b.subproduct, c.subproduct], thirdLeads);
          if (weight !== 0) add(a.entry, b.entry, c.entry, weight);
        }
      }
    }
  }
  return [...found.values()];
}

const timesI = cached(({ charge, elements }: SiteOperator): SiteOperator => ({
  charge,
  elements: new Float64Array(elements.length),
  imaginary: elements,
}));

/** The i of an imaginary weight goes into the first factor, which then counts as an operator of its own, with a negative index. */
function withRealWeights(product: Product): Product[] {
  if (product.components.every(({ weight }) => weight[1] === 0)) return [product];
  const [[real, imaginary], [first]] = [partsOfProduct(product), product.factors];
  const turned = { ...imaginary, factors: product.factors.with(0, { ...first, index: -first.index }) };
  return [real, turned].filter(({ components }) => components.length > 0);
}

/** The invariant part of products with at least one factor, for one topology. Only a chain can have complex ones. */
export function latticeOperator({ symmetry, spaces }: Lattice, given: readonly Product[]): TreeOperator {
  const products = given.flatMap(withRealWeights);
  const channels = remembered((cut: Cut) => channelsOf(symmetry, products, cut.right));
  const countOf = (cut: Cut, mpoSector: number): number => channels(cut).mpoSectors[mpoSector].count;

  const mpoBlocks = (place: number, left: Cut, right: Cut): MpoBlock[] => {
    const site: BlockOrSite = { has: (other) => other === place, unit: 0, inside: -1 };
    return scalars(symmetry, products, [channels(left).left, site, channels(right).right], false).map(
      ({ mpoSectors: [from, index, to], weights }) => {
        const [columns, rows] = [countOf(left, from), countOf(right, to)];
        const matrix = new Float64Array(rows * columns);
        for (const [u, , v, weight] of weights) matrix[v * columns + u] += weight;
        const isPlain =
          rows === columns && matrix.every((weight, at) => weight === (at % (rows + 1) === 0 ? matrix[0] : 0));
        return {
          left: { mpoSector: from, first: 0, count: columns },
          right: { mpoSector: to, first: 0, count: rows },
          site: index < 0 ? timesI(spaces[place].basis[-index]) : spaces[place].basis[index],
          scale: isPlain ? matrix[0] : 1,
          weights: isPlain ? undefined : () => matrix,
        };
      },
    );
  };

  const forkTerms = (cuts: readonly Cut[], open: number): ForkTerm[] => {
    const blocks = cuts.map((cut, leg) => channels(cut)[sideAt(leg)]);
    const [first, second] = legsOpenAt(open);
    // The inner operator must be the unit where there is one.
    const inOrder = (legs: Legs, keeps: (outerIsUnit: boolean, innerIsUnit: boolean) => boolean): ForkTerm[] =>
      scalars(
        symmetry,
        products,
        legs.map((leg) => blocks[leg]),
        open === 0,
      )
        .filter(({ mpoSectors }) =>
          keeps(mpoSectors[0] === blocks[legs[0]].unit, mpoSectors[1] === blocks[legs[1]].unit),
        )
        .map(({ mpoSectors: [outer, inner, last], weights }) => {
          const [outers, inners, lasts] = [outer, inner, last].map((mpoSector, i) => countOf(cuts[legs[i]], mpoSector));
          const table = new Float64Array(outers * inners * lasts);
          for (const [u, v, t, weight] of weights) table[(v * outers + u) * lasts + t] += weight;
          const { charge } = channels(cuts[open]).mpoSectors[last];
          return {
            legs,
            mpoSectors: [outer, inner, last],
            charge: open === 0 ? symmetry.conjugate(charge) : charge,
            summed: "open",
            weights: () => table,
          };
        });
    return [
      ...inOrder([first, second, open], (outer, inner) => inner || !outer),
      ...inOrder([second, first, open], (outer, inner) => inner && !outer),
    ];
  };

  return {
    symmetry,
    mpoSectors: (cut) => channels(cut).mpoSectors,
    mpoBlocks: remembered(mpoBlocks),
    forkTerms: remembered(forkTerms),
  };
}

export function latticeMpo(lattice: Lattice, products: readonly Product[]): Mpo {
  return onChain(latticeOperator(lattice, products), lattice.length);
}
