import type { Integrals } from "../../integrals/integrals.js";
import type { Cut } from "../../tensor/topology.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { integralBlocks } from "../complementary/hamiltonian.js";
import { Labelling } from "../complementary/labelling.js";
import { ruleOf, screeningOf } from "./bonds.js";
import { forkTermOf, triplesAt } from "./fork-terms.js";
import { remembered, type TreeOperator } from "./operator.js";

/** H less its constant, with O(K²) normal and complementary operators on each bond of one tree. */
export function treeHamiltonian(integrals: Integrals, symmetry: Symmetry): TreeOperator {
  const labelling = new Labelling(integrals.irreps, symmetry);
  const screening = screeningOf(integrals);
  const bondOf = remembered((cut: Cut) => labelling.bond(ruleOf(cut, integrals.irreps, screening)));
  return {
    symmetry,
    mpoSectors: (cut) => bondOf(cut).mpoSectors,
    mpoBlocks: remembered((orbital: number, left: Cut, right: Cut) => [
      ...labelling.carryingBlocks(orbital, bondOf(left), bondOf(right)),
      ...integralBlocks(integrals, labelling.crossings(orbital, bondOf(left), bondOf(right)), orbital),
    ]),
    forkTerms: (cuts, open) =>
      triplesAt(
        symmetry,
        cuts,
        cuts.map((cut) => bondOf(cut)),
        open,
      ).flatMap((triple) => forkTermOf(symmetry, triple, integrals) ?? []),
  };
}
