import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { NO_DEBUGGER_ARGUMENTS } from "./debugger.js";
import { inPackage } from "./package-path.js";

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
