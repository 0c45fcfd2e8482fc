import { tmpdir } from "node:os";
import { expect, test } from "vitest";
import { defaultScratch, grantedMemory, grantedThreads, type Host, memoryNodes } from "../../src/runtime/grants.js";

const GIB = 2 ** 30;

function host(env: Host["env"], files: Record<string, string> = {}): Host {
  return { name: "n7.cluster", env, cpus: 64, memory: 256 * GIB, read: (path) => files[path] };
}

const VERSION_2 = {
  "/proc/self/cgroup": "0::/job/step\n",
  "/sys/fs/cgroup/job/memory.max": `${8 * GIB}\n`,
  "/sys/fs/cgroup/job/cpu.max": "250000 100000\n",
  "/sys/fs/cgroup/job/step/memory.max": "max\n",
  "/sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
};
const VERSION_1 = {
  "/proc/self/cgroup": "5:memory:/job\n3:cpu,cpuacct:/job\n",
  "/sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
  "/sys/fs/cgroup/memory/job/memory.limit_in_bytes": `${4 * GIB}\n`,
  "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n",
  "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
  "/sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": "600000\n",
  "/sys/fs/cgroup/cpu/job/cpu.cfs_period_us": "100000\n",
};

function limits(resident: number | string, addresses: number | string): Record<string, string> {
  const rows = [
    `Max resident set   ${resident}   unlimited   bytes`,
    `Max address space   ${addresses}   unlimited   bytes`,
  ];
  return { "/proc/self/limits": `Limit   Soft Limit   Hard Limit   Units\n${rows.join("\n")}\n` };
}

const PBS = { PBS_JOBID: "12.server", PBS_NODEFILE: "/nodes" };
const LSF = { LSB_DJOB_NUMPROC: "20", LSB_MCPU_HOSTS: "n6 8 n7 12 ", LSB_CG_MEMLIMIT: "0x80000000" };
const GRID_ENGINE = { NSLOTS: "10", PE_HOSTFILE: "/pe" };
const PE_HOSTFILE = { "/pe": "n6.cluster 4 all.q@n6 UNDEFINED\nn7.cluster 6 all.q@n7 UNDEFINED\n" };

test.each([
  ["a bare machine", host({}), 64, 256],
  ["cgroups 2, limited above the process's own group", host({}, VERSION_2), 3, 8],
  ["cgroups 1", host({}, VERSION_1), 6, 4],
  ["Slurm by node", host({ SLURM_CPUS_ON_NODE: "16", SLURM_MEM_PER_NODE: "32768" }), 16, 32],
  ["Slurm by CPU", host({ SLURM_CPUS_PER_TASK: "8", SLURM_CPUS_ON_NODE: "16", SLURM_MEM_PER_CPU: "2048" }), 8, 16],
  ["nested OMP_NUM_THREADS", host({ OMP_NUM_THREADS: "4,2", SLURM_CPUS_PER_TASK: "8" }), 4, 256],
  ["values that set no limit", host({ OMP_NUM_THREADS: "all", SLURM_MEM_PER_NODE: "0" }), 64, 256],
  ["PBS Pro", host({ ...PBS, NCPUS: "8", PBS_RESC_MEM: `${12 * GIB}` }, { "/nodes": "n7\n" }), 8, 12],
  [
    "Torque",
    host({ ...PBS, PBS_NUM_PPN: "2" }, { "/nodes": "n6\nn6\nn7\nn7\nn7\n", ...limits(5 * GIB, "unlimited") }),
    3,
    5,
  ],
  ["Torque on a host of another name", host({ ...PBS, PBS_NUM_PPN: "2" }, { "/nodes": "ib7\nib7\n" }), 2, 256],
  ["NCPUS outside PBS", host({ NCPUS: "2" }, limits("unlimited", "unlimited")), 64, 256],
  ["LSF on two hosts", host(LSF), 12, 2],
  ["LSF with a cgroup", host(LSF, VERSION_1), 6, 4],
  ["LSF with many cores in a slot", host({ LSB_DJOB_NUMPROC: "1", LSB_BIND_CPU_LIST: "0-63" }), 64, 256],
  ["Grid Engine on two hosts", host({ ...GRID_ENGINE, SGE_HGR_m_mem_free: "9.500G" }, PE_HOSTFILE), 6, 9.5],
  ["Grid Engine with h_vmem", host({ NSLOTS: "4" }, limits("unlimited", 16 * GIB)), 4, 14],
])("%s", (_, machine, threads, gibibytes) => {
  expect([grantedThreads(machine).amount, grantedMemory(machine).amount]).toEqual([threads, gibibytes * GIB]);
});

test("ranks on one host share what is granted to all of them, and not what is granted to each", () => {
  const four = (env: Host["env"], ranksOnCpus = 4): Host => ({ ...host(env), ranks: 4, ranksOnCpus });
  const perTask = { SLURM_CPUS_PER_TASK: "8", SLURM_MEM_PER_CPU: "1024" };
  expect([four({}), four({}, 2), four(perTask)].map((each) => grantedThreads(each).amount)).toEqual([16, 32, 8]);
  expect([grantedThreads(four(LSF)).amount, grantedMemory(four(LSF)).amount]).toEqual([3, GIB / 2]);
  const hosts = [four({}), four({ SLURM_MEM_PER_NODE: "65536" }), four(perTask)];
  expect(hosts.map((each) => grantedMemory(each).amount / GIB)).toEqual([64, 16, 8]);
});

test.each([
  [{ SLURM_TMPDIR: "/local/1" }, "/local/1"],
  [{ ...PBS, PBS_JOBFS: "/jobfs/1" }, "/jobfs/1"],
  [{ ...PBS, SCRATCHDIR: "/scratch/1" }, "/scratch/1"],
  [{ SCRATCHDIR: "/scratch/1" }, tmpdir()],
  [{ __LSF_JOB_TMPDIR__: "/local/1.tmpdir" }, "/local/1.tmpdir"],
  [{ __LSF_JOB_TMPDIR__: "/local/1.tmpdir", TMPDIR: tmpdir() }, tmpdir()],
])("scratch under %j is %s", (env, folder) => expect(defaultScratch(env)).toBe(folder));

test.each([
  ["0-63", "0-3", [0, 1, 3]],
  ["16-19,40", "0-3", [1]],
  ["0-63", "0", [0]],
])("processors %s with the memory of nodes %s use the nodes %j", (cpus, nodes, expected) => {
  // Node 2 has memory only, as a node of high-bandwidth memory does.
  const lists = ["0-15,32-39", "16-23,40-47", "", "24-31,48-63"];
  const files = Object.fromEntries(
    lists.map((list, node) => [`/sys/devices/system/node/node${node}/cpulist`, `${list}\n`]),
  );
  const status = `Cpus_allowed:\tff\nCpus_allowed_list:\t${cpus}\nMems_allowed_list:\t${nodes}\n`;
  expect(memoryNodes(host({}, { ...files, "/proc/self/status": status }))).toEqual(expected);
  expect(memoryNodes(host({}))).toEqual([]);
});
