/** @deprecated Use ModelCalculation from ./index.js. */ export type { ModelCalculation } from "./index.js";
/** @deprecated Use ModelTarget from ./lowest-sector.js. */ export type { ModelTarget } from "./lowest-sector.js";
