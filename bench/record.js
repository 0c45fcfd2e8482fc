// Saves each timed run as it ends, so that a stopped benchmark can go on, and makes the tables of the page.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { format } from "prettier";
import { FOLDER, options, ROOT, size } from "./options.js";

/** @import { Run } from "./programs.js" */
/** @typedef {Record<string, string | number>} Row The cells of a table's row, by the headings of their columns. */
/** @typedef {AsyncGenerator<string | Row>} Section It yields its caption, and then the rows of its table. */

const RECORD = join(FOLDER, "record.json");
const PAGE = join(ROOT, "docs/performance.md");
/** The text between two such markers belongs to the script. */
const MARKED = /(<!-- bench:([\w-]+) -->)[^]*?(<!-- \/bench -->)/g;

/** @type {{setup: Row, runs: Record<string, unknown>, texts: Record<string, string>}} */
let record = { setup: {}, runs: {}, texts: {} };

/** Starts a record, or with --resume takes up the saved one. @param {Row} setup The machine and the versions. */
export function openRecord(setup) {
  if (options.resume && existsSync(RECORD)) record = JSON.parse(readFileSync(RECORD, "utf8"));
  else {
    rmSync(FOLDER, { recursive: true, force: true });
    mkdirSync(FOLDER, { recursive: true });
    record.setup = setup;
  }
  if (isDeepStrictEqual(record.setup, setup)) return;
  throw new Error(`${RECORD} is of another machine or other versions. Leave out --resume to start afresh.`);
}

function save() {
  writeFileSync(`${RECORD}.new`, JSON.stringify(record, null, 1));
  renameSync(`${RECORD}.new`, RECORD);
}

/** @template T @param {(folder: string) => Promise<T>} work @returns {Promise<T>} */
export function inScratch(work) {
  const folder = mkdtempSync(join(tmpdir(), "weft-bench-"));
  return work(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}

/**
 * Does some work in an empty folder, unless the record has its result. This is also how sections share a run.
 * @template T @param {unknown[]} key All that the result depends on. @param {(folder: string) => Promise<T>} work
 */
export async function once(key, work) {
  const name = JSON.stringify(key);
  record.runs[name] ??= await inScratch(work);
  save();
  return /** @type {T} */ (record.runs[name]);
}

/** @param {number[]} values */
export const geometricMean = (values) => values.reduce((all, each) => all * each, 1) ** (1 / values.length);

/** @param {number} value */
export const rounded = (value) => value.toFixed(value < 3 ? 2 : value < 100 ? 1 : 0);

/** @param {{seconds: number}} run @param {{seconds: number}} usual @returns {Row} */
export const timeOf = ({ seconds }, usual) => ({
  "Time (s)": rounded(seconds),
  "Time ratio": rounded(seconds / usual.seconds),
});

/** @param {Run} run @param {Run} usual @param {Row} [result] @returns {Row} */
export const costsOf = (run, usual, result = { "Energy (Eh)": run.energy.toFixed(6) }) => ({
  ...timeOf(run, usual),
  "Memory (MiB)": Math.round(run.mebibytes),
  "Memory ratio": rounded(run.mebibytes / usual.mebibytes),
  ...result,
});

/** @param {string} text @returns {Promise<string>} */
export const formatted = (text) => format(text, { parser: "markdown" });

/** @param {Row[]} rows @returns {string} */
export function tableOf(rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const lines = [columns, columns.map(() => "---"), ...rows.map((row) => columns.map((column) => row[column] ?? ""))];
  return rows.length === 0 ? "" : lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** @param {string} name @param {string} text */
export function saveText(name, text) {
  record.texts[name] = text;
  save();
}

/** Fills every marked place of the page, so that no figure of another run stays. @returns {Promise<string>} Its path. */
export async function writePage() {
  const text = readFileSync(PAGE, "utf8").replace(
    MARKED,
    (_, start, name, end) => `${start}\n\n${record.texts[name] ?? "Not measured in this run."}\n\n${end}`,
  );
  const path = size(PAGE, join(FOLDER, "performance.md"));
  writeFileSync(path, await formatted(text));
  return path;
}
