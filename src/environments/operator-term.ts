/** One term of an operator as the environments read it, whether it was written for a chain or for a tree. */
import type { Mpo, MpoSector } from "../operators/mpo.js";
import type { ForkTerm, TreeOperator } from "../operators/tree-operator.js";
import type { Network, SiteOnLeg } from "../states/network.js";
import { Tree } from "../states/tree/tree.js";
import { Slot } from "../tensor/planning.js";
import { EnlargedBlock } from "./enlarged-block.js";
import type { Environment } from "./environment.js";

/** The two sites of a window. */
type WindowPlace = "growing" | "ahead";

export interface OperatorTerm {
  sectorsOn(bond: number): readonly MpoSector[];
  /** An environment with the site next to it, or alone, as the rows or the columns of a window. */
  enlarged(environment: Environment, site: SiteOnLeg | undefined, place: WindowPlace): EnlargedBlock;
  /** `bonds` are by leg. */
  forkTerms(bonds: readonly number[], open: number): readonly ForkTerm[];
}

const SLOTS = { growing: Slot.rowOperators, ahead: Slot.columnOperators };

export function termOn(network: Network, operator: Mpo | TreeOperator): OperatorTerm {
  if ("bonds" in operator) {
    return {
      sectorsOn: (bond) => operator.bonds[bond],
      enlarged: (environment, at, place) => new EnlargedBlock(operator, environment, SLOTS[place], at?.site),
      forkTerms: () => [],
    };
  }
  if (!(network instanceof Tree)) throw new Error("An operator on a tree needs a state on that tree.");
  const { symmetry, sites, cuts } = network;
  return {
    sectorsOn: (bond) => operator.mpoSectors(cuts[bond]),
    enlarged(environment, at, place) {
      if (at === undefined || at.site >= sites.length)
        return new EnlargedBlock({ symmetry, bonds: [], mpoBlocks: [] }, environment, SLOTS[place], undefined);
      // Around one site, the operator is an MPO of length 1.
      const { left, right } = network.bondsOf(at);
      const bonds = [left, right].map((bond) => operator.mpoSectors(cuts[bond]));
      const mpoBlocks = [operator.mpoBlocks(at.site, cuts[left], cuts[right])];
      return new EnlargedBlock({ symmetry, bonds, mpoBlocks }, environment, SLOTS[place], 0);
    },
    forkTerms(bonds, open) {
      const byLeg = bonds.map((bond) => cuts[bond]);
      return operator.forkTerms(byLeg, open);
    },
  };
}
