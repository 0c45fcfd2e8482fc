/**
 * One rank's share of the complementary MPO. A channel belongs to the rank that owns the outermost orbital of its
 * normal operator. So a block that grows from the left holds the sub-Hamiltonian of the terms whose last orbital the
 * rank owns, and one from the right those whose first. Growing needs the other ranks' normal operators too, which each
 * rank makes for itself and drops behind the sweep. Thus no operator is sent, not even at the switch in mid-chain.
 */
import type { Integrals } from "../../chemistry/integrals.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { deal, type Seat } from "../dealing.js";
import type { Link, Mpo } from "../mpo.js";
import { integralLinks } from "./hamiltonian.js";
import { isUnit, NormalOperators } from "./normal-operators.js";
import { type Needs, type Reach, screen } from "./screening.js";

/** What a single operator costs, in blocks that hold one pair. */
const SINGLE_COST = 2;

export function shareOfMpo(integrals: Integrals, symmetry: Symmetry, seat: Seat): Mpo {
  const needs = screen(integrals);
  const owns = ownership(integrals.orbitals, needs, seat);
  const normal = new NormalOperators(integrals.irreps, symmetry, needs, { owns });
  const bonds = normal.bonds.map(({ families }) => families);
  const linksAt = (site: number): Record<"left" | "right", Link[]> => {
    const carrying = normal.carryingLinks(site);
    const crossing = normal.crossings(site).map((each) => ({ ...each, links: integralLinks(integrals, [each], site) }));
    const whileGrowing = (side: "left" | "right", ahead: "left" | "right"): Link[] =>
      [...carrying, ...crossing.flatMap((each) => (isUnit(each[ahead]) && !owns(site) ? [] : each.links))].filter(
        ({ left, right }) =>
          [bonds[site][left.family], bonds[site + 1][right.family]].every(({ only = side }) => only === side),
      );
    return { left: whileGrowing("left", "right"), right: whileGrowing("right", "left") };
  };
  const links = Array.from(integrals.irreps, (_, site) => linksAt(site));
  return { symmetry, bonds, links: links.map(({ left }) => left), returning: links.map(({ right }) => right) };
}

/** Ranks wait for each other at every product, so each half of the chain is dealt out by itself. */
export function ownership(orbitals: number, { left, right, middle }: Needs, seat: Seat): (orbital: number) => boolean {
  const handsOf = (reach: Reach, length: number): number[] => {
    const positions = Array.from({ length }, (_, i) => i);
    const cost = (i: number): number =>
      positions.slice(i).reduce((sum, j) => sum + SINGLE_COST + reach.blocksWithPair(i, j, length), 0);
    return deal(positions.map(cost), seat.size);
  };
  // The hand with the costliest orbital of one half gets the cheapest lot of the other.
  const mirrored = handsOf(right, orbitals - middle).map((hand) => seat.size - 1 - hand);
  const hands = [...handsOf(left, middle), ...mirrored.reverse()];
  return (orbital) => hands[orbital] === seat.index;
}
