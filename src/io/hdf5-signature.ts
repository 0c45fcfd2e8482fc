/** @deprecated Use io/hdf5/format.ts. */
export { looksLikeHdf5 } from "./hdf5/format.js";
