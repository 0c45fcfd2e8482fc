/** Takes a job through reading, resolving and estimating, which is all that `weft check` does. */
import { type MemoryPlan, planProcess } from "../estimate/memory.js";
import { checkCheckpoint, checkOutput, checkRoom, checkScratch } from "../io/writable.js";
import type { KernelInfo } from "../kernel/index.js";
import { formatBytes } from "../runtime/bytes.js";
import { InputError } from "../runtime/errors.js";
import type { ResourceLimit } from "../runtime/grants.js";
import { type Allocation, type ResourceOptions, takeResources } from "./allocation.js";
import { phasesOf, processSizeOf, requireMemory, resultSizeOf } from "./estimate.js";
import type { Remarks } from "./input/document.js";
import type { InMemoryFiles } from "./input/load.js";
import { type JobOverrides, type JobSource, type LoadedWithScan, loadJob } from "./read.js";
import { type ResolvedJob, resolveJob } from "./resolve.js";
import type { ScanPlan } from "./scan/plan.js";

export interface PrepareOptions extends JobOverrides, ResourceOptions {}

export type PreparedJob = ResolvedJob & {
  readonly output: string;
  /** An estimate of the result file's size. */
  readonly resultBytes: number;
  readonly kernel: KernelInfo;
  readonly cap: ResourceLimit;
  readonly memory: MemoryPlan;
  readonly scratchRoot: string;
  readonly ranks: number;
  readonly scan?: ScanPlan;
};

interface Purpose {
  /** Whether the job is only sized. More memory than this machine has then means another machine, with other disks. */
  readonly isOnlySized?: boolean;
}

/** Does every check that a run needs, the cheap ones first, and writes none of the job's files. */
export async function prepareJob(
  source: JobSource,
  options: PrepareOptions & Purpose & { readonly inMemory?: InMemoryFiles },
  remarks: Remarks,
  allocation: Allocation,
  ranks = allocation.communicator?.size ?? 1,
): Promise<PreparedJob> {
  const loaded = { ...(await loadJob(source, options)), inMemory: options.inMemory ?? {} };
  checkOutput(loaded.output, loaded.inputs);
  checkCheckpoint(loaded.output);
  const prepared = await planJob(loaded, options, remarks, allocation, ranks);
  const size = resultSizeOf(prepared);
  checkRoom(loaded.output, size, remarks.warn);
  return { ...prepared, resultBytes: size.likely };
}

/** The part of `prepareJob` that does not concern the result file. */
export async function planJob(
  loaded: LoadedWithScan,
  options: ResourceOptions & Purpose,
  remarks: Remarks,
  allocation: Allocation,
  ranks = 1,
): Promise<PreparedJob> {
  const { cap, kernel, scratchRoot } = takeResources(options, allocation, remarks);
  const held = process.memoryUsage.rss();
  // A model has no file to read, and goes on to the estimate of all that it needs.
  if (held >= cap.amount && !loaded.job.hamiltonian.model) {
    const cause = `The process holds ${formatBytes(held)} of memory before it reads the integrals, but ${cap.source} allows ${formatBytes(cap.amount)}.`;
    throw new InputError({ file: loaded.document.name, cause, cure: "Allow more memory." });
  }
  const resolved = loaded.scan
    ? await (await import("./scan/plan.js")).resolveScan(loaded.scan, remarks, ranks, cap.amount - held)
    : await resolveJob(loaded, remarks, ranks, cap.amount - held);
  const memory = planProcess(() => phasesOf(resolved, ranks), processSizeOf(resolved, kernel.threads), cap.amount);
  requireMemory(memory, cap, loaded.document.name);
  const isElsewhere = options.isOnlySized && cap.amount > allocation.memory.amount;
  if (memory.scratch > 0 && !isElsewhere && checkScratch(scratchRoot, memory.scratch).heldInMemory) {
    remarks.warn(`${scratchRoot} is held in memory, so scratch there saves none. Name a disk with --scratch.`);
  }
  return { ...resolved, output: loaded.output, resultBytes: 0, kernel, cap, memory, scratchRoot, ranks };
}
