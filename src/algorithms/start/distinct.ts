/** Which of the states that trials have met are different ones. */
import { joinStates } from "../../states/join.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveRoots } from "../../states/saving.js";
import { identityMpo } from "../../operators/identity.js";
import { expectation } from "../expectation.js";
import type { Trial } from "./trial.js";

export interface Root {
  readonly state: SavedState;
  readonly energy: number;
}

export function rootsOf({ roots, energies }: Trial): Root[] {
  return roots.map((state, root) => ({ state, energy: energies[root] }));
}

/** The lowest `count` of the offered states that lie mostly outside the span of the known ones and of each other. All have one order. */
export async function* distinctFrom(
  known: readonly Root[],
  offered: readonly Root[],
  count: number,
): AsyncGenerator<void, Root[]> {
  const found: Root[] = [];
  for (const root of offered.toSorted((a, b) => a.energy - b.energy)) {
    if (found.length === count) break;
    const bra = restoreState(root.state);
    const unit = identityMpo(bra.chain.symmetry, bra.chain.sites);
    let inside = 0;
    for (const { state } of [...known, ...found]) inside += (yield* expectation(unit, bra, restoreState(state))) ** 2;
    if (inside < 1 / 2) found.push(root);
  }
  return found;
}

/** As the roots of one state. */
export function joined(states: readonly SavedState[], bondDim: number): SavedState[] {
  return states.length === 1 ? [...states] : shrunk(states, bondDim);
}

/** The same roots with no more than so many states on a bond. */
export function shrunk(roots: readonly SavedState[], bondDim: number): SavedState[] {
  return saveRoots(joinStates(roots.map(restoreState), bondDim), roots[0].order);
}
