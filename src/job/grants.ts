import { existsSync, readFileSync } from "node:fs";
import { availableParallelism, tmpdir, totalmem } from "node:os";
import { posix } from "node:path";

/** An amount, and who set it. */
export interface Grant {
  readonly amount: number;
  readonly source: string;
}

export interface Host {
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Those that the process's affinity allows. */
  readonly cpus: number;
  readonly memory: number;
  readonly read: (path: string) => string | undefined;
  /** How many of the job's ranks run here, and how many of those have this one's affinity. Default: 1. */
  readonly ranks?: number;
  readonly ranksOnCpus?: number;
}

export function thisHost(): Host {
  const read = (path: string) => {
    try {
      return existsSync(path) ? readFileSync(path, "utf8") : undefined;
    } catch {
      return undefined;
    }
  };
  return { env: process.env, cpus: availableParallelism(), memory: totalmem(), read };
}

export function grantedThreads(host = thisHost()): Grant {
  const { env, read, ranks, ranksOnCpus } = host;
  const quotas = cgroupFolders(host, "cpu").map((folder) => {
    const legacy = () => [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
    const [quota, period] = read(`${folder}/cpu.max`)?.split(" ") ?? legacy();
    return { amount: Math.ceil(Number(quota) / Number(period)), source: "the cgroup" };
  });
  // OMP_NUM_THREADS may list a count for each level of nesting.
  const variable = (source: string): Grant => ({ amount: parseInt(env[source] ?? "", 10), source });
  return smallest([
    env["SLURM_CPUS_PER_TASK"] === undefined
      ? shared(variable("SLURM_CPUS_ON_NODE"), ranks)
      : variable("SLURM_CPUS_PER_TASK"),
    variable("OMP_NUM_THREADS"),
    shared({ amount: host.cpus, source: "CPU affinity" }, ranksOnCpus),
    ...quotas.map((quota) => shared(quota, ranks)),
  ]);
}

/** In bytes. */
export function grantedMemory(host = thisHost()): Grant {
  const { env, read, ranks } = host;
  const limits = cgroupFolders(host, "memory").map((folder) => ({
    amount: Number(read(`${folder}/memory.max`) ?? read(`${folder}/memory.limit_in_bytes`)),
    source: "the cgroup",
  }));
  const slurmCpus = Number(env["SLURM_CPUS_PER_TASK"] ?? env["SLURM_CPUS_ON_NODE"] ?? 1);
  const byCpus = { amount: Number(env["SLURM_MEM_PER_CPU"]) * slurmCpus * 2 ** 20, source: "SLURM_MEM_PER_CPU" };
  return smallest([
    shared({ amount: Number(env["SLURM_MEM_PER_NODE"]) * 2 ** 20, source: "SLURM_MEM_PER_NODE" }, ranks),
    shared(byCpus, env["SLURM_CPUS_PER_TASK"] === undefined ? ranks : 1),
    ...[{ amount: host.memory, source: "the machine" }, ...limits].map((grant) => shared(grant, ranks)),
  ]);
}

export function defaultScratch(): string {
  return process.env["SLURM_TMPDIR"] || tmpdir();
}

function shared(grant: Grant, ranks = 1): Grant {
  if (ranks === 1 || !(grant.amount > 0)) return grant;
  return {
    amount: Math.max(1, Math.floor(grant.amount / ranks)),
    source: `${grant.source}, shared by ${ranks} ranks,`,
  };
}

/** Unset, zero and "max" all mean no limit. */
function smallest(grants: readonly Grant[]): Grant {
  return grants.filter(({ amount }) => amount > 0).reduce((best, next) => (next.amount < best.amount ? next : best));
}

/** The process's control group and those above it, whose limits all apply, under cgroups version 1 or 2. */
function cgroupFolders({ read }: Host, controller: string): string[] {
  return (read("/proc/self/cgroup") ?? "").split("\n").flatMap((line) => {
    const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (group === undefined || !(controllers === "" || controllers.split(",").includes(controller))) return [];
    const mount = posix.join("/sys/fs/cgroup", controllers && controller);
    const parts = group.split("/").filter((part) => part !== "" && part !== "..");
    return [mount, ...parts.map((_, depth) => posix.join(mount, ...parts.slice(0, depth + 1)))];
  });
}
