/** @deprecated Use costOfRoots, finalBondDim from ./runs.js. */ export { costOfRoots, finalBondDim } from "./runs.js";
