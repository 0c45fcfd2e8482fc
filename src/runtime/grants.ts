/** The threads, memory and scratch folder that the machine, its cgroups and a batch system grant to a job. */
import { availableParallelism, hostname, tmpdir, totalmem } from "node:os";
import { posix } from "node:path";
import { processLimit, readIfPresent } from "./process.js";

/** An amount, and who set it. */
export interface ResourceLimit {
  readonly amount: number;
  readonly source: string;
}

export interface Host {
  readonly name: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** How many processors the process's affinity allows. */
  readonly cpus: number;
  readonly memory: number;
  readonly read: (path: string) => string | undefined;
  /** How many of the job's ranks run here, and how many of those have this one's affinity. Default: 1. */
  readonly ranks?: number;
  readonly ranksOnCpus?: number;
}

/** About what Node, its threads and the libraries map without touching it. */
const IDLE_ADDRESSES = 2 * 2 ** 30;

export function thisHost(): Host {
  return { name: hostname(), env: process.env, cpus: availableParallelism(), memory: totalmem(), read: readIfPresent };
}

export function grantedThreads(host = thisHost()): ResourceLimit {
  const { env, read, ranks, ranksOnCpus } = host;
  const quotas = cgroupFolders(host, "cpu").map((folder) => {
    const legacy = () => [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
    const [quota, period] = read(`${folder}/cpu.max`)?.split(" ") ?? legacy();
    return { amount: Math.ceil(Number(quota) / Number(period)), source: "the cgroup" };
  });
  // OMP_NUM_THREADS may list a count for each level of nesting.
  const variable = (source: string): ResourceLimit => ({ amount: parseInt(env[source] ?? "", 10), source });
  return smallest([
    env["SLURM_CPUS_PER_TASK"] === undefined
      ? shared(variable("SLURM_CPUS_ON_NODE"), ranks)
      : variable("SLURM_CPUS_PER_TASK"),
    variable("OMP_NUM_THREADS"),
    shared({ amount: host.cpus, source: "CPU affinity" }, ranksOnCpus),
    ...[...batchCores(host), ...quotas].map((grant) => shared(grant, ranks)),
  ]);
}

/** The smallest of all the limits on memory, in bytes. */
export function grantedMemory(host = thisHost()): ResourceLimit {
  const { env, read, ranks } = host;
  const limits = cgroupFolders(host, "memory").map((folder) => ({
    amount: Number(read(`${folder}/memory.max`) ?? read(`${folder}/memory.limit_in_bytes`)),
    source: "the cgroup",
  }));
  const slurmCpus = Number(env["SLURM_CPUS_PER_TASK"] ?? env["SLURM_CPUS_ON_NODE"] ?? 1);
  const byCpus = { amount: Number(env["SLURM_MEM_PER_CPU"]) * slurmCpus * 2 ** 20, source: "SLURM_MEM_PER_CPU" };
  const hasCgroup = limits.some(({ amount }) => amount < host.memory);
  const addresses = processLimit("address space", read);
  const ofHost = [{ amount: host.memory, source: "the machine" }, ...limits, ...batchMemory(host, hasCgroup)];
  return smallest([
    shared({ amount: Number(env["SLURM_MEM_PER_NODE"]) * 2 ** 20, source: "SLURM_MEM_PER_NODE" }, ranks),
    shared(byCpus, env["SLURM_CPUS_PER_TASK"] === undefined ? ranks : 1),
    ...ofHost.map((grant) => shared(grant, ranks)),
    // Without cgroups, PBS, LSF and Grid Engine hand a job its memory as these limits on each process.
    { amount: processLimit("resident set", read), source: "ulimit -m" },
    { amount: Math.max(addresses - IDLE_ADDRESSES, Math.floor(addresses / 4)), source: "ulimit -v" },
  ]);
}

/** The NUMA nodes that have a processor which this process may use, and whose memory it may use. */
export function memoryNodes({ read }: Host = thisHost()): number[] {
  const status = read("/proc/self/status") ?? "";
  const [cpus, nodes] = ["Cpus", "Mems"].map((kind) =>
    numbersIn(RegExp(`^${kind}_allowed_list:(.*)`, "m").exec(status)?.[1]),
  );
  const cpusOf = (node: number): number[] => numbersIn(read(`/sys/devices/system/node/node${node}/cpulist`));
  return nodes.filter((node) => cpusOf(node).some((cpu) => cpus.includes(cpu)));
}

/** Of a list such as 0-3,8. */
function numbersIn(list = ""): number[] {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, i) => Number(first) + i),
  );
}

/** PBS and Grid Engine give a job its folder as TMPDIR, and LSF does so only where the site asks for that. */
export function defaultScratch(env: Host["env"] = process.env): string {
  const ofSite = env["SLURM_TMPDIR"] || env["PBS_JOBFS"] || (env["PBS_JOBID"] && env["SCRATCHDIR"]);
  return ofSite || (!env["TMPDIR"] && env["__LSF_JOB_TMPDIR__"]) || tmpdir();
}

/** What PBS, LSF or Grid Engine grants on this host. A job's total serves only where no list of hosts names this one. */
function batchCores({ name, env, read }: Host): ResourceLimit[] {
  const wordsOf = (text = ""): string[] => text.trim().split(/\s+/);
  const linesOf = (variable: string): string[][] =>
    ((env[variable] && read(env[variable])) || "").split("\n").map(wordsOf);
  const shortName = (host: string): string => host.split(".")[0].toLowerCase();
  const here = (source: string, rows: string[][]): ResourceLimit => {
    const own = rows.filter(([host]) => shortName(host) === shortName(name));
    return { amount: own.reduce((sum, [, slots = "1"]) => sum + Number(slots), 0), source };
  };
  const variable = (source: string): ResourceLimit => ({ amount: Number(env[source]), source });
  const lsfWords = wordsOf(env["LSB_MCPU_HOSTS"]);
  const lsfHosts = lsfWords.flatMap((host, i) => (i % 2 === 0 ? [[host, lsfWords[i + 1]]] : []));
  const ofPbsPro = env["PBS_JOBID"] ? [variable("NCPUS")] : [];
  const systems = [
    // PBS Pro lists a host once for each MPI process, and Torque once for each core. Other programs use NCPUS too.
    [...ofPbsPro, here("PBS_NODEFILE", linesOf("PBS_NODEFILE")), variable("PBS_NUM_PPN")],
    // With `affinity[]` a slot may have many cores, and LSF binds the process to them.
    env["LSB_BIND_CPU_LIST"] ? [] : [here("LSB_MCPU_HOSTS", lsfHosts), variable("LSB_DJOB_NUMPROC")],
    [here("PE_HOSTFILE", linesOf("PE_HOSTFILE")), variable("NSLOTS")],
  ];
  return systems.flatMap((grants) => grants.find(({ amount }) => amount > 0) ?? []);
}

/** What PBS, LSF or Grid Engine grants on this host, where it says so: a number of bytes, or a size such as 9.200G. */
function batchMemory({ env }: Host, hasCgroup: boolean): ResourceLimit[] {
  const gridEngine = ["m_mem_free", "mem_free", "h_rss", "h_vmem"].map((resource) => `SGE_HGR_${resource}`);
  // At some sites LSF's variable is for one slot, so the cgroup itself is trusted first.
  return ["PBS_RESC_MEM", "PBS_VMEM", ...gridEngine, ...(hasCgroup ? [] : ["LSB_CG_MEMLIMIT"])].map((source) => {
    const [, number, unit] = /^(0x[\da-f]+|[\d.]+)([kmgt]?)b?$/i.exec(env[source] ?? "") ?? [];
    const power = unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0;
    return { amount: Math.floor(Number(number) * 1024 ** power), source };
  });
}

function shared(grant: ResourceLimit, ranks = 1): ResourceLimit {
  if (ranks === 1 || !(grant.amount > 0)) return grant;
  const amount = Math.max(1, Math.floor(grant.amount / ranks));
  return { amount, source: `${grant.source}, shared by ${ranks} ranks,` };
}

/** Unset, zero and "max" all mean no limit. */
function smallest(grants: readonly ResourceLimit[]): ResourceLimit {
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
