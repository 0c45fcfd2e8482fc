/** @deprecated Import from fiedler.ts, genetic.ts and weights.ts, whose functions take `exchangeWeights(integrals)`. */
export { fiedlerOrder as fiedlerOrderOfWeights } from "./fiedler.js";
export { geneticOrder as geneticOrderOfWeights } from "./genetic.js";
export { exchangeWeights } from "./weights.js";
