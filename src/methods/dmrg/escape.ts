import { davidson } from "../../solvers/davidson.js";
import type { LocalSolver, Pass } from "./minimize.js";
import type { Optimizer } from "./optimizer.js";

/** Enough for a random direction to find its way down to the low states. */
const CHALLENGE_PRODUCTS = 30;
/** How far above the lowest diagonal element, in hartree, the challenger's weight reaches. */
const CHALLENGE_WIDTH = 0.3;

/** Solves for a second root as well, from random low-lying directions, which need not share the state's symmetry. */
function challenged(residual: number): LocalSolver {
  return (hamiltonian, [vector], random) => {
    const diagonal = hamiltonian.diagonal();
    const lowest = diagonal.reduce((a, b) => Math.min(a, b));
    const challenger = diagonal.map((element) => random() / (1 + (element - lowest) / CHALLENGE_WIDTH) ** 3);
    const found = davidson(hamiltonian, [vector, challenger], { residual, mostProducts: CHALLENGE_PRODUCTS, random });
    return { ...found, values: found.values.slice(0, 1) };
  };
}

/**
 * Tries to leave a settled state: noise opens the bases from the end of the chain to its middle, where they are
 * richest, and there a second root is sought. Says whether an energy below `bar` turned up, and in that case
 * finishes the sweep. The optimizer's state is changed either way.
 */
export async function* tryToEscape(
  optimizer: Optimizer,
  pass: Omit<Pass, "side">,
  ordinary: LocalSolver,
  bar: number,
): AsyncGenerator<undefined, boolean> {
  const { state } = optimizer;
  const start = state.center;
  let hasChallenged = false;
  const solver: LocalSolver = (...problem) => {
    if (hasChallenged || Math.abs(state.center - start) < (state.chain.length >> 1) - 1) return ordinary(...problem);
    hasChallenged = true;
    return challenged(pass.residual)(...problem);
  };
  let lower = false;
  for await (const { energies } of optimizer.sweep(pass, optimizer.emptyTally(), solver)) {
    lower = energies[0] < bar;
    if (hasChallenged && !lower) break;
    yield;
  }
  return lower;
}
