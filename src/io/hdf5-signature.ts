import { closeSync, openSync, readSync, statSync } from "node:fs";

const SIGNATURE = "\x89HDF\r\n\x1a\n";

/** Throws if the file cannot be read. */
export function hasHdf5Signature(path: string): boolean {
  const start = Buffer.alloc(SIGNATURE.length);
  const descriptor = openSync(path, "r");
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  return start.toString("latin1") === SIGNATURE;
}

/** For choosing a reader. A file that cannot be read is left to the other one, which says why. */
export function looksLikeHdf5(path: string): boolean {
  try {
    return statSync(path).isFile() && hasHdf5Signature(path);
  } catch {
    return false;
  }
}
