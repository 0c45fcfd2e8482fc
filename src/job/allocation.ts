import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import { basename, resolve } from "node:path";
import type { RankSummary } from "../io/result/types.js";
import type { RunFiles } from "../io/run-files.js";
import { flopCount, profile, threadCount } from "../kernel/index.js";
import type { Communicator } from "../parallel/communicator.js";
import type { Storage } from "../environments/environment-store.js";
import { cappedStorage, type MemoryNeeds } from "./budget.js";
import { type ResourceLimit, grantedMemory, grantedThreads, thisHost } from "./grants.js";
import type { Remarks } from "./remarks.js";

/** The ranks of a job, and what this one may take of its machine. */
export interface Allocation {
  /** Undefined for a process by itself. */
  readonly communicator: Communicator | undefined;
  readonly threads: ResourceLimit;
  /** On rank 0, the least that any rank has. */
  readonly memory: ResourceLimit;
}

/** What the other ranks need before any work. They read none of the job's files. */
export interface SetupRequest {
  readonly kind: "setup";
  /** As the command's options gave them. */
  readonly threads?: number | undefined;
  readonly scratch?: string | undefined;
  readonly ceiling: number;
  readonly plan: MemoryNeeds & { readonly scratch: number };
  /** The name of the run's folder under scratch. */
  readonly folder: string;
}

export interface ReportRequest {
  readonly kind: "report";
}

interface RankLocation {
  readonly host: string;
  readonly cpus: string | undefined;
}

export function alone(): Allocation {
  return { communicator: undefined, threads: grantedThreads(), memory: grantedMemory() };
}

/** By all ranks. Those on one host share its memory, and those with one affinity its processors. */
export function meet(communicator: Communicator): Allocation {
  const own: RankLocation = { host: hostname(), cpus: affinity() };
  const gathered = communicator.gather(own);
  if (communicator.index === 0) communicator.announce(gathered);
  const neighbours = (communicator.index === 0 ? gathered : (communicator.listen() as RankLocation[])).filter(
    ({ host }) => host === own.host,
  );
  const host = {
    ...thisHost(),
    ranks: neighbours.length,
    ranksOnCpus: neighbours.filter(({ cpus }) => cpus === own.cpus).length,
  };
  const memory = grantedMemory(host);
  const least = communicator.gather(memory).reduce((a, b) => (b.amount < a.amount ? b : a), memory);
  return { communicator, threads: grantedThreads(host), memory: least };
}

function affinity(): string | undefined {
  try {
    return /^Cpus_allowed:\s*(\S+)/m.exec(readFileSync("/proc/self/status", "utf8"))?.[1];
  } catch {
    return undefined;
  }
}

/** That of rank 0, once every other rank has found that it can work. */
export function storageOf(
  { communicator }: Allocation,
  { scratch: disk }: RunFiles,
  { threads, scratch, plan, ceiling }: Omit<SetupRequest, "kind" | "folder">,
  { warn }: Remarks,
): Storage {
  const folder = basename(disk.folder);
  communicator?.announce({
    kind: "setup",
    threads,
    scratch: scratch && resolve(scratch),
    plan,
    ceiling,
    folder,
  } satisfies SetupRequest);
  for (const message of communicator?.gather<string[]>([]).flat() ?? []) warn(message);
  return cappedStorage(disk, plan, ceiling, communicator);
}

export function askForReports(communicator: Communicator): RankSummary[] {
  communicator.announce({ kind: "report" } satisfies ReportRequest);
  return gatherReports(communicator);
}

/** By all ranks. */
export function gatherReports(communicator: Communicator): RankSummary[] {
  const { sent, received } = communicator.wire.traffic;
  return communicator.gather<RankSummary>({
    threads: threadCount(),
    flops: flopCount(),
    bytes_sent: sent,
    bytes_received: received,
    network_seconds: Math.round(1000 * (profile().find(({ phase }) => phase === "network")?.seconds ?? 0)) / 1000,
    peak_memory: 1024 * process.resourceUsage().maxRSS,
  });
}
