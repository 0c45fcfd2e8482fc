/** Runs or checks every fenced block of the manual. docs/development.md says what the marks mean. */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { weftInProcess } from "../cli/in-process.js";
import { folderWith, ROOT } from "../cli/support.js";
import { expectOutputs } from "./output.js";
import { type Block, outputOf, type Page, pageAt, PAGES } from "./pages.js";
import { folderFor, runShell } from "./shell.js";

/** Stands in for Slurm: `srun` runs one task, and `scontrol` prints what it was asked. */
const MOCK_SLURM = `
SLURM_JOB_ID=42 SLURM_ARRAY_TASK_ID=0 SLURM_CPUS_PER_TASK=1
module() { :; }
srun() { while [[ $1 == -* ]]; do shift; done; "$@"; }
scontrol() { echo scontrol "$@"; }
`;

/** The marks that each language may have. */
const MARKS: Record<string, readonly string[] | undefined> = {
  sh: ["status", "batch", "static", "mpi", "python"],
  yaml: ["file", "source"],
  text: ["output", "rough", "machine", "file", "figure"],
  js: ["file", "source"],
  ts: ["source"],
  cpp: ["source"],
  python: [],
};

const has = ({ marks }: Block, ...names: string[]): boolean => names.some((name) => name in marks);
const runsHere = (block: Block): boolean => block.language === "sh" && !has(block, "static", "mpi", "python");
/** python/tests/test_manual.py and test/mpi/manual.test.ts run these. */
const runsElsewhere = (block: Block): boolean => block.language === "python" || has(block, "mpi", "python");

/** A command that cannot run in a test must at least parse, and name only files and npm scripts that exist. */
function checkStatically({ text, place }: Block): void {
  expect(spawnSync("bash", ["-n"], { input: text, encoding: "utf8" }).stderr, place).toBe("");
  const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")) as { scripts: object };
  for (const [, name] of text.matchAll(/npm run (?:-\S+ )*([\w:-]+)/g))
    expect(Object.keys(scripts), place).toContain(name);
  for (const [path] of text.matchAll(/(?<![\w/.])(?:\.ci|bench|inputs|integrals|python|scripts|test)\/[\w./-]*\w/g))
    expect(existsSync(join(ROOT, path)), `${place}: ${path}`).toBe(true);
}

/** The lines of an excerpt must be in their file, in the same order. */
function checkExcerpt({ text, place }: Block, path: string): void {
  const linesOf = (code: string) => code.split("\n").map((line) => line.trim());
  const source = linesOf(readFileSync(join(ROOT, path), "utf8"));
  let next = 0;
  for (const line of linesOf(text).filter((each) => each !== "" && each !== "// ...")) {
    next = source.indexOf(line, next) + 1;
    expect(next, `${place}: ${line}`).toBeGreaterThan(0);
  }
}

async function checkJob(folder: string, { text, place }: Block): Promise<void> {
  writeFileSync(join(folder, "shown.yaml"), text);
  const { status, stderr } = await weftInProcess(folder, ["check", "shown.yaml"]);
  expect(status, `${place}: ${stderr}`).toBe(0);
}

/** Whether the test of another block covers this one: a file that a command names, or what a command prints. */
function isCovered(page: Page, block: Block): boolean {
  const { file } = block.marks;
  return page.blocks
    .filter((other) => runsHere(other) || runsElsewhere(other))
    .some((other) => outputOf(page, other) === block || (file !== undefined && other.text.includes(file)));
}

test.each(PAGES.filter(({ blocks }) => blocks.length > 0))("$path shows what weft does", async (page) => {
  const folder = folderFor(page);
  const outputs = new Map<Block, string>();
  for (const block of page.blocks) {
    const { place, language, marks, text } = block;
    const unknown = Object.keys(marks).filter((mark) => !MARKS[language]?.includes(mark));
    expect(unknown, `${place}: unknown marks`).toEqual([]);
    if (runsHere(block)) {
      const { status, output } = await runShell(
        folder,
        (has(block, "batch") ? MOCK_SLURM : "set -eo pipefail\n") + text,
      );
      expect(status, `${place}: ${output}`).toBe(Number(marks["status"] ?? 0));
      const shown = outputOf(page, block);
      if (shown) outputs.set(shown, output);
    } else if (language === "sh") checkStatically(block);
    else if (marks["source"]) checkExcerpt(block, marks["source"]);
    else if (language === "yaml" && !isCovered(page, block)) await checkJob(folder, block);
    else
      expect(runsElsewhere(block) || has(block, "figure") || isCovered(page, block), `${place} is not run`).toBe(true);
  }
  expectOutputs(page, outputs);
});

test("no fence escapes these tests by being indented or made of tildes", () => {
  expect(PAGES.filter(({ prose }) => /^\s*(```|~~~)/m.test(prose)).map(({ path }) => path)).toEqual([]);
});

/** Waits until the script's shell traps SIGUSR1, signals it as Slurm would, and stops once the signal has been passed on. */
const SIGNALLED_WEFT = `
  trap 'exit 75' USR1
  until (( 0x$(awk '/^SigCgt/ { print $2 }' /proc/$$/status) & 512 )); do sleep 0.05; done
  kill -USR1 $$
  for _ in {1..1000}; do sleep 0.05; done`;

test.each([
  ["docs/how-to/batch.md", SIGNALLED_WEFT],
  ["docs/how-to/mpi.md", "return 75"],
])("the batch script of %s requeues a job that stopped early", async (path, stoppingWeft) => {
  const [script] = pageAt(path).blocks.filter(({ text }) => text.includes("scontrol requeue"));
  const outcome = await runShell(folderWith(), `${MOCK_SLURM}weft() { ${stoppingWeft}; }\n${script.text}`);
  expect(outcome).toEqual({ status: 75, output: "scontrol requeue 42\n" });
});
