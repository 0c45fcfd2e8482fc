/** @deprecated Use environments/workspace.ts. */
export { nodeWorkspace as stepWorkspace } from "../workspace.js";
