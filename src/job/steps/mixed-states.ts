/** After multistate perturbation theory, transitions are between mixtures of the saved states. */
import { compressSum } from "../../algorithms/compress.js";
import { inOrderOf, roomToRearrange } from "../../algorithms/observables/measured-transition.js";
import { during, type Work } from "../../algorithms/progress.js";
import type { Result } from "../../io/result/types.js";
import { physicalState } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState } from "../../states/saving.js";
import type { Mps } from "../../states/mps.js";

/** All coefficients of the mixed states. Empty if there are none. */
export const mixingOf = ({ summary }: Result): number[] => summary.states.flatMap(({ pt }) => pt?.mixing ?? []);

/** The states that transitions are measured between, with their energies. Without such a theory they are the saved ones. */
export async function* mixedStates({ states, summary }: Result): Work<{ state: SavedState; energy: number }[]> {
  const all: { state: SavedState; energy: number }[] = [];
  for (const [index, { energy, root, pt }] of summary.states.entries()) {
    const { mps } = states[index];
    const roots = states.slice(index - root, index - root + (pt?.mixing?.length ?? 0)).map((each) => each.mps);
    const state =
      pt?.mixing && roots.length > 1 ? yield* during("mixing the states", mixture(roots, pt.mixing, mps)) : mps;
    all.push({ state, energy: pt?.mixing ? pt.energy : energy });
  }
  return all;
}

async function* mixture(roots: readonly SavedState[], factors: readonly number[], like: SavedState) {
  const chains: Mps[] = [];
  for (const root of roots) chains.push(restoreState(yield* inOrderOf(physicalState(root), like.order)));
  const { bondDim } = roomToRearrange(Math.max(...chains.map((chain) => chain.bondDim)));
  const { state } = yield* compressSum(chains, factors, { bondDim, allowed: 0 });
  return { ...like, ...saveState(state, like.order) };
}
