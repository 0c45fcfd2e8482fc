/** @deprecated Use treeHamiltonian from ../complementary/hamiltonian.ts. */
export { treeHamiltonian } from "../complementary/hamiltonian.js";
