/** Turns the operations of a job into seconds on this machine. */
import { measurePeak, measureScalarSpeed, threadCount } from "../kernel/index.js";
import { type Cost, total } from "./cost.js";
import type { JobPhase } from "./memory.js";

/** The seconds on the reference machine for one small product, and for compiling a run's code and writing its files. */
const [TASK_SECONDS, FIXED_SECONDS] = [5e-8, 0.6];
/** With a second processor, this share of the serial work is left: plans run while they are written, and V8 compiles and collects aside. */
const SERIAL_WITH_THREADS = 0.75;

/** The time of a calculation on this machine as it is now. `workers` threads share the phases that come in pieces. */
export function estimateSeconds(phases: readonly JobPhase[], workers: number): number {
  // A core that shares its units with another changes its speed from moment to moment, so it is measured twice.
  const firstSpeed = measureScalarSpeed();
  const shared = (cost: Cost): Cost => ({ ...cost, serial: cost.serial / workers });
  const { flops, tasks, serial } = total(...phases.map((phase) => (phase.piece ? shared(phase.cost()) : phase.cost())));
  const alone = (FIXED_SECONDS + serial) * (threadCount() > 1 ? SERIAL_WITH_THREADS : 1);
  const scalar = alone + (TASK_SECONDS * tasks) / threadCount();
  const peak = 1e9 * measurePeak("double");
  return (scalar / firstSpeed + scalar / measureScalarSpeed()) / 2 + flops / peak;
}
