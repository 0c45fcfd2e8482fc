import { statSync } from "node:fs";
import { readHead } from "./bytes.js";

export const HDF5_SIGNATURE = "\x89HDF\r\n\x1a\n";

/** Throws if the file cannot be read. */
export function hasHdf5Signature(path: string): boolean {
  return readHead(path, HDF5_SIGNATURE.length) === HDF5_SIGNATURE;
}

/** For choosing a reader. A file that cannot be read is left to the other one, which says why. */
export function looksLikeHdf5(path: string): boolean {
  try {
    return statSync(path).isFile() && hasHdf5Signature(path);
  } catch {
    return false;
  }
}
