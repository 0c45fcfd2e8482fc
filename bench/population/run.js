// Runs the problems that problems.py has written, and scores them. See docs/method/errors.md.
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { report } from "./score.js";

/** @typedef {import("#dist/index.js").Job} Job @typedef {import("./score.js").Outcome} Outcome */

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    label: { type: "string", default: "default" },
    half: { type: "string", default: "held-out" },
    only: { type: "string", default: "" },
    seed: { type: "string", default: "1" },
    from: { type: "string" },
    extrapolate: { type: "boolean", default: false },
    weft: { type: "string", default: fileURLToPath(new URL("../..", import.meta.url)) },
  },
});
if (positionals.length !== 1 || !["tuning", "held-out", "both"].includes(options.half)) {
  console.error(`node bench/population/run.js FOLDER [options], after a build. Outcomes are kept in FOLDER/outcomes.
  --label NAME    of this run; problems that have an outcome under it are skipped
  --half WHICH    tuning (even numbers), held-out (odd numbers; the default) or both
  --only REGEX    on the names
  --seed N
  --from FACTOR   solve at this many times the bond dimension and cut that state down, to learn what is reachable
  --extrapolate   also score the error bars of the extrapolation
  --weft FOLDER   another built checkout`);
  process.exit(2);
}

const folder = resolve(positionals[0]);
const outcomes = join(folder, "outcomes");
mkdirSync(outcomes, { recursive: true });
/** @type {typeof import("#dist/index.js")} */
const { runJob } = await import(pathToFileURL(resolve(options.weft, "dist/index.js")).href);

/** @param {string} name @returns {{job: Job & {dmrg: {bond_dim: number}}, exact: number[]}} */
const problemOf = (name) => JSON.parse(readFileSync(join(folder, `${name}.json`), "utf8"));

/** @param {string} label @returns {Outcome[]} */
function read(label) {
  const path = join(outcomes, `${label}.jsonl`);
  const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
  return lines
    .filter(Boolean)
    .map((line) => JSON.parse(line))
    .map((outcome) => ({ ...outcome, exact: problemOf(outcome.name).exact }));
}

/** @param {string} name @param {string} scratch @returns {Promise<Omit<Outcome, "exact">>} */
async function solve(name, scratch) {
  const { job } = problemOf(name);
  const { fcidump } = job.hamiltonian;
  const hamiltonian = fcidump === undefined ? job.hamiltonian : { fcidump: join(folder, fcidump) };
  const started = performance.now();
  /** @param {Job["dmrg"]} dmrg @param {string} file @returns {ReturnType<typeof runJob>} */
  const run = (dmrg, file) =>
    runJob(
      { ...job, hamiltonian, dmrg: { ...job.dmrg, seed: Number(options.seed), ...dmrg } },
      { output: join(scratch, file), threads: 1 },
    );
  const larger = options.from && (await run({ bond_dim: Number(options.from) * job.dmrg.bond_dim }, "larger.h5"));
  const extrapolate = options.extrapolate && !job.tree;
  const { states } = await run({ extrapolate, ...(larger && { guess: larger.output }) }, "result.h5");
  return { name, states, seconds: (performance.now() - started) / 1000 };
}

const names = readdirSync(folder)
  .flatMap((file) => /^(.*-\d+)\.json$/.exec(file)?.[1] ?? [])
  .filter((name) => options.half === "both" || Number(name.slice(-1)) % 2 === Number(options.half === "held-out"))
  .filter((name) => new RegExp(options.only).test(name));
const done = new Set(read(options.label).map(({ name }) => name));
for (const name of names.filter((each) => !done.has(each))) {
  const scratch = mkdtempSync(join(tmpdir(), "weft-population-"));
  try {
    appendFileSync(join(outcomes, `${options.label}.jsonl`), `${JSON.stringify(await solve(name, scratch))}\n`);
  } catch (error) {
    console.log(`${name} failed: ${error instanceof Error ? error.stack : String(error)}`);
    process.exitCode = 1;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
const known = readdirSync(outcomes).flatMap((file) => read(file.replace(/\.jsonl$/, "")));
const own = read(options.label).filter(({ name }) => names.includes(name));
console.log(report(own, known).join("\n"));
