import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import { basename, resolve } from "node:path";
import type { RankSummary } from "../io/result/types.js";
import type { Workspace } from "../io/workspace.js";
import { flopCount, profile, threadCount } from "../kernel/index.js";
import type { Team } from "../parallel/team.js";
import type { Storage } from "../sweep/environment-store.js";
import { cappedStorage, type MemoryNeeds } from "./budget.js";
import { type Grant, grantedMemory, grantedThreads, thisHost } from "./grants.js";
import type { Remarks } from "./remarks.js";

/** The ranks of a job, and what this one may take of its machine. */
export interface Company {
  /** Undefined for a process by itself. */
  readonly team: Team | undefined;
  readonly threads: Grant;
  /** On rank 0, the least that any rank has. */
  readonly memory: Grant;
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

interface Place {
  readonly host: string;
  readonly cpus: string | undefined;
}

export function alone(): Company {
  return { team: undefined, threads: grantedThreads(), memory: grantedMemory() };
}

/** By all ranks. Those on one host share its memory, and those with one affinity its processors. */
export function meet(team: Team): Company {
  const own: Place = { host: hostname(), cpus: affinity() };
  const gathered = team.gather(own);
  if (team.index === 0) team.announce(gathered);
  const neighbours = (team.index === 0 ? gathered : (team.listen() as Place[])).filter(({ host }) => host === own.host);
  const host = {
    ...thisHost(),
    ranks: neighbours.length,
    ranksOnCpus: neighbours.filter(({ cpus }) => cpus === own.cpus).length,
  };
  const memory = grantedMemory(host);
  const least = team.gather(memory).reduce((a, b) => (b.amount < a.amount ? b : a), memory);
  return { team, threads: grantedThreads(host), memory: least };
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
  { team }: Company,
  { scratch: disk }: Workspace,
  { threads, scratch, plan, ceiling }: Omit<SetupRequest, "kind" | "folder">,
  { warn }: Remarks,
): Storage {
  const folder = basename(disk.folder);
  team?.announce({
    kind: "setup",
    threads,
    scratch: scratch && resolve(scratch),
    plan,
    ceiling,
    folder,
  } satisfies SetupRequest);
  for (const message of team?.gather<string[]>([]).flat() ?? []) warn(message);
  return cappedStorage(disk, plan, ceiling, team);
}

export function askForReports(team: Team): RankSummary[] {
  team.announce({ kind: "report" } satisfies ReportRequest);
  return gatherReports(team);
}

/** By all ranks. */
export function gatherReports(team: Team): RankSummary[] {
  const { sent, received } = team.wire.traffic;
  return team.gather<RankSummary>({
    threads: threadCount(),
    flops: flopCount(),
    bytes_sent: sent,
    bytes_received: received,
    network_seconds: Math.round(1000 * (profile().find(({ phase }) => phase === "network")?.seconds ?? 0)) / 1000,
    peak_memory: 1024 * process.resourceUsage().maxRSS,
  });
}
