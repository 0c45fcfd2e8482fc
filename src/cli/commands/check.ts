import { formatBytes } from "../../io/bytes.js";
import { InputError } from "../../io/input-error.js";
import { alone } from "../../job/company.js";
import { LIMITS } from "../../job/limits.js";
import { FOOTPRINT_SPREAD } from "../../job/memory.js";
import { prepareJob, type PrepareOptions } from "../../job/prepare.js";
import { formatYaml } from "../../job/yaml.js";
import { measurePeak } from "../../kernel/index.js";
import { describeKernel, formatDuration } from "../format.js";
import { note, out, printable, warn } from "../terminal.js";

/** The share of the in-cache peak that large products reach, and what a small one takes to plan and run. */
const SHARE_OF_PEAK = 0.7;
const SECONDS_PER_TASK = 1.5e-7;
const START_SECONDS = 0.5;

export interface CheckFlags extends PrepareOptions {
  readonly json?: boolean;
  readonly ranks?: number;
}

/** The estimates are comments, so the output is itself a job. */
export async function check(source: string, flags: CheckFlags): Promise<void> {
  if ((flags.ranks ?? 1) > LIMITS.ranks) {
    throw new InputError({ cause: `Cannot plan for ${flags.ranks} ranks.`, cure: `Give 1 to ${LIMITS.ranks}.` });
  }
  const { job, memory, cap, kernel, scratchRoot, ranks } = await prepareJob(
    source,
    flags,
    { note, warn },
    alone(),
    flags.ranks,
  );
  const seconds =
    START_SECONDS + SECONDS_PER_TASK * memory.tasks + memory.flops / (SHARE_OF_PEAK * 1e9 * measurePeak("double"));
  const resident = Math.min(memory.inMemory, memory.ceiling);
  if (flags.json) {
    const estimates = {
      memory: Math.ceil(resident),
      minimum_memory: Math.ceil(memory.minimum + FOOTPRINT_SPREAD),
      scratch: Math.ceil(memory.scratch),
      seconds,
    };
    return out.line(JSON.stringify({ job, estimates }, null, 2));
  }
  const scratch = memory.scratch > 0 ? `up to ${formatBytes(memory.scratch)} in ${scratchRoot}` : "none";
  const comments = [
    `The job is valid. Estimates${ranks > 1 ? ` for each of ${ranks} ranks` : ""}:`,
    `memory   ${formatBytes(resident)} (${cap.source} allows ${formatBytes(cap.amount)}; the lowest cap that works is ${formatBytes(memory.minimum + FOOTPRINT_SPREAD)})`,
    `scratch  ${scratch}`,
    `time     roughly ${formatDuration(seconds)} on the ${describeKernel(kernel)}`,
  ];
  out.line(formatYaml(job));
  out.line(printable(comments.join("\n")).replace(/^/gm, "# "));
}
