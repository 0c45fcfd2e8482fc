import type { Mps } from "./mps.js";
import type { SavedState } from "./saved-state.js";
import { restoreRoots } from "./saving.js";
import { restoreTree } from "./tree/saving.js";
import type { TreeState } from "./tree/state.js";

export type State = Mps | TreeState;

/** For roots that differ only at the centre. */
export function restoreAny(roots: readonly SavedState[]): State {
  return roots[0].tree ? restoreTree(roots) : restoreRoots(roots);
}
