/**
 * H as a sum of Hamiltonians, each with an MPO of its own. A term goes by its first orbital (Li and Chan, J. Chem.
 * Theory Comput. 13, 2681, section 2.1) or by its first two (Zhai and Chan, J. Chem. Phys. 154, 224116, Eq. 5). That
 * keeps a term with its adjoint and its spin partners, so that each part is Hermitian and conserves what H does.
 */
import type { Integrals } from "../integrals/integrals.js";
import { balanceLoad, type Rank } from "../parallel/division.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { IntegralSource } from "./complementary/coefficients.js";
import { complementaryOperator } from "./complementary/hamiltonian.js";
import { type ChainScreening, screenChain, screenGroups, secondOf } from "./complementary/screening.js";
import type { Mpo } from "./mpo.js";
import { onChain } from "./tree-operator.js";

export type Split = "index" | "pairs";

/** The most groups that a split can fill. */
export function partsOf(split: Split, orbitals: number): number {
  return split === "index" ? orbitals : (orbitals * (orbitals + 1)) / 2;
}

/** The sub-Hamiltonians of one rank. A rank that gets none has one that is zero. */
export function subHamiltonians(
  integrals: Integrals,
  symmetry: Symmetry,
  split: Split,
  groups: number,
  rank: Rank,
): Mpo[] {
  const { orbitals } = integrals;
  const partOf = (i: number, j: number): number => (split === "index" ? i : (j * (j + 1)) / 2 + i);
  const { left } = screenChain(integrals);
  const costs = new Array<number>(partsOf(split, orbitals)).fill(0);
  for (let j = 0; j < orbitals; j++) for (let i = 0; i <= j; i++) costs[partOf(i, j)] += 1 + left.blocksWithPair(i, j);

  const groupOf = balanceLoad(costs, Math.min(groups, costs.length));
  const loads = new Array<number>(Math.min(groups, costs.length)).fill(0);
  groupOf.forEach((group, part) => (loads[group] += costs[part]));
  const own = balanceLoad(loads, rank.size).flatMap((owner, group) => (owner === rank.index ? group : []));
  const ownIndex = groupOf.map((group) => own.indexOf(group));
  const indexOf = (i: number, j: number): number => ownIndex[partOf(i, j)];
  return screenGroups(integrals, Math.max(1, own.length), indexOf).map((screening, index) => {
    screening.middle = cheapestSwitch(screening);
    const terms = termsWhere(integrals, (i, j) => indexOf(i, j) === index);
    return onChain(complementaryOperator(terms, symmetry, screening), orbitals);
  });
}

function termsWhere(integrals: Integrals, holds: (first: number, second: number) => boolean): IntegralSource {
  return {
    irreps: integrals.irreps,
    restricted: integrals.restricted,
    one: (spin, p, q) => (holds(Math.min(p, q), Math.max(p, q)) ? integrals.one(spin, p, q) : 0),
    two: (spinPq, spinRs, p, q, r, s) =>
      holds(Math.min(p, q, r, s), secondOf(p, q, r, s)) ? integrals.two(spinPq, spinRs, p, q, r, s) : 0,
  };
}

/** A group has few pairs on the left and nearly all on the right, so it keeps to the left ones beyond mid-chain. */
function cheapestSwitch(screening: ChainScreening): number {
  const [left, right] = [screening.left.pairCounts(), screening.right.pairCounts().reverse()];
  const total = (middle: number): number =>
    left.reduce((sum, count, bond) => sum + (bond <= middle ? count : right[bond]), 0);
  const totals = left.slice(0, -1).map((_, middle) => total(middle));
  return totals.indexOf(Math.min(...totals));
}
