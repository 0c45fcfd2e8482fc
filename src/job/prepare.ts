import { formatBytes } from "../io/bytes.js";
import { InputError } from "../io/input-error.js";
import { checkCheckpoint, checkOutput, checkRoom, checkScratch } from "../io/writable.js";
import { kernelInfo, setThreads, type KernelInfo } from "../kernel/index.js";
import type { Allocation } from "./allocation.js";
import { defaultScratch, type ResourceLimit } from "./grants.js";
import { LIMITS } from "./input/limits.js";
import { loadJob, type JobOverrides } from "./input/load.js";
import { planMemory, requireMemory, type MemoryPlan } from "./memory.js";
import type { ResolvedModel } from "./input/model/resolve.js";
import type { Remarks } from "./remarks.js";
import { resolveJob } from "./resolve.js";
import type { ResolvedJob } from "./resolved.js";
import { estimateResultSize } from "./result-size.js";
import { warnOfIdleRanks } from "./division.js";
import type { Job } from "./input/schema.js";

export interface PrepareOptions extends JobOverrides {
  /** Default: what the job was granted. */
  readonly threads?: number | undefined;
  /** The cap on the whole process's resident memory, in bytes. Default: what the job was granted. */
  readonly memory?: number | undefined;
  /** The folder in which a private one is made if the job does not fit in memory. */
  readonly scratch?: string | undefined;
}

export type PreparedJob = (ResolvedJob | ResolvedModel) & {
  readonly output: string;
  /** An estimate of the result file's size. */
  readonly resultBytes: number;
  readonly kernel: KernelInfo;
  readonly cap: ResourceLimit;
  readonly memory: MemoryPlan;
  readonly scratchRoot: string;
  readonly ranks: number;
};

/** Does every check that a run needs, the cheap ones first, and writes none of the job's files. */
export async function prepareJob(
  source: string | Job,
  options: PrepareOptions,
  remarks: Remarks,
  allocation: Allocation,
  ranks = allocation.communicator?.size ?? 1,
): Promise<PreparedJob> {
  const loaded = await loadJob(source, options);
  const { output, document } = loaded;
  const scratchRoot = options.scratch ?? defaultScratch();
  checkOutput(output, loaded.inputs);
  checkCheckpoint(output);
  if (options.scratch !== undefined) checkScratch(scratchRoot, 0);
  const {
    tree,
    evolve,
    hamiltonian: { model },
  } = loaded.job;
  const [path, what] = tree
    ? [["tree"], "A tree"]
    : model
      ? [["hamiltonian", "model"], "A model"]
      : [evolve && ["evolve"], "Time evolution"];
  if (path && ranks > 1) {
    throw document.error(
      path,
      `${what} runs in one process, and the job has ${ranks} ranks.`,
      `Use threads, or remove \`${path.join(".")}\`.`,
    );
  }
  const cap = memoryCap(options.memory, remarks, allocation.memory);
  const kernel = startKernel(options.threads, remarks, allocation.threads);

  const resolved = model
    ? await (await import("./input/model/resolve.js")).resolveModel(loaded, model, remarks)
    : await resolveJob(loaded, remarks, cap.amount - process.memoryUsage.rss());
  const memory = planMemory(resolved, cap.amount, { threads: kernel.threads, ranks });
  warnOfIdleRanks(resolved.calculations[0].settings, resolved.orbitals.active.length, ranks, remarks);
  requireMemory(memory, cap, document.name);
  if (memory.scratch > 0 && checkScratch(scratchRoot, memory.scratch).heldInMemory) {
    remarks.warn(`${scratchRoot} is held in memory, so scratch there saves none. Name a disk with --scratch.`);
  }
  const size = estimateResultSize(resolved);
  checkRoom(output, size, remarks.warn);
  return { ...resolved, output, resultBytes: size.likely, kernel, cap, memory, scratchRoot, ranks };
}

export function memoryCap(requested: number | undefined, { warn }: Remarks, granted: ResourceLimit): ResourceLimit {
  if (requested === undefined) return granted;
  if (!(requested > 0)) throw new InputError({ cause: `The memory cap is ${requested}.`, cure: "Give it in bytes." });
  if (requested > granted.amount) {
    warn(`--memory is above the ${formatBytes(granted.amount)} that ${granted.source} allows.`);
  }
  return { amount: requested, source: "--memory" };
}

export function startKernel(requested: number | undefined, { warn }: Remarks, granted: ResourceLimit): KernelInfo {
  const threads = requested ?? Math.min(granted.amount, LIMITS.threads);
  if (!Number.isInteger(threads) || threads < 1 || threads > LIMITS.threads) {
    throw new InputError({ cause: `Cannot run on ${threads} threads.`, cure: `Give 1 to ${LIMITS.threads}.` });
  }
  if (threads > granted.amount && granted.source !== "OMP_NUM_THREADS") {
    warn(`--threads is above the ${granted.amount} that ${granted.source} allows, which slows the run.`);
  }
  setThreads(threads);
  const kernel = kernelInfo();
  if (kernel.kind === "portable") {
    warn(`Using the portable kernel, which is many times slower: ${kernel.reason}. Run \`weft doctor\` for the cure.`);
  }
  return kernel;
}
