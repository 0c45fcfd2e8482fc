/**
 * Operators that carry charge and spin, as the parts of a spin-free Hamiltonian that exchange electrons with one or two
 * orbitals outside the chain. The outer operators A act on the multiplet at the chain's left end, and the rest O on the
 * chain, so that [A ⊗ O]_0 is a scalar like any other MPO. Summed over the final spins, its squared norm on a state is
 * that of the Hamiltonian's part.
 */
import { particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import {
  coefficientMatrix,
  type ExcitationTerm,
  excitationTerms,
  type IntegralSource,
  mergedTerms,
} from "./complementary/coefficients.js";
import { wholeOf } from "./complementary/hamiltonian.js";
import { NormalOperators, type ScalarProduct } from "./complementary/normal-operators.js";
import { ChainScreening, unscreenedChain } from "./complementary/screening.js";
import { cached, type Multiplet, type Polynomial, UNIT } from "./fermion-polynomial.js";
import { fermionStrings } from "./fermion-strings.js";
import type { Mpo, MpoBlock } from "./mpo.js";
import { chainCuts, mapSites } from "./tree-operator.js";

/** The coefficients of a†_p a_q and of a†_p a†_r a_s a_q. An outer orbital has the index `OUTER`, and the first is in the pair pq. */
export interface Coefficients {
  one(p: number, q: number): number;
  two(p: number, q: number, r: number, s: number): number;
}

/** The multiplets of `count` outer operators that add so many electrons there, and have a part of this spin. */
export function outerMultiplets(symmetry: Symmetry, count: 1 | 2, electrons: number, twiceSpin: number): Multiplet[] {
  const labels = Array.from({ length: twiceSpin + 1 }, (_, i) => symmetry.spinLabel(twiceSpin, 2 * i - twiceSpin));
  return fermionStrings(symmetry, 2)
    .filter(({ degree, degrees }) => degree === count && degrees.length === count)
    .filter(({ charge }) => particlesOf(charge) === electrons && labels.includes(twiceSpinOf(charge)))
    .filter(({ parent }) => electrons !== 0 || (parent !== undefined && particlesOf(parent.charge) > 0))
    .map((string) => string.at(0));
}

const spinFreeTerms = cached((polynomial: Polynomial): ExcitationTerm[] => {
  const spinFree = ({ weight, p, q, r, s }: ExcitationTerm): ExcitationTerm => {
    const slots = r >= 0 && Math.min(r, s) < Math.min(p, q) ? { p: r, q: s, r: p, s: q } : { p, q, r, s };
    return { weight, spinPq: 0, spinRs: 0, ...slots };
  };
  return mergedTerms(excitationTerms(polynomial).map(spinFree));
});

/** Makes MPOs of bond dimension O(K) for one outer multiplet and irrep. With `electrons` 1 they have no two-electron part. */
export function externalOperators(
  irreps: readonly number[],
  symmetry: Symmetry,
  outer: { readonly multiplet: Multiplet; readonly irrep: number },
  electrons: 1 | 2,
): (coefficients: Coefficients) => Mpo {
  const degrees = [2, 4].slice(0, electrons).map((total) => total - outer.multiplet.degree);
  const screening = unscreenedChain(irreps.length - 1);
  const normal = new NormalOperators(irreps, symmetry, screening, { degrees, end: outer, byFirstMember: true });
  return mposOf(normal, irreps.length);
}

/** Σ h[p, q] E_pq by sites, for a matrix by rows whose elements all change the irrep by `irrep`. It need not be symmetric. */
export function oneElectronMpo(irreps: readonly number[], symmetry: Symmetry, h: Float64Array, irrep = 0): Mpo {
  const { length } = irreps;
  const screening = new ChainScreening(length);
  h.forEach((value, pq) => {
    const [p, q] = [Math.floor(pq / length), pq % length];
    if (value !== 0) screening.left.needSingle(Math.min(p, q), Math.max(p, q));
  });
  const normal = new NormalOperators(irreps, symmetry, screening, { degrees: [2], end: { multiplet: UNIT, irrep } });
  return mposOf(normal, length)({ one: (p, q) => h[p * length + q], two: () => 0 });
}

function mposOf(normal: NormalOperators, sites: number): (coefficients: Coefficients) => Mpo {
  const { symmetry } = normal;
  const cuts = chainCuts(sites);
  const bonds = cuts.map((cut) => normal.bond(cut).mpoSectors);
  const carrying = mapSites(cuts, (site, left, right) => normal.carryingBlocks(site, left, right));
  const scalars = mapSites(cuts, (site, left, right) => normal.scalarProducts(site, left, right));
  return (coefficients) => ({
    symmetry,
    bonds,
    mpoBlocks: carrying.map((own, site) => [
      ...own,
      ...scalars[site].flatMap((scalar) => weightedBlocks(site, scalar, coefficients)),
    ]),
  });
}

function weightedBlocks(
  orbital: number,
  { left, site, right, polynomial }: ScalarProduct,
  coefficients: Coefficients,
): MpoBlock[] {
  const spinFree: Pick<IntegralSource, "one" | "two"> = {
    one: (_spin, p, q) => coefficients.one(p, q),
    two: (_spinPq, _spinRs, p, q, r, s) => coefficients.two(p, q, r, s),
  };
  const weights = coefficientMatrix(spinFree, spinFreeTerms(polynomial), left.members, orbital, right.members);
  return weights ? [{ left: wholeOf(left), right: wholeOf(right), site, scale: 1, weights: () => weights }] : [];
}
