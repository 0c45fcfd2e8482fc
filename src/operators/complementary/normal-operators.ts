import type { Symmetry } from "../../symmetry/symmetry.js";
import type { MpoBlock } from "../mpo.js";
import { type Bond, type BondRule, type Crossing, FOREIGN, Labelling, UNIT_MEMBERS } from "./labelling.js";
import type { Needs } from "./screening.js";

interface Options {
  /** That of the operator on the chain's left end, which joins a ket to a bra of another irrep. */
  readonly endIrrep?: number;
  /** An operator goes with its orbital that is nearest to the end of the chain. */
  readonly owns?: (orbital: number) => boolean;
}

/** The labelled bonds of a chain. */
export class NormalOperators {
  readonly bonds: readonly Bond[];
  private readonly labelling: Labelling;

  constructor(irreps: ArrayLike<number>, symmetry: Symmetry, needs: Needs, { endIrrep, owns }: Options = {}) {
    const ruleAt = (bond: number): BondRule => ({
      members(support, onRight) {
        const size = onRight ? irreps.length - bond : bond;
        if (support === "none") return size < irreps.length ? UNIT_MEMBERS : new Map();
        if (support !== "single" && onRight === bond <= needs.middle) return new Map();
        const kindOf = (p: number, q: number): number =>
          (owns?.(p) === false ? FOREIGN : 0) + (support === "single" ? irreps[p] : irreps[p] ^ irreps[q]);
        return (onRight ? needs.right : needs.left).members(support, size, kindOf);
      },
      tieGoesLeft: (degree) => degree === 1 || bond <= needs.middle,
      hasTransientPairs: (onRight) => bond !== needs.middle + Number(onRight),
    });
    this.labelling = new Labelling(irreps, symmetry, endIrrep);
    this.bonds = Array.from({ length: irreps.length + 1 }, (_, bond) => this.labelling.bond(ruleAt(bond)));
  }

  carryingBlocks(site: number): MpoBlock[] {
    return this.labelling.carryingBlocks(site, this.bonds[site], this.bonds[site + 1]);
  }

  crossings(site: number): Crossing[] {
    return this.labelling.crossings(site, this.bonds[site], this.bonds[site + 1]);
  }
}
