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
}

function thisHost(): Host {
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
  const { env, read } = host;
  const quotas = cgroupFolders(host, "cpu").map((folder) => {
    const legacy = () => [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
    const [quota, period] = read(`${folder}/cpu.max`)?.split(" ") ?? legacy();
    return { amount: Math.ceil(Number(quota) / Number(period)), source: "the cgroup" };
  });
  const slurm = env["SLURM_CPUS_PER_TASK"] === undefined ? "SLURM_CPUS_ON_NODE" : "SLURM_CPUS_PER_TASK";
  // OMP_NUM_THREADS may list a count for each level of nesting.
  const variables = [slurm, "OMP_NUM_THREADS"].map((source) => ({ amount: parseInt(env[source] ?? "", 10), source }));
  return smallest([...variables, { amount: host.cpus, source: "CPU affinity" }, ...quotas]);
}

/** In bytes. */
export function grantedMemory(host = thisHost()): Grant {
  const { env, read } = host;
  const limits = cgroupFolders(host, "memory").map((folder) => ({
    amount: Number(read(`${folder}/memory.max`) ?? read(`${folder}/memory.limit_in_bytes`)),
    source: "the cgroup",
  }));
  const slurmCpus = Number(env["SLURM_CPUS_PER_TASK"] ?? env["SLURM_CPUS_ON_NODE"] ?? 1);
  return smallest([
    { amount: Number(env["SLURM_MEM_PER_NODE"]) * 2 ** 20, source: "SLURM_MEM_PER_NODE" },
    { amount: Number(env["SLURM_MEM_PER_CPU"]) * slurmCpus * 2 ** 20, source: "SLURM_MEM_PER_CPU" },
    { amount: host.memory, source: "the machine" },
    ...limits,
  ]);
}

export function defaultScratch(): string {
  return process.env["SLURM_TMPDIR"] || tmpdir();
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
