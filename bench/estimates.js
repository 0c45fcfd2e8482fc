// Holds `weft check` to its word on a seeded spread of jobs of every kind. Each runs under the lowest cap that `check`
// names, and must stay within it. Its time should be within a factor of two of the estimate.
// Usage: node bench/estimates.js [--seed N] [--jobs N] [--threads N] [--cpu] [--only KIND]
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { spreadOf } from "./job-spread.js";

const WEFT = fileURLToPath(new URL("../bin/weft.js", import.meta.url));
/** The share of the jobs whose time must be within the factor. */
const [FACTOR, SHARE] = [2, 0.9];
/** Makes a process tell its use of resources as it ends. */
const REPORT = `data:text/javascript,import { writeSync } from "node:fs"; import { isMainThread } from "node:worker_threads";
  if (isMainThread) process.on("exit", () => writeSync(3, JSON.stringify(process.resourceUsage())));`;

const { values: options } = parseArgs({
  options: {
    seed: { type: "string", default: "1" },
    jobs: { type: "string", default: "30" },
    threads: { type: "string", default: "1" },
    // On a busy machine, the processor time of a run on one thread stands for its wall time on an idle one.
    cpu: { type: "boolean", default: false },
    only: { type: "string" },
  },
});

const folder = mkdtempSync(join(tmpdir(), "weft-estimates-"));

/** @param {...string} args */
function weft(...args) {
  const started = performance.now();
  const common = ["job.json", "--json", "--threads", options.threads, "--scratch", folder];
  const { status, output } = spawnSync(process.execPath, ["--import", REPORT, WEFT, ...args, ...common], {
    cwd: folder,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "pipe", "pipe"],
    maxBuffer: Infinity,
  });
  const [, stdout, stderr, report] = output.map(String);
  /** @type {NodeJS.ResourceUsage} */
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(report || "{}");
  const seconds = options.cpu ? (userCPUTime + systemCPUTime) / 1e6 : (performance.now() - started) / 1000;
  return { status, stdout, stderr, seconds, bytes: 1024 * maxRSS };
}

/** @param {readonly string[]} cells @returns {void} */
const printRow = ([kind, ...rest]) => console.log(kind.padEnd(20) + rest.map((cell) => cell.padStart(14)).join(""));

const jobs = spreadOf(Number(options.seed), Number(options.jobs)).filter(({ kind }) => kind === (options.only ?? kind));
let [kept, timely] = [0, 0];
printRow(["kind", "cap (MiB)", "peak (MiB)", "estimate (s)", "time (s)", "ratio"]);
try {
  for (const { kind, job } of jobs) {
    writeFileSync(join(folder, "job.json"), JSON.stringify(job));
    const checked = weft("check");
    if (checked.status !== 0) throw new Error(`${JSON.stringify(job)} is refused:\n${checked.stderr}`);
    /** @type {{estimates: {minimum_memory: number, seconds: number}}} */
    const { estimates } = JSON.parse(checked.stdout);
    const cap = Math.ceil(estimates.minimum_memory / 2 ** 20);
    const { status, stderr, seconds, bytes } = weft("run", "--quiet", "--memory", `${cap}M`);
    const [hasRun, ratio] = [status === 0 || status === 3, estimates.seconds / seconds];
    const [isKept, isTimely] = [hasRun && bytes <= cap * 2 ** 20, hasRun && ratio <= FACTOR && ratio >= 1 / FACTOR];
    [kept, timely] = [kept + Number(isKept), timely + Number(isTimely)];
    const times = [estimates.seconds, seconds, ratio].map((each) => each.toFixed(2));
    printRow([kind, String(cap), String(Math.ceil(bytes / 2 ** 20)), ...times]);
    if (!isKept || !isTimely) console.log(`  ${JSON.stringify(job)}${hasRun ? "" : `\n${stderr}`}`);
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
console.log(
  `\nOf ${jobs.length} jobs, ${kept} ran within the cap, and ${timely} within a factor of ${FACTOR} of the time.`,
);
process.exitCode = kept === jobs.length && timely >= SHARE * jobs.length ? 0 : 1;
