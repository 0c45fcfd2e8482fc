/** @deprecated Use naturalOrbitals from ./density-analysis.ts. */
export { naturalOrbitals } from "./density-analysis.js";
