/**
 * The Hamiltonian in normal and complementary operators (Chan and Head-Gordon, J. Chem. Phys. 116, 4462), as an MPO or
 * a tree operator of bond dimension O(K²). In spin orbitals, with v_ijkl = (ik|jl),
 *
 *   H − E0 = Σ t_ij a†_i a_j + ½ Σ v_ijkl a†_i a†_j a_l a_k.
 *
 * A bond cuts the orbitals into two blocks. All terms that have the same *normal* operator on one block are summed on the
 * other into a *complementary* operator. With i, j in the one block and k, l, m in the other:
 *
 *   normal                complementary
 *   1                     H of the other block
 *   a†_i                  R_i  = ½ Σ t_ik a_k + Σ v_iklm a†_k a_m a_l
 *   A_ij = a†_i a†_j      P_ij = Σ v_ijkl a_l a_k
 *   B_ij = a†_i a_j       Q_ij = Σ (v_ikjl − v_iklj) a†_k a_l
 *
 *   H − E0 = H_L + H_R + Σ_{i∈L} (a†_i R_i + h.c.) + Σ_{i∈R} (a†_i R_i + h.c.) + Σ_ij (½ (A_ij P_ij + h.c.) + B_ij Q_ij).
 *
 * The normal/complementary switch: the last sum runs over the shorter block alone. So the left block holds A and B up to
 * the middle of the chain, and P and Q beyond it (`tieSide` in screening.ts). The same rule gives both halves of t_ik to
 * the R_i of one side.
 *
 * None of these sums is written out by hand, because under SU(2) each would have its own spin couplings.
 * normal-operators.ts lists the normal operators as orthonormal multiplets. A complementary operator is what the MPO has
 * on the other side of their channel, and `integralBlocks` below feeds it with the projections of H (coefficients.ts).
 */
import type { Integrals } from "../../integrals/integrals.js";
import { zeros } from "../../kernel/index.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Cut } from "../../tensor/topology.js";
import type { Mpo, MpoBlock, Range } from "../mpo.js";
import { onChain, remembered, type TreeOperator } from "../tree-operator.js";
import { coefficientMatrix, countOf, fourfoldTerms, type IntegralSource, integralTerms } from "./coefficients.js";
import { forkProducts, forkTermOf } from "./forks.js";
import { NormalOperators, type NormalSector, type ScalarProduct } from "./normal-operators.js";
import { screenChain, type Screening, screenTree } from "./screening.js";

export function complementaryMpo(integrals: Integrals, symmetry: Symmetry): Mpo {
  return onChain(complementaryOperator(integrals, symmetry, screenChain(integrals)), integrals.orbitals);
}

/** It serves one tree, whose bonds it remembers. */
export function treeHamiltonian(integrals: Integrals, symmetry: Symmetry): TreeOperator {
  return complementaryOperator(integrals, symmetry, screenTree(integrals));
}

export function complementaryOperator(
  integrals: IntegralSource,
  symmetry: Symmetry,
  screening: Screening,
): TreeOperator {
  const normal = new NormalOperators(integrals.irreps, symmetry, screening);
  return {
    symmetry,
    mpoSectors: (cut) => normal.bond(cut).mpoSectors,
    mpoBlocks: remembered((site: number, left: Cut, right: Cut) => [
      ...normal.carryingBlocks(site, left, right),
      ...normal.scalarProducts(site, left, right).flatMap((scalar) => integralBlocks(integrals, scalar, site)),
    ]),
    forkTerms: (cuts, open) =>
      forkProducts(normal, cuts, open).flatMap((product) => forkTermOf(symmetry, product, integrals) ?? []),
  };
}

/**
 * The MPO block, if there is one, in which left normal operators times the site enter the complementary operators of
 * right normal ones. Its integrals are gathered when they are first needed.
 */
export function integralBlocks(integrals: IntegralSource, scalar: ScalarProduct, orbital: number): MpoBlock[] {
  const { left, site, right, polynomial } = scalar;
  const terms = integrals.fourfold ? fourfoldTerms(polynomial) : integralTerms(polynomial, integrals.restricted);
  const gather = (): Float64Array | undefined => {
    const [real, imaginary] = [integrals, integrals.imaginary].map(
      (part) => part && coefficientMatrix(part, terms, left.members, orbital, right.members),
    );
    if (imaginary === undefined) return real;
    const both = zeros(2 * imaginary.length);
    both.set(real ?? []);
    both.set(imaginary, imaginary.length);
    return both;
  };
  let made: { matrix: Float64Array | undefined } | undefined;
  const weights = () => (made ??= { matrix: gather() }).matrix;
  return terms.length === 0 ? [] : [{ left: wholeOf(left), right: wholeOf(right), site, scale: 1, weights }];
}

export function wholeOf({ mpoSector, members }: NormalSector): Range {
  return { mpoSector, first: 0, count: countOf(members) };
}
