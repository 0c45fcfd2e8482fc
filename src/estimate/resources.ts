/** @deprecated Use Resources from ./cost.js. */ export type { Resources } from "./cost.js";
/** @deprecated Use Footprint from ./cost.js. */ export type { Footprint as Room } from "./cost.js";
