/** @deprecated Use runtime/installation.ts. */
export { BUILD_SCRIPT, buildAddon, buildAddonOnFirstUse, buildMpi } from "../runtime/installation.js";
