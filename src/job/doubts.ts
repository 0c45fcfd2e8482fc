/** @deprecated Use withVerdicts from job/steps/dmrg/verdicts.ts. */
export { withVerdicts } from "./steps/dmrg/verdicts.js";
