// `npm run bench`: times weft beside its peers, and writes the tables of docs/performance.md.
import { availableParallelism, cpus, totalmem } from "node:os";
import { CASES, compare } from "./compare.js";
import * as dmrgSections from "./dmrg-sections.js";
import * as methodSections from "./method-sections.js";
import { isRecorded, options, positionals, threads, USAGE } from "./options.js";
import { preparePeers, setTimeLimit, timed, weftCommand } from "./programs.js";
import { formatted, once, openRecord, saveText, tableOf, writePage } from "./record.js";

/** @type {Record<string, () => import("./record.js").Section>} */
const SECTIONS = { ...dmrgSections, ...methodSections };
/** The sections of the page, the most important first, with their time limits in seconds. @type {Record<string, number>} */
const LIMITS = {
  ...{
    schedule: 1800,
    defaults: 3600,
    memory: 300,
    rdm: 200,
    rdm3: 600,
    scf: 900,
    nevpt2: 300,
    caspt2: 900,
    naphthalene: 900,
    spinors: 300,
    projection: 240,
    trees: 600,
  },
  ...{ models: 180, evolution: 180, infinite: 900, threads: 600, small: 180, orbitals: 600, large: 3600 },
};

/** Opens the record, which is valid for one machine and one set of versions. @returns {Promise<void>} */
async function describeMachine() {
  const { stdout } = await timed([...weftCommand(), "doctor"], { env: { OMP_NUM_THREADS: options.threads } });
  /** @param {RegExp} line @returns {string} */
  const told = (line) => line.exec(stdout)?.[1] ?? "unknown";
  const setup = {
    Machine: `${cpus()[0].model}, ${availableParallelism()} processors, ${Math.round(totalmem() / 2 ** 30)} GiB`,
    Threads: threads,
    weft: `${told(/^weft +(.*)/m)}, ${told(/^kernel +(\w+)/m)} kernel with ${told(/^vectors +(\w+)/m)}`,
    "Its LAPACK": told(/^LAPACK +(?:\S*\/)?([^\s;,]+)/m),
    ...preparePeers(),
  };
  openRecord(setup);
  const start = await once(["date"], async () => ({
    "Peak of matrix products": told(/^peak +(\S+ GFLOP\/s)/m),
    Date: new Date().toISOString().slice(0, 10),
  }));
  const table = tableOf(
    Object.entries({ ...setup, ...start }).map(([What, value]) => ({ What, "In this run": value })),
  );
  saveText("machine", table);
  console.log(await formatted(table));
}

/** A section that fails keeps the rows that it has. @param {string} name @returns {Promise<boolean>} Whether it ended. */
async function runSection(name) {
  const started = performance.now();
  const rows = [];
  let [caption, hasEnded] = ["", true];
  console.log(`## ${name}\n`);
  // The limits are for the usual sizes.
  setTimeLimit(options.files || options["bond-dim"] ? Infinity : (LIMITS[name] ?? 3600));
  try {
    for await (const part of SECTIONS[name]()) {
      if (typeof part === "string") caption = part;
      else rows.push(part);
    }
  } catch (error) {
    console.error(`${name} did not finish. ${error}`);
    hasEnded = false;
  }
  const text = [caption, tableOf(rows), hasEnded ? "" : "This section did not finish."].join("\n\n");
  saveText(name, text);
  console.log(await formatted(`${text}\n\nThat took ${((performance.now() - started) / 1000).toFixed(0)} s.`));
  return hasEnded;
}

/** @param {string[]} names @returns {Promise<boolean>} Whether all have ended. */
async function runSections(names) {
  await describeMachine();
  const unfinished = [];
  for (const name of names) {
    if (!(await runSection(name))) unfinished.push(name);
    if (isRecorded) console.error(`Wrote ${await writePage()}`);
  }
  if (unfinished.length > 0) console.error(`Not finished: ${unfinished.join(", ")}.`);
  return unfinished.length === 0;
}

const usual = Object.keys(LIMITS);
const optional = Object.keys(SECTIONS).filter((name) => !usual.includes(name));
const { against, help } = options;
if (help || !positionals.every((name) => Object.hasOwn(against ? CASES : SECTIONS, name))) {
  const lists = { Sections: usual, "Only if named": optional, Cases: Object.keys(CASES) };
  console.error(
    [`${USAGE}\n`, ...Object.entries(lists).map(([kind, names]) => `${kind}: ${names.join(" ")}`)].join("\n"),
  );
  process.exit(help ? 0 : 2);
}
const names = positionals.length > 0 ? positionals : against ? Object.keys(CASES) : usual;
process.exitCode = (await (against ? compare(against, names) : runSections(names))) ? 0 : 1;
