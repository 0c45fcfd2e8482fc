import { Chain } from "../../states/chain.js";
import type { Mps } from "../../states/mps.js";
import type { ChargedOperator } from "../../operators/lattice/charged.js";
import { compress } from "../compress.js";
import { expectation } from "../expectation.js";
import { VACUUM } from "../../symmetry/sector.js";

export interface Excited {
  /** With length 1. */
  readonly state: Mps;
  /** ⟨O†O⟩, and the share of that which the bonds have lost. */
  readonly strength: number;
  readonly lostWeight: number;
}

/** O|ψ⟩, or with `lessMean` (O − ⟨O⟩)|ψ⟩, for a real state. Undefined if no state has the charges that it leads to. */
export async function* excite(
  operator: ChargedOperator,
  lessMean: boolean,
  state: Mps,
  bondDim: number,
): AsyncGenerator<unknown, Excited | undefined> {
  const { symmetry, sites, target } = state.chain;
  const chain = new Chain(symmetry, sites, symmetry.fuse(target, operator.charge)[0]);
  if (chain.states === 0) return undefined;
  const mean = lessMean && operator.charge === VACUUM ? yield* expectation(operator.mpo(), state, state) : 0;
  const { amplitude, ...result } = yield* compress(operator.mpo(-mean), state, chain, { bondDim, allowed: 0 });
  return { state: result.state, strength: amplitude ** 2, lostWeight: result.lostWeight };
}
