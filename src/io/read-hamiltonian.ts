/** @deprecated Use io/hamiltonian-file.ts. */
export { readHamiltonian, type IntegralFormat } from "./hamiltonian-file.js";
