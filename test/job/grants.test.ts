import { expect, test } from "vitest";
import { grantedMemory, grantedThreads, type Host } from "../../src/job/grants.js";

const GIB = 2 ** 30;

function host(env: Host["env"], files: Record<string, string> = {}): Host {
  return { env, cpus: 64, memory: 256 * GIB, read: (path) => files[path] };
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

test.each([
  ["a bare machine", host({}), 64, 256],
  ["cgroups 2, limited above the process's own group", host({}, VERSION_2), 3, 8],
  ["cgroups 1", host({}, VERSION_1), 6, 4],
  ["Slurm by node", host({ SLURM_CPUS_ON_NODE: "16", SLURM_MEM_PER_NODE: "32768" }), 16, 32],
  ["Slurm by CPU", host({ SLURM_CPUS_PER_TASK: "8", SLURM_CPUS_ON_NODE: "16", SLURM_MEM_PER_CPU: "2048" }), 8, 16],
  ["nested OMP_NUM_THREADS", host({ OMP_NUM_THREADS: "4,2", SLURM_CPUS_PER_TASK: "8" }), 4, 256],
  ["values that set no limit", host({ OMP_NUM_THREADS: "all", SLURM_MEM_PER_NODE: "0" }), 64, 256],
])("%s", (_, machine, threads, gibibytes) => {
  expect([grantedThreads(machine).amount, grantedMemory(machine).amount]).toEqual([threads, gibibytes * GIB]);
});

test("ranks on one host share what is granted to all of them, and not what is granted to each", () => {
  const four = (env: Host["env"], ranksOnCpus = 4): Host => ({ ...host(env), ranks: 4, ranksOnCpus });
  const perTask = { SLURM_CPUS_PER_TASK: "8", SLURM_MEM_PER_CPU: "1024" };
  expect([four({}), four({}, 2), four(perTask)].map((each) => grantedThreads(each).amount)).toEqual([16, 32, 8]);
  const hosts = [four({}), four({ SLURM_MEM_PER_NODE: "65536" }), four(perTask)];
  expect(hosts.map((each) => grantedMemory(each).amount / GIB)).toEqual([64, 16, 8]);
});
