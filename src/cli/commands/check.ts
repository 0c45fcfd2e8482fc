/** The commands that describe a job without running it: `check` and `schema`. */
import { availableParallelism } from "node:os";
import { capFor, tightestPlan } from "../../estimate/memory.js";
import { estimateSeconds } from "../../estimate/cost.js";
import { formatBytes } from "../../runtime/bytes.js";
import { InputError } from "../../runtime/errors.js";
import { alone } from "../../job/allocation.js";
import { phasesOf, processSizeOf } from "../../job/estimate.js";
import { LIMITS } from "../../job/input/limits.js";
import { formatYaml } from "../../job/input/yaml.js";
import { prepareJob, type PrepareOptions } from "../../job/prepare.js";
import { jobJsonSchema } from "../../job/read.js";
import { peakMemory } from "../../runtime/budget.js";
import { describeKernel, formatDuration } from "../format.js";
import { note, out, printable, warn } from "../terminal.js";

export interface CheckFlags extends PrepareOptions {
  readonly json?: boolean;
  readonly ranks?: number;
}

/** The estimates are comments, so the output is itself a job. */
export async function check(source: string, flags: CheckFlags): Promise<void> {
  if ((flags.ranks ?? 1) > LIMITS.ranks) {
    throw new InputError({ cause: `Cannot plan for ${flags.ranks} ranks.`, cure: `Give 1 to ${LIMITS.ranks}.` });
  }
  const prepared = await prepareJob(source, { ...flags, isOnlySized: true }, { note, warn }, alone(), flags.ranks);
  const { job, memory, cap, kernel, scratchRoot, ranks } = prepared;
  // A run does all that has been done so far, and needs the memory that reading has taken.
  const { user, system } = process.cpuUsage();
  const [preparing, reading] = [Math.min(process.uptime(), (user + system) / 1e6), peakMemory()];
  const tightest = tightestPlan(memory, processSizeOf(prepared, kernel.threads));
  const lowestCap = capFor(Math.max(reading, tightest.minimum), tightest);
  const seconds = preparing + estimateSeconds(phasesOf(prepared, ranks), memory.workers);
  const resident = Math.min(memory.inMemory, memory.ceiling);
  if (flags.json) {
    const estimates = {
      memory: Math.ceil(resident),
      minimum_memory: Math.ceil(lowestCap),
      scratch: Math.ceil(memory.scratch),
      seconds,
    };
    return out.line(JSON.stringify({ job, estimates }, null, 2));
  }
  const scratch = memory.scratch > 0 ? `up to ${formatBytes(memory.scratch)} in ${scratchRoot}` : "none";
  const elsewhere = kernel.threads > availableParallelism() ? ", if each has a core like those here" : "";
  const comments = [
    `The job is valid. Estimates${ranks > 1 ? ` for each of ${ranks} ranks` : ""}:`,
    `memory   ${formatBytes(resident)} (${cap.source} allows ${formatBytes(cap.amount)}; the lowest cap that works is ${formatBytes(lowestCap)})`,
    `scratch  ${scratch}`,
    `time     roughly ${formatDuration(seconds)} on the ${describeKernel(kernel)}${elsewhere}`,
  ];
  out.line(formatYaml(job));
  out.line(printable(comments.join("\n")).replace(/^/gm, "# "));
}

export function schema(): void {
  out.line(JSON.stringify(jobJsonSchema(), null, 2));
}
