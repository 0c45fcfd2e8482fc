/** @deprecated Use states/saving.ts. */
export { orbitalTree, restoreTree, saveRoots as saveTree } from "../saving.js";
