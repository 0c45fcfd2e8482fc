import { setFlagsFromString } from "node:v8";

/** V8 assumes idle processors for its compilers and its collector, but the kernel's threads use them all. */
const SETTINGS = [
  // Over four times the usual work before a function is optimised: most would be compiled after their last use.
  "--interrupt-budget=300000",
  // These two make a function longer to compile, and the planners no faster.
  "--no-turbo-loop-peeling",
  "--no-turbo-inline-array-builtins",
  // A function gets its inline caches sooner. Until then, every object literal and property goes through the runtime.
  "--interrupt-budget-for-feedback-allocation=400",
  "--interrupt-budget-factor-for-feedback-allocation=3",
  "--wasm-tiering-budget=100000000",
  // A young collection takes a millisecond alone, and longer if it waits for threads that have no processor.
  "--no-parallel-scavenge",
  // The young generation goes to its full size in one step.
  "--semi-space-growth-factor=16",
  // V8 counts the pool's arrays against the heap's room to grow, and with less room collects in full at every step.
  "--heap-growing-percent=150",
];

/**
 * Call it once the engine is loaded, since Node's own modules lose their stored bytecode when a flag changes. The flags
 * are those of Node 20; other versions name them differently, and keep their defaults.
 */
export function tuneV8(): void {
  if (process.versions.v8.startsWith("11.3.")) SETTINGS.forEach((setting) => setFlagsFromString(setting));
}
