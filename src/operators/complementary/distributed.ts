/**
 * One rank's part of the complementary MPO. A channel belongs to the rank that owns the outermost orbital of its
 * normal operator. So a block that grows from the left holds the sub-Hamiltonian of the terms whose last orbital the
 * rank owns, and one from the right those whose first. Growing needs the other ranks' normal operators too, which each
 * rank makes for itself; it keeps their pairs only beside the switch. Thus no operator is sent, not even at the switch in mid-chain.
 */
import type { Integrals } from "../../integrals/integrals.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Side } from "../../tensor/topology.js";
import type { Mpo, MpoBlock } from "../mpo.js";
import { chainCuts, mapSites } from "../tree-operator.js";
import { integralBlocks } from "./hamiltonian.js";
import { FOREIGN, NormalOperators, type NormalSector, type ScalarProduct } from "./normal-operators.js";
import { type ChainScreening, screenChain } from "./screening.js";

/** One of several processes that divide some work, counted from 0. */
export interface Rank {
  readonly index: number;
  readonly size: number;
}

export const ALONE: Rank = { index: 0, size: 1 };

/** A single operator costs as much as a pair in so many blocks. */
const SINGLE_COST = 2;

export function distributedMpo(integrals: Integrals, symmetry: Symmetry, rank: Rank): Mpo {
  const screening = screenChain(integrals);
  const [owns, { middle }] = [ownership(screening, rank), screening];
  const normal = new NormalOperators(integrals.irreps, symmetry, screening, {
    ranks: { owns, isTransient: ({ left }, side) => left.length !== middle + Number(side === "right") },
  });
  const cuts = chainCuts(integrals.orbitals);
  const sites = mapSites(cuts, (site, left, right) => ({
    carrying: normal.carryingBlocks(site, left, right),
    scalars: normal
      .scalarProducts(site, left, right)
      .map((each) => ({ ...each, mpoBlocks: integralBlocks(integrals, each, site) })),
  }));
  /** `labelOf` picks the normal operator whose owner gets a scalar product. If that is the unit, the site's owner does. */
  const mpoBlocksBy = (labelOf: (scalar: ScalarProduct, site: number) => NormalSector): MpoBlock[][] =>
    sites.map(({ carrying, scalars }, site) => {
      const isOwn = ({ string, owner }: NormalSector): boolean =>
        string.degree === 0 ? owns(site) : owner !== FOREIGN;
      return [...carrying, ...scalars.flatMap((scalar) => (isOwn(labelOf(scalar, site)) ? scalar.mpoBlocks : []))];
    });
  // Ahead, a term is only applied and not stored, so it goes with a product that is formed anyway: that of the
  // operator behind, wherever the block ahead has its partner whoever owns it.
  const labelAhead = (behind: NormalSector, ahead: NormalSector, site: number): NormalSector =>
    behind.string.degree === 0 || (ahead.string.degree === 2 && site !== middle) ? ahead : behind;
  const byPlace = {
    growing: { left: mpoBlocksBy(({ right }) => right), right: mpoBlocksBy(({ left }) => left) },
    ahead: {
      left: mpoBlocksBy(({ left, right }, site) => labelAhead(left, right, site)),
      right: mpoBlocksBy(({ left, right }, site) => labelAhead(right, left, site)),
    },
  };
  return { symmetry, bonds: cuts.map((cut) => normal.bond(cut).mpoSectors), mpoBlocks: byPlace.growing.left, byPlace };
}

/** Tells which orbitals a rank owns. Ranks wait for each other at every product, so each half of the chain is balanced by itself. */
export function ownership(screening: ChainScreening, rank: Rank): (orbital: number) => boolean {
  const ownersOf = (side: Side, length: number): number[] => {
    const positions = Array.from({ length }, (_, i) => i);
    const cost = (i: number): number =>
      positions.slice(i).reduce((sum, j) => sum + SINGLE_COST + screening[side].blocksWithPair(i, j, length), 0);
    return balanceLoad(positions.map(cost), rank.size);
  };
  // The rank with the costliest orbital of one half gets the cheapest orbitals of the other.
  const mirrored = ownersOf("right", screening.orbitals - screening.middle).map((owner) => rank.size - 1 - owner);
  const owners = [...ownersOf("left", screening.middle), ...mirrored.reverse()];
  return (orbital) => owners[orbital] === rank.index;
}

/** The bin that gets each item. The costliest goes first, and each goes to the bin that has least. */
export function balanceLoad(costs: readonly number[], bins: number): number[] {
  const loads = new Array<number>(bins).fill(0);
  const binOf = costs.map(() => 0);
  for (const item of [...costs.keys()].sort((a, b) => costs[b] - costs[a])) {
    binOf[item] = loads.reduce((least, load, bin) => (load < loads[least] ? bin : least), 0);
    loads[binOf[item]] += costs[item];
  }
  return binOf;
}
