import type { Cut } from "../../tensor/topology.js";
import type { Sector } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Legs } from "../../tensor/regroup.js";
import type { MpoSector, MpoBlock } from "../mpo.js";

/** The products [outer_u ⊗ inner_v] of an MPO sector on each of two legs of a fork, which meet an MPO sector on the open leg. */
export interface ForkExpectationTerm {
  readonly legs: Legs;
  /** Of the three, in the order of `legs`. */
  readonly mpoSectors: readonly [outer: number, inner: number, open: number];
  /** That of the products. */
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
