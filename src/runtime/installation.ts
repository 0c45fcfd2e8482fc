/** The installed package: its files, its version, and the build of its native parts. Nothing here loads the kernel. */
import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { NO_DEBUGGER_ARGUMENTS } from "./process.js";

/** A file of the installed package. This module lies two folders deep in src/, in dist/ and in the command's bundle. */
export function inPackage(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

export const { version: PROGRAM_VERSION } = JSON.parse(readFileSync(inPackage("package.json"), "utf8")) as {
  version: string;
};

/** For the library. The command says the same itself, in a file that any Node can parse. */
export function requireNode(): void {
  const { node } = process.versions;
  if (parseInt(node, 10) < 20) throw new Error(`weft needs Node 20 or later, and this is Node ${node}.`);
}

const ADDON = inPackage("build/weft.node");
/** Holds the output of a build that failed, and keeps every later run from trying again. */
const FAILURE_LOG = inPackage("build/failed.log");

export const BUILD_SCRIPT = inPackage("scripts/build-native.js");

/**
 * Makes up for an install that skipped its scripts, as newer versions of npm do. Call it before importing the engine,
 * whose modules choose the kernel as they load.
 */
export function buildAddonOnFirstUse(note: (message: string) => void): void {
  if (process.env["WEFT_KERNEL"] === "portable" || existsSync(ADDON) || existsSync(FAILURE_LOG)) return;
  note("The install did not build the native kernel. Trying that now.");
  buildAddon();
  buildMpi();
}

/** Builds the addon if it is missing, is stale or does not load, and returns what the build said. Call it before the kernel loads. */
export function buildAddon(): string {
  return runBuild(BUILD_SCRIPT, (said) => existsSync(ADDON) || writeFileSync(FAILURE_LOG, `${said}\n`));
}

/** The same for the MPI libraries that have a compiler here. */
export function buildMpi(): string {
  return runBuild(inPackage("scripts/build-mpi.js"));
}

function runBuild(script: string, after?: (said: string) => unknown): string {
  try {
    mkdirSync(dirname(ADDON), { recursive: true });
    accessSync(dirname(ADDON), constants.W_OK);
    const { stdout, stderr } = spawnSync(process.execPath, [...NO_DEBUGGER_ARGUMENTS, script], { encoding: "utf8" });
    const said = `${stdout}${stderr}`.trim();
    after?.(said);
    return said;
  } catch {
    return `${dirname(ADDON)} is not writable for this user.`;
  }
}
