import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";

const inPackage = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const ADDON = inPackage("build/weft.node");
/** Holds the output of a build that failed, and keeps every later run from trying again. */
const FAILURE_LOG = inPackage("build/failed.log");

export const BUILD_SCRIPT = inPackage("scripts/build-native.js");

/** Whether the install left the addon unbuilt, as npm does when it skips install scripts, and none has tried since. */
export function awaitsFirstBuild(): boolean {
  return process.env["WEFT_KERNEL"] !== "portable" && !existsSync(ADDON) && !existsSync(FAILURE_LOG);
}

/** Builds the addon if it is missing or stale, and returns what the build said. Call it before the kernel loads. */
export function buildAddon(): string {
  try {
    mkdirSync(dirname(ADDON), { recursive: true });
    accessSync(dirname(ADDON), constants.W_OK);
    const { stdout, stderr } = spawnSync(process.execPath, [BUILD_SCRIPT], { encoding: "utf8" });
    const said = `${stdout}${stderr}`.trim();
    if (!existsSync(ADDON)) writeFileSync(FAILURE_LOG, `${said}\n`);
    return said;
  } catch {
    return `${dirname(ADDON)} is not writable for this user.`;
  }
}
