import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Backend } from "./types.js";

export interface Addon extends Backend {
  sourceHash: string;
  /** The calls that device/opencl.ts describes. */
  openCl: unknown;
  /** The vector paths that this CPU can run, fastest first. */
  availablePaths(): string[];
  selectPath(name: string): void;
  /** "none", the path of a library, or "" to search the system. The library is opened on first use. */
  selectLapack(choice: string): void;
  /** The record that native/trace.h describes, and after it the time. `keepsOn` says whether another is kept. */
  takeTrace(keepsOn: boolean): Float64Array;
}

export function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, "package.json")) && dirname(folder) !== folder) folder = dirname(folder);
  return folder;
}

/** The digest that scripts/build-native.js compiles into the addon. */
function hashSources(folder: string): string {
  const hash = createHash("sha256");
  const names = readdirSync(folder).filter((name) => /^[\w-]+\.(cpp|h)$/.test(name));
  for (const name of names.sort()) hash.update(name).update(readFileSync(join(folder, name)));
  return hash.digest("hex");
}

/** The addon, or the reason why it cannot be used. */
export function loadAddon(root = packageRoot()): Addon | string {
  const file = join(root, "build", "weft.node");
  if (!existsSync(file)) return "the native addon has not been built (it needs a C++ compiler)";
  try {
    const addon = createRequire(import.meta.url)(file) as Addon;
    if (addon.sourceHash === hashSources(join(root, "src", "kernel", "native"))) return addon;
    return "the native addon was built from other sources and needs rebuilding";
  } catch (error) {
    return `the native addon does not load: ${error instanceof Error ? error.message.split("\n")[0] : String(error)}`;
  }
}
