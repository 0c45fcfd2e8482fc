import type * as Inspector from "node:inspector";
import { createRequire } from "node:module";

/** What batch systems send before they kill, and what a user or a lost terminal sends. */
const STOP_SIGNALS = ["SIGTERM", "SIGINT", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGXCPU"] as const;

/** From now on these signals ask the run to stop. */
export function listenForStop(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort(name));
  return controller.signal;
}

/**
 * Node answers SIGUSR1 by opening its debugger's port, unless something listens for the signal. Batch systems send it
 * as a warning, so every command calls this first. A port that the signal opened while Node started is closed again.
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
