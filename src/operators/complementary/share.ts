/**
 * One rank's share of the complementary MPO. A channel belongs to the rank that owns the outermost orbital of its
 * normal operator. So a block that grows from the left holds the sub-Hamiltonian of the terms whose last orbital the
 * rank owns, and one from the right those whose first. Growing needs the other ranks' normal operators too, which each
 * rank makes for itself; it keeps their pairs only beside the switch. Thus no operator is sent, not even at the switch in mid-chain.
 */
import type { Integrals } from "../../integrals/integrals.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { deal, type Rank } from "../dealing.js";
import type { MpoBlock, Mpo } from "../mpo.js";
import { integralBlocks } from "./hamiltonian.js";
import { type Channels, type Crossing, isForeign, isUnit } from "./labelling.js";
import { NormalOperators } from "./normal-operators.js";
import { type Needs, type Reach, screen } from "./screening.js";

/** What a single operator costs, in blocks that hold one pair. */
const SINGLE_COST = 2;

export function shareOfMpo(integrals: Integrals, symmetry: Symmetry, rank: Rank): Mpo {
  const needs = screen(integrals);
  const owns = ownership(integrals.orbitals, needs, rank);
  const normal = new NormalOperators(integrals.irreps, symmetry, needs, { owns });
  const sites = Array.from(integrals.irreps, (_, site) => ({
    carrying: normal.carryingBlocks(site),
    crossings: normal.crossings(site).map((each) => ({ ...each, mpoBlocks: integralBlocks(integrals, [each], site) })),
  }));
  /** `labelOf` picks the normal operator whose owner gets a crossing. With a unit there, it is the site's owner. */
  const mpoBlocksBy = (labelOf: (crossing: Crossing, site: number) => Channels): MpoBlock[][] =>
    sites.map(({ carrying, crossings }, site) => {
      const isOwn = (label: Channels): boolean => (isUnit(label) ? owns(site) : !isForeign(label));
      return [
        ...carrying,
        ...crossings.flatMap((crossing) => (isOwn(labelOf(crossing, site)) ? crossing.mpoBlocks : [])),
      ];
    });
  // Ahead, a term is only applied and not stored, so it goes with a product that is formed anyway: that of the
  // operator behind, wherever the block ahead has its partner whoever owns it.
  const labelAhead = (behind: Channels, ahead: Channels, site: number): Channels =>
    isUnit(behind) || (ahead.shape.degree === 2 && site !== needs.middle) ? ahead : behind;
  const byPlace = {
    growing: { left: mpoBlocksBy(({ right }) => right), right: mpoBlocksBy(({ left }) => left) },
    ahead: {
      left: mpoBlocksBy(({ left, right }, site) => labelAhead(left, right, site)),
      right: mpoBlocksBy(({ left, right }, site) => labelAhead(right, left, site)),
    },
  };
  return {
    symmetry,
    bonds: normal.bonds.map(({ mpoSectors }) => mpoSectors),
    mpoBlocks: byPlace.growing.left,
    byPlace,
  };
}

/** Ranks wait for each other at every product, so each half of the chain is dealt out by itself. */
export function ownership(orbitals: number, { left, right, middle }: Needs, rank: Rank): (orbital: number) => boolean {
  const handsOf = (reach: Reach, length: number): number[] => {
    const positions = Array.from({ length }, (_, i) => i);
    const cost = (i: number): number =>
      positions.slice(i).reduce((sum, j) => sum + SINGLE_COST + reach.blocksWithPair(i, j, length), 0);
    return deal(positions.map(cost), rank.size);
  };
  // The hand with the costliest orbital of one half gets the cheapest lot of the other.
  const mirrored = handsOf(right, orbitals - middle).map((hand) => rank.size - 1 - hand);
  const hands = [...handsOf(left, middle), ...mirrored.reverse()];
  return (orbital) => hands[orbital] === rank.index;
}
