/** The keys under `scan`, and the points that they stand for. */
import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type JobDocument, quote } from "./document.js";
import { LIMITS } from "./limits.js";
import { resolvePath } from "./load.js";
import { either, flag, list, type Parsed, real, section, text, whole } from "./schema-parts.js";

const path = text("the path of an integral file");
const range = section({}, { from: real(), to: real(), points: whole(2, LIMITS.points) });

export const scan = section({
  files: either(
    [list(path, 1, LIMITS.points, "integral files"), path],
    "a list of integral files, or a pattern such as n2-*.fcidump",
  ).describe("The integral file of each point, as a list or as a pattern with one *."),
  parameter: text("a name").describe("The key of the model that changes. With files, the name of the coordinate."),
  values: either(
    [list(real(), 1, LIMITS.points, "numbers"), range],
    "a list of numbers, or {from: 1, to: 2, points: 11}",
  ).describe("Of the parameter at each point. Default with files: the number that changes in their names."),
  reverse: flag().describe("Also come back from the last point, and keep whatever is lower. Default: true."),
});

export type JobScan = Parsed<typeof scan>;

/** `scan` with its defaults filled in. The paths are absolute. */
export interface ScanPoints {
  readonly files: string[] | undefined;
  readonly parameter: string;
  readonly values: number[];
  readonly reverse: boolean;
}

export function resolvePoints(given: JobScan, document: JobDocument, isModel: boolean): ScanPoints {
  const refusal = document.refusalUnder("scan");
  const { parameter, reverse = true } = given;
  const listed = given.values && (Array.isArray(given.values) ? given.values : evenlySpaced(given.values));
  if (isModel) {
    if (given.files)
      throw refusal(
        "files",
        "`scan.files` needs integrals, and the job has a model.",
        "Give `parameter` and `values`.",
      );
    if (parameter !== undefined && listed) return { files: undefined, parameter, values: listed, reverse };
    throw refusal(
      [],
      "A model's scan needs `parameter` and `values`.",
      "Write it like {parameter: u, values: [2, 4, 8]}.",
    );
  }
  if (given.files === undefined) throw refusal([], "`scan.files` is missing.", "List the integral file of each point.");
  const files = Array.isArray(given.files)
    ? given.files.map((file, index) => resolvePath(document, ["scan", "files", index], file))
    : matching(resolvePath(document, ["scan", "files"], given.files), document);
  const inNames = changingNumbers(files);
  if (listed && listed.length !== files.length)
    throw refusal("values", `There are ${listed.length} values for ${files.length} files.`, "Give one for each.");
  const values = listed ?? inNames ?? [...files.keys()];
  return { files, parameter: parameter ?? (listed || inNames ? "value" : "point"), values, reverse };
}

/** Rounded, so that a step of 0.1 gives 0.3. */
function evenlySpaced({ from, to, points }: Parsed<typeof range>): number[] {
  return Array.from({ length: points }, (_, i) =>
    Number(((from * (points - 1 - i) + to * i) / (points - 1)).toPrecision(14)),
  );
}

/** By the number in their names, or else by name. */
function matching(pattern: string, document: JobDocument): string[] {
  const refusal = (cause: string) =>
    document.error(["scan", "files"], cause, "Give a list of files, or a pattern with one * in the name.");
  const [folder, ends] = [dirname(pattern), basename(pattern).split("*")];
  if (ends.length !== 2) throw refusal(`${quote(basename(pattern))} is no pattern.`);
  let names: string[] = [];
  try {
    names = readdirSync(folder).filter(
      (name) => name.length >= ends.join("").length && name.startsWith(ends[0]) && name.endsWith(ends[1]),
    );
  } catch {
    // A folder that cannot be listed has no matches, and the message names it.
  }
  if (names.length === 0 || names.length > LIMITS.points) throw refusal(`${names.length} files match ${pattern}.`);
  const numbers = changingNumbers(names.sort()) ?? [...names.keys()];
  return [...names.keys()].sort((a, b) => numbers[a] - numbers[b]).map((index) => join(folder, names[index]));
}

/** The one number in the names that differs from each to each. A hyphen is a sign only after another mark, as in r_-0.5. */
function changingNumbers(names: readonly string[]): number[] | undefined {
  const all = names.map((name) =>
    Array.from(name.matchAll(/(?:(?<![A-Za-z\d])-)?\d+(?:\.\d+)?/g), ([digits]) => Number(digits)),
  );
  if (all.some(({ length }) => length !== all[0].length)) return undefined;
  const columns = all[0]
    .map((_, place) => all.map((numbers) => numbers[place]))
    .filter((column) => new Set(column).size > 1);
  return columns.length > 0 && new Set(columns[0]).size === names.length ? columns[0] : undefined;
}
