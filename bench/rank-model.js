// The cost model of docs/mpi.md: each rank's work and traffic in a sweep, from typical bonds and the real MPOs.
import { orbitalChain } from "#dist/states/saving.js";
import { typicalBond } from "#dist/states/typical-bond.js";
import { COMPLEMENTARY, Hamiltonian } from "#dist/operators/hamiltonian.js";
import { typicalSteps } from "#dist/estimate/typical-steps.js";

/**
 * @typedef {import("#dist/estimate/typical-steps.js").TypicalStep} Step
 * @typedef {{integrals: import("#dist/integrals/integrals.js").Integrals, electrons: number, twiceSpin: number,
 *   irrep: number, bondDim: number}} System The integrals are in the order of the sites.
 */

/**
 * By rank, the steps of a sweep each way, or every so many of them.
 * @param {System} system @param {number} size @param {number} [stride]
 * @returns {Step[][]}
 */
export function stepsByRank({ integrals, bondDim, ...target }, size, stride = 1) {
  const chain = orbitalChain({ ...target, symmetry: "su2", siteIrreps: [...integrals.irreps] });
  const bonds = Array.from({ length: chain.length + 1 }, (_, bond) => typicalBond(chain, bond, bondDim));
  const sites = [...chain.sites.keys()].slice(0, -1).filter((site) => site % stride === stride >> 1);
  return Array.from({ length: size }, (_, index) => {
    const terms = new Hamiltonian(integrals, chain.symmetry, COMPLEMENTARY).termsOf({ index, size });
    const stepAt = typicalSteps(terms, chain, (bond) => bonds[bond], 1);
    return sites.flatMap((site) => [stepAt("left", site), stepAt("right", site + 1)]);
  });
}

/** @param {Step} step @param {number} products @returns {number} */
export const flopsOf = ({ flops, renormalizing }, products) => products * flops + renormalizing;

/**
 * Over one edge of the tree of ranks: a vector each way for each product, the diagonal, and an isometry.
 * @param {Step} step @param {number} products @returns {number}
 */
export const bytesOf = ({ vector }, products) => (2 * products + 1 + 1 / 4) * vector;

/** Its parent, and a child for each trailing zero of its number. @param {number} rank @param {number} size @returns {number} */
export function edgesOf(rank, size) {
  let edges = rank > 0 ? 1 : 0;
  for (let step = 1; rank + step < size && (rank & step) === 0; step *= 2) edges++;
  return edges;
}

/** @template T @param {readonly T[]} list @param {(item: T, index: number) => number} term @returns {number} */
export const sumOf = (list, term) => list.reduce((sum, item, index) => sum + term(item, index), 0);
