/** Orders of the orbitals along the chain, as order[site] = orbital. The `…OfWeights` forms take any K × K matrix. */
import type { Integrals } from "../integrals.js";
import { fiedlerOrderOfWeights } from "./fiedler.js";
import { geneticOrderOfWeights } from "./genetic.js";
import { fiedlerWithinIrrepsOfWeights } from "./irrep-blocks.js";
import { exchangeWeights, orderingCostOfWeights } from "./weights.js";

export type { Weights } from "./weights.js";
export {
  exchangeWeights,
  fiedlerOrderOfWeights,
  fiedlerWithinIrrepsOfWeights,
  geneticOrderOfWeights,
  orderingCostOfWeights,
};

export function fiedlerOrder(integrals: Integrals): number[] {
  return fiedlerOrderOfWeights(exchangeWeights(integrals));
}

export function fiedlerWithinIrreps(integrals: Integrals): number[] {
  return fiedlerWithinIrrepsOfWeights(exchangeWeights(integrals), integrals.irreps);
}

export function geneticOrder(integrals: Integrals, starts: readonly (readonly number[])[], seed: number): number[] {
  return geneticOrderOfWeights(exchangeWeights(integrals), starts, seed);
}

export function orderingCost(integrals: Integrals, order: readonly number[]): number {
  return orderingCostOfWeights(exchangeWeights(integrals), order);
}
