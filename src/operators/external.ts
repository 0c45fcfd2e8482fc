/**
 * Operators that carry charge and spin, as the parts of a spin-free Hamiltonian that exchange electrons with one or two
 * orbitals outside the chain. The outer operators A act on the multiplet at the chain's left end, and the rest O on the
 * chain, so that [A ⊗ O]_0 is a scalar like any other MPO. Summed over the final spins, its squared norm on a state is
 * that of the Hamiltonian's part.
 */
import { particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { type ExcitationTerm, excitationTerms, mergedTerms } from "./complementary/coefficients.js";
import { normalShapes } from "./complementary/shapes.js";
import type { Multiplet, Polynomial } from "./fermion-polynomial.js";
import type { MpoBlock, Mpo } from "./mpo.js";
import { forEachProduct, type ScalarProduct, ProductChain } from "./products.js";

/** The index of an outer orbital in `Coefficients`. */
export const OUTER = -1;

/** Those of a†_p a_q and of a†_p a†_r a_s a_q. The first outer orbital is in the pair pq. */
export interface Coefficients {
  one(p: number, q: number): number;
  two(p: number, q: number, r: number, s: number): number;
}

/** The multiplets of `count` outer operators that add so many electrons there, and have a part of this spin. */
export function outerMultiplets(symmetry: Symmetry, count: 1 | 2, electrons: number, twiceSpin: number): Multiplet[] {
  const labels = Array.from({ length: twiceSpin + 1 }, (_, i) => symmetry.spinLabel(twiceSpin, 2 * i - twiceSpin));
  return normalShapes(symmetry)
    .all.filter(({ support }) => support === (count === 1 ? "single" : "pair"))
    .filter(({ charge }) => particlesOf(charge) === electrons && labels.includes(twiceSpinOf(charge)))
    .filter(({ parent }) => electrons !== 0 || (parent !== undefined && particlesOf(parent.charge) > 0))
    .map((shape) => shape.at(0));
}

const knownTerms = new WeakMap<Polynomial, ExcitationTerm[]>();

function termsOf(polynomial: Polynomial): ExcitationTerm[] {
  const spinFree = ({ weight, p, q, r, s }: ExcitationTerm): ExcitationTerm => {
    const slots = r >= 0 && Math.min(r, s) < Math.min(p, q) ? { p: r, q: s, r: p, s: q } : { p, q, r, s };
    return { weight, spinPq: 0, spinRs: 0, ...slots };
  };
  const terms = knownTerms.get(polynomial) ?? mergedTerms(excitationTerms(polynomial).map(spinFree));
  knownTerms.set(polynomial, terms);
  return terms;
}

/** Makes MPOs of bond dimension O(K) for one outer multiplet and irrep. With `electrons` 1 they have no two-electron part. */
export function externalOperators(
  irreps: readonly number[],
  symmetry: Symmetry,
  outer: { readonly multiplet: Multiplet; readonly irrep: number },
  electrons: 1 | 2,
): (coefficients: Coefficients) => Mpo {
  const degrees = [2, 4].slice(0, electrons).map((total) => total - outer.multiplet.degree);
  const rule = { end: outer.multiplet, endIrrep: outer.irrep, degrees, lastLeftBond: irreps.length - 1 };
  const chain = new ProductChain(irreps, symmetry, rule);
  const scalars = irreps.map((_, site) => chain.scalars(site));
  return (coefficients) => ({
    symmetry,
    bonds: chain.bonds,
    mpoBlocks: chain.mpoBlocks.map((carrying, site) => [
      ...carrying,
      ...scalars[site].flatMap((scalar) => mpoBlockAt(site, scalar, coefficients)),
    ]),
  });
}

function mpoBlockAt(site: number, scalar: ScalarProduct, coefficients: Coefficients): MpoBlock[] {
  const { left, right } = scalar;
  const weights = new Float64Array(left.range.count * right.range.count);
  const at = Int32Array.of(OUTER, OUTER, 0, 0, 0);
  for (const { weight, p, q, r, s } of termsOf(scalar.polynomial)) {
    forEachProduct(scalar, site, at, (index) => {
      weights[index] +=
        weight * (r < 0 ? coefficients.one(at[p], at[q]) : coefficients.two(at[p], at[q], at[r], at[s]));
    });
  }
  if (weights.every((weight) => weight === 0)) return [];
  return [{ left: left.range, right: right.range, site: scalar.site, scale: 1, weights: () => weights }];
}
