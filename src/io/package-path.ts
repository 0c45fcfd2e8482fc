import { fileURLToPath } from "node:url";

/** A file of the installed package. This module lies two folders deep in src/, in dist/ and in the command's bundle. */
export function inPackage(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}
