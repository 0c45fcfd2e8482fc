/**
 * H − E0 = Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ as an MPO of bond dimension O(K²).
 *
 * All terms with the same normal operator on one side of a bond are summed on the other into a complementary operator.
 * A term takes its integral where its label changes sides. No term is written out by hand: each coefficient is the
 * projection of H on a product of orthonormal multiplets.
 */
import type { Integrals } from "../../integrals/integrals.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { MpoBlock, Mpo } from "../mpo.js";
import { coefficientMatrix, integralTerms, type Terms } from "./coefficients.js";
import { type Crossing, wholeOf } from "./labelling.js";
import { NormalOperators } from "./normal-operators.js";
import { type Needs, screen } from "./screening.js";

export function complementaryMpo(integrals: Integrals, symmetry: Symmetry): Mpo {
  return mpoOfTerms(integrals, symmetry, screen(integrals));
}

export function mpoOfTerms(terms: Terms, symmetry: Symmetry, needs: Needs): Mpo {
  const normal = new NormalOperators(terms.irreps, symmetry, needs);
  const mpoBlocks = Array.from(terms.irreps, (_, site) => [
    ...normal.carryingBlocks(site),
    ...integralBlocks(terms, normal.crossings(site), site),
  ]);
  return { symmetry, bonds: normal.bonds.map(({ mpoSectors }) => mpoSectors), mpoBlocks };
}

export function integralBlocks(integrals: Terms, crossings: readonly Crossing[], orbital: number): MpoBlock[] {
  return crossings.flatMap(({ left, site, right, terms: excitations }) => {
    const terms = integralTerms(excitations, integrals.restricted);
    const weights = once(() => coefficientMatrix(integrals, terms, left.members, orbital, right.members));
    return terms.length === 0 ? [] : [{ left: wholeOf(left), right: wholeOf(right), site, scale: 1, weights }];
  });
}

function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}
