/** The programs in the command's bundle, one for each file in bin/. */
export { main as weftBlock } from "./block/main.js";
export { main as weft } from "./main.js";
