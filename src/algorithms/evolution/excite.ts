/** @deprecated Use excite from ./index.js. */ export { excite } from "./index.js";
