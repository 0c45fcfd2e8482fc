// Runs before each test file, and undoes what the files before it in the same process have left.
import { setImmediate } from "node:timers/promises";
import { tuneV8 } from "../src/cli/v8-settings.js";
import { returnUnusedMemory } from "../src/runtime/budget.js";
import { memoryUsage, setMemoryLimit, setThreads } from "../src/kernel/index.js";
import { releaseContractions } from "../src/tensor/dense-contraction.js";

// Test files run side by side, so V8 has no idle processors here either.
tuneV8();
// With two threads, a plan whose groups overlap gives wrong numbers. A job sets its own count.
setThreads(2);
setMemoryLimit(Infinity);
releaseContractions();
// Tests check that no array is live. One that was dropped and not released is freed a turn after a collection.
if (memoryUsage().live > 0) {
  returnUnusedMemory();
  await setImmediate();
}
