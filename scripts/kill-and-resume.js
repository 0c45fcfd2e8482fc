// Kills a job at random moments, resumes it each time, and compares its energies with those of an uninterrupted run.
//   node scripts/kill-and-resume.js [--trials 50] [--seed 1] [--within 1e-8] JOB [-- options of weft run]
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

/** @typedef {{stdout: string, stderr: string, status: number | null, ms: number}} Run */

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    trials: { type: "string", default: "50" },
    seed: { type: "string", default: "1" },
    within: { type: "string", default: "1e-8" },
  },
});
const weft = fileURLToPath(new URL("../bin/weft.js", import.meta.url));

/** @param {string} folder @param {number} [killAfterMs] @returns {Promise<Run>} */
function run(folder, killAfterMs) {
  const files = ["--output", join(folder, "result.h5"), "--scratch", folder];
  /** @type {import("node:child_process").SpawnOptionsWithoutStdio} */
  const options = killAfterMs === undefined ? {} : { timeout: Math.ceil(killAfterMs), killSignal: "SIGKILL" };
  const child = spawn(process.execPath, [weft, "run", ...positionals, ...files, "--json", "--resume"], options);
  const started = performance.now();
  const text = { stdout: "", stderr: "" };
  for (const name of /** @type {const} */ (["stdout", "stderr"])) {
    child[name].on("data", (/** @type {Buffer} */ chunk) => (text[name] += chunk));
  }
  return new Promise((resolve) => {
    child.on("close", (status) => resolve({ ...text, status, ms: performance.now() - started }));
  });
}

let draws = 0;
/** @returns {number} */
const random = () => createHash("sha256").update(`${values.seed} ${draws++}`).digest().readUInt32LE() / 2 ** 32;
/** @param {Run} run @returns {boolean} */
const hasResult = ({ status }) => status === 0 || status === 3;
/** @param {Run} run @returns {number[]} */
const energiesOf = ({ stdout }) =>
  /** @type {{states: {energy: number}[]}} */ (JSON.parse(stdout)).states.map(({ energy }) => energy);
/** @param {Run} run @returns {string[]} */
const sweepsOf = ({ stderr }) => stderr.match(/^(entry \d+ +)?(root \d+ +)?(sweep|scf) +\d+/gm) ?? [];

/** @param {string} folder @param {Run} reference @returns {Promise<{label: string, faults: string[]}>} */
async function trial(folder, reference) {
  let killed;
  let moment;
  // A run that beats its kill shows nothing, so another moment is drawn.
  do {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    moment = 1 + random() * reference.ms;
    killed = await run(folder, moment);
  } while (hasResult(killed));
  const finishedBeforeKill = readdirSync(folder).includes("result.h5");
  const resumed = await run(folder);
  const label = `killed at ${(moment / 1000).toFixed(2)} s after ${sweepsOf(killed).length} sweeps`;
  if (resumed.status !== reference.status) return { label, faults: [`exit ${resumed.status}: ${resumed.stderr}`] };

  const error = Math.max(...energiesOf(resumed).map((energy, i) => Math.abs(energy - energiesOf(reference)[i])));
  const repeated = finishedBeforeKill ? [] : sweepsOf(resumed).filter((sweep) => sweepsOf(killed).includes(sweep));
  const leftovers = readdirSync(folder).filter((name) => !/^result\.h5(\.prev)?$/.test(name));
  const faults = [
    !(error <= Number(values.within)) && "the energy differs",
    repeated.length > 0 && `${repeated.length} finished sweeps were run again`,
    leftovers.length > 0 && `left behind: ${leftovers.join(", ")}`,
  ];
  return { label: `${label}, off by ${error.toExponential(1)} Eh`, faults: faults.filter((fault) => fault !== false) };
}

const root = mkdtempSync(join(tmpdir(), "weft-kills-"));
try {
  const reference = await run(root);
  if (!hasResult(reference)) throw new Error(`the uninterrupted run failed: ${reference.stderr}`);
  if (sweepsOf(reference).length === 0) throw new Error("no sweep was recognised in the log");
  let failed = 0;
  for (let count = 0; count < Number(values.trials); count++) {
    const { label, faults } = await trial(join(root, "trial"), reference);
    console.log(faults.length > 0 ? `FAIL ${label}: ${faults.join("; ")}` : `ok   ${label}`);
    if (faults.length > 0) failed++;
  }
  console.log(`kills: ${Number(values.trials) - failed} passed, ${failed} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
} finally {
  rmSync(root, { recursive: true, force: true });
}
