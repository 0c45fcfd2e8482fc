/** What the system does to a process: the signal that would open Node's debugger, and the limits that it sets. */
import type * as Inspector from "node:inspector";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";

/**
 * Node answers SIGUSR1 by opening its debugger's port, unless something listens for the signal. Batch systems send it
 * as a warning, so every process calls this first. A port that the signal opened while Node started is closed again.
 */
export function keepDebuggerShut(): void {
  process.on("SIGUSR1", () => {});
  const isWanted = /--inspect(?!-p)/.test([...process.execArgv, process.env["NODE_OPTIONS"]].join(" "));
  if (isWanted || !process.features.inspector) return;
  const inspector = createRequire(import.meta.url)("node:inspector") as typeof Inspector;
  if (inspector.url() === undefined) return;
  inspector.close();
  // It may have been a request to stop, which no listener heard.
  process.kill(process.pid, "SIGUSR1");
}

/** The same for a script that weft starts and that does not import this module. */
export const NO_DEBUGGER_ARGUMENTS = ["--import", 'data:text/javascript,process.on("SIGUSR1",()=>{})'];

/** The text of a file that this system may not have, such as one under /proc. */
export function readIfPresent(path: string): string | undefined {
  try {
    return existsSync(path) ? readFileSync(path, "utf8") : undefined;
  } catch {
    return undefined;
  }
}

/** What `ulimit -v`, `-m` or `-f` allows this process, in bytes. Infinite where the system does not tell. */
export function processLimit(name: "address space" | "resident set" | "file size", read = readIfPresent): number {
  return Number(new RegExp(`^Max ${name} +(\\d+)`, "m").exec(read("/proc/self/limits") ?? "")?.[1] ?? Infinity);
}
