/** @deprecated Use estimateModel from ./dmrg.js. */ export { estimateModel } from "./dmrg.js";
