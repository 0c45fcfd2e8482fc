import { readFileSync } from "node:fs";
import { inPackage } from "./package-path.js";

const manifest = JSON.parse(readFileSync(inPackage("package.json"), "utf8")) as {
  version: string;
};

export const PROGRAM_VERSION = manifest.version;

/** For the library. The command says the same itself, in a file that any Node can parse. */
export function requireNode(): void {
  const { node } = process.versions;
  if (parseInt(node, 10) < 20) throw new Error(`weft needs Node 20 or later, and this is Node ${node}.`);
}
