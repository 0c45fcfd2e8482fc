/** @deprecated Import from fiedler.ts, genetic.ts and weights.ts, whose functions take `exchangeWeights(integrals)`. */
import type { Integrals } from "../integrals.js";
import { fiedlerOrder as fiedlerOrderOfWeights, fiedlerWithinIrreps as withinIrreps } from "./fiedler.js";
import { geneticOrder as geneticOrderOfWeights } from "./genetic.js";
import { exchangeWeights, orderingCost as orderingCostOfWeights } from "./weights.js";

export type { Weights } from "./weights.js";
export { exchangeWeights, fiedlerOrderOfWeights, geneticOrderOfWeights, orderingCostOfWeights };
export const fiedlerOrder = (integrals: Integrals) => fiedlerOrderOfWeights(exchangeWeights(integrals));
export const fiedlerWithinIrreps = (integrals: Integrals) => withinIrreps(exchangeWeights(integrals), integrals.irreps);
export const geneticOrder = (integrals: Integrals, starts: readonly (readonly number[])[], seed: number) =>
  geneticOrderOfWeights(exchangeWeights(integrals), starts, seed);
