import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { trimMemory } from "../kernel/index.js";

let collect: (() => void) | undefined;

/** V8 puts its collector into every context that is made while the flag is set. */
function collector(): () => void {
  if (globalThis.gc) return () => void globalThis.gc?.();
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc") as () => void;
  setFlagsFromString("--no-expose-gc");
  return gc;
}

/**
 * Gives the system back all memory that nothing uses. V8 sizes its heap by the machine and knows no cap: left alone,
 * it lets garbage grow to several times what is alive.
 */
export function returnUnusedMemory(): void {
  collect ??= collector();
  // A collection frees its pages and buffers in the background, and the next one waits for that.
  collect();
  collect();
  trimMemory();
}
