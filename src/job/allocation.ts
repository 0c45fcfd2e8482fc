/** The threads, memory and scratch that a job works with, by itself or on each of its MPI ranks. */
import { randomUUID } from "node:crypto";
import { basename, resolve } from "node:path";
import type { Storage } from "../environments/environment-store.js";
import type { MemoryPlan } from "../estimate/memory.js";
import { formatBytes } from "../runtime/bytes.js";
import { InputError } from "../runtime/errors.js";
import type { RankSummary } from "../io/result/types.js";
import { type Disk, ScratchDisk } from "../runtime/scratch.js";
import { checkScratch } from "../io/writable.js";
import {
  flopCount,
  interleaveMemory,
  type KernelInfo,
  kernelInfo,
  profile,
  setThreads,
  threadCount,
} from "../kernel/index.js";
import type { Communicator } from "../parallel/communicator.js";
import { imposeBudget, peakMemory } from "../runtime/budget.js";
import {
  defaultScratch,
  grantedMemory,
  grantedThreads,
  memoryNodes,
  type ResourceLimit,
  thisHost,
} from "../runtime/grants.js";
import { type DeviceOptions, deviceSummary, startDevice } from "./device.js";
import type { Remarks } from "./input/document.js";
import { LIMITS } from "./input/limits.js";

/** The ranks of a job, and what this one may take of its machine. */
export interface Allocation {
  /** Undefined for a process by itself. */
  readonly communicator: Communicator | undefined;
  readonly threads: ResourceLimit;
  /** On rank 0 this is the least memory that any rank has. */
  readonly memory: ResourceLimit;
  /** This rank's place among those of its host, which chooses its device. */
  readonly place: number;
}

/** What the other ranks need before any work. They read none of the job's files. */
export interface SetupRequest extends Omit<ResourceOptions, "memory"> {
  readonly kind: "setup";
  readonly plan: MemoryPlan;
  /** The name of the run's folder under scratch. */
  readonly folder: string;
}

export function alone(): Allocation {
  return { communicator: undefined, threads: grantedThreads(), memory: grantedMemory(), place: 0 };
}

/** All ranks call this together. Those on one host share its memory, and those with one affinity share its processors. */
export function allocateRanks(communicator: Communicator): Allocation {
  const machine = thisHost();
  const affinity = /^Cpus_allowed:\s*(\S+)/m.exec(machine.read("/proc/self/status") ?? "")?.[1];
  const own = { host: machine.name, cpus: affinity };
  const gathered = communicator.gather(own);
  if (communicator.index === 0) communicator.announce(gathered);
  const all = communicator.index === 0 ? gathered : (communicator.listen() as typeof gathered);
  const neighbours = all.filter(({ host }) => host === own.host);
  const ranksOnCpus = neighbours.filter(({ cpus }) => cpus === own.cpus).length;
  const host = { ...machine, ranks: neighbours.length, ranksOnCpus };
  const memory = grantedMemory(host);
  const least = communicator.gather(memory).reduce((a, b) => (b.amount < a.amount ? b : a), memory);
  const place = all.slice(0, communicator.index).filter((other) => other.host === own.host).length;
  return { communicator, threads: grantedThreads(host), memory: least, place };
}

/** The options that choose resources. */
export interface ResourceOptions extends DeviceOptions {
  /** Default: what the job was granted. */
  readonly threads?: number | undefined;
  /** The cap on the whole process's resident memory, in bytes. Default: what the job was granted. */
  readonly memory?: number | undefined;
  /** The folder in which a private one is made if the job does not fit in memory. */
  readonly scratch?: string | undefined;
}

/** Checks the options against what was granted, and starts the kernel. */
export function takeResources(options: ResourceOptions, granted: Allocation, remarks: Remarks) {
  const { memory, scratch } = options;
  if (scratch !== undefined) checkScratch(scratch, 0);
  const cap = memoryCap(memory, remarks, granted.memory);
  return { cap, kernel: startKernel(options, remarks, granted), scratchRoot: scratch ?? defaultScratch() };
}

function memoryCap(requested: number | undefined, { warn }: Remarks, granted: ResourceLimit): ResourceLimit {
  if (requested === undefined) return granted;
  if (!(requested > 0)) throw new InputError({ cause: `The memory cap is ${requested}.`, cure: "Give it in bytes." });
  if (requested > granted.amount) {
    warn(`--memory is above the ${formatBytes(granted.amount)} that ${granted.source} allows.`);
  }
  return { amount: requested, source: "--memory" };
}

export function startKernel(
  options: ResourceOptions,
  remarks: Remarks,
  { threads: granted, place }: Allocation,
): KernelInfo {
  const { warn } = remarks;
  const threads = options.threads ?? Math.min(granted.amount, LIMITS.threads);
  if (!Number.isInteger(threads) || threads < 1 || threads > LIMITS.threads) {
    throw new InputError({ cause: `Cannot run on ${threads} threads.`, cure: `Give 1 to ${LIMITS.threads}.` });
  }
  if (threads > granted.amount && granted.source !== "OMP_NUM_THREADS") {
    warn(`--threads is above the ${granted.amount} that ${granted.source} allows, which slows the run.`);
  }
  setThreads(threads);
  // Threads that fit one node are left to the system, which keeps them and their memory together.
  const nodes = memoryNodes();
  interleaveMemory(threads * nodes.length > thisHost().cpus ? nodes : []);
  const kernel = kernelInfo();
  if (kernel.kind === "portable") {
    warn(`Using the portable kernel, which is many times slower: ${kernel.reason}. Run \`weft doctor\` for the cure.`);
  }
  startDevice(options, remarks, place);
  return kernel;
}

/** The engine's storage. It holds the process to the plan's ceiling from now on. */
export function cappedStorage(disk: Disk, plan: MemoryPlan): Storage {
  const budget = imposeBudget(plan, plan.ceiling);
  return {
    disk,
    get budget() {
      return budget();
    },
  };
}

/** The storage of rank 0, once every other rank has found that it can work. */
export function storageOf(
  { communicator }: Allocation,
  disk: ScratchDisk,
  { threads, scratch, device, deviceMemory, deviceShare }: ResourceOptions,
  plan: MemoryPlan,
  { warn }: Remarks,
): Storage {
  const folder = basename(disk.folder);
  const request: SetupRequest = {
    kind: "setup",
    threads,
    device,
    deviceMemory,
    deviceShare,
    scratch: scratch && resolve(scratch),
    plan,
    folder,
  };
  communicator?.announce(request);
  for (const message of communicator?.gather<string[]>([]).flat() ?? []) warn(message);
  return cappedStorage(disk, plan);
}

/** Gives work that has no result file a private scratch folder, and removes it afterwards. */
export async function withScratch<Value>(root: string, work: (disk: ScratchDisk) => Promise<Value>): Promise<Value> {
  const disk = new ScratchDisk(resolve(root, `weft-scratch-${randomUUID()}`));
  try {
    return await work(disk);
  } finally {
    await disk.close();
  }
}

/** Rank 0 asks the others to call this too, and gets the list. */
export function gatherReports(communicator: Communicator): RankSummary[] {
  if (communicator.index === 0) communicator.announce({ kind: "report" });
  const device = deviceSummary();
  const { sent, received } = communicator.wire.traffic;
  return communicator.gather<RankSummary>({
    threads: threadCount(),
    flops: flopCount(),
    bytes_sent: sent,
    bytes_received: received,
    network_seconds: Math.round(1000 * (profile().find(({ phase }) => phase === "network")?.seconds ?? 0)) / 1000,
    peak_memory: peakMemory(),
    ...(device && { device }),
  });
}
