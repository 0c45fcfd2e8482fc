/** Operators on trees. A chain is the tree without forks, so one builder gives both, and `onChain` makes its MPO. */
import { type Cut, pathTopology } from "../tensor/topology.js";
import type { Sector } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Legs } from "../tensor/fork-tensor.js";
import type { ExpectationTerm, Mpo, MpoBlock, MpoSector, OpenMpo } from "./mpo.js";

/** The products [outer_u ⊗ inner_v] of an MPO sector on each of two legs of a fork, which meet an MPO sector on the open leg. */
export interface ForkExpectationTerm {
  readonly legs: Legs;
  /** In the order of `legs`. */
  readonly mpoSectors: readonly [outer: number, inner: number, open: number];
  /** The charge of the products. */
  readonly charge: Sector;
}

/** Part of a fork's tensor: channel t of the open leg gains Σ weights[u, v, t] [outer_u ⊗ inner_v]. */
export interface ForkTerm extends ForkExpectationTerm {
  /** The leg whose operators are summed first, which leaves O(K²) products. */
  readonly summed: "outer" | "open";
  /** By [v][t][u] or [v][u][t], with the summed index last. Undefined if they all vanish. */
  weights(): Float64Array | undefined;
}

/** An operator on a tree, as an `Mpo` is on a chain: symbols and coefficients only. */
export interface TreeOperator {
  readonly symmetry: Symmetry;
  mpoSectors(cut: Cut): readonly MpoSector[];
  mpoBlocks(orbital: number, left: Cut, right: Cut): readonly MpoBlock[];
  /** `cuts` are by leg. */
  forkTerms(cuts: readonly Cut[], open: number): readonly ForkTerm[];
}

/** Operators that grow towards each other and are never summed, as in an `OpenMpo`. */
export interface OpenTreeOperator<AtSite, AtFork> extends TreeOperator {
  expectationTerms(orbital: number, left: Cut, right: Cut): readonly AtSite[];
  /** Each product is listed for one of the three open legs. */
  forkExpectationTerms(cuts: readonly Cut[], open: number): readonly AtFork[];
}

/** Remembers what `make` gives for each list of bonds and numbers. */
export function remembered<Arguments extends readonly (Cut | readonly Cut[] | number)[], Value>(
  make: (...given: Arguments) => Value,
): (...given: Arguments) => Value {
  const known = new Map<string, Value>();
  return (...given) => {
    const key = given
      .flat()
      .map((each) => (typeof each === "number" ? each : (each as Cut).id))
      .join();
    const value = known.get(key) ?? make(...given);
    known.set(key, value);
    return value;
  };
}

/** The bonds of a chain. */
export function chainCuts(length: number): Cut[] {
  const topology = pathTopology(length);
  return [...topology.parents.map((_, site) => topology.edge(site, 0)), topology.edge(length - 1, 1)];
}

/** Calls `visit` for each site of a chain, with its two bonds. */
export function mapSites<Value>(cuts: readonly Cut[], visit: (site: number, left: Cut, right: Cut) => Value): Value[] {
  return cuts.slice(1).map((right, site) => visit(site, cuts[site], right));
}

export function onChain(operator: TreeOperator, length: number, cuts = chainCuts(length)): Mpo {
  return {
    symmetry: operator.symmetry,
    bonds: cuts.map((cut) => operator.mpoSectors(cut)),
    mpoBlocks: mapSites(cuts, (site, left, right) => operator.mpoBlocks(site, left, right)),
  };
}

export function openOnChain<AtSite extends ExpectationTerm>(
  operator: OpenTreeOperator<AtSite, unknown>,
  length: number,
): OpenMpo<AtSite> {
  const cuts = chainCuts(length);
  return {
    ...onChain(operator, length, cuts),
    expectationTerms: (site) => [...operator.expectationTerms(site, cuts[site], cuts[site + 1])],
  };
}
