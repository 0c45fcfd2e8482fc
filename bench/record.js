// Saves each timed run as it ends, so that a stopped benchmark can go on, and writes the tables into the page.
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { format } from "prettier";
import { FOLDER, options, ROOT, size } from "./options.js";

/** @typedef {Record<string, string | number>} Row The cells of a table's row, by the headings of their columns. */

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

/**
 * Does some work unless the record has its result. This is also how sections share a run.
 * @template T @param {unknown[]} key All that the result depends on. @param {() => Promise<T>} work @returns {Promise<T>}
 */
export async function once(key, work) {
  const name = JSON.stringify(key);
  if (!Object.hasOwn(record.runs, name)) {
    record.runs[name] = await work();
    save();
  }
  return /** @type {T} */ (record.runs[name]);
}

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
