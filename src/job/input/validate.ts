/** Checks a job against its schema, and explains the first fault in plain words. */
import type { InputError } from "../../runtime/errors.js";
import { isMapping, type JobDocument, type KeyPath, quote } from "./document.js";
import { keysOf, type Parsed, type Schema, type SchemaIssue, type Shape } from "./schema-parts.js";

const SMALLEST_JOB = "The smallest job is:\n  hamiltonian:\n    fcidump: FILE";

/** `sections` holds the schema of each section by its path, for telling where a misplaced key belongs. */
export function validate<Kind extends Schema>(document: JobDocument, schema: Kind, sections: Shape): Parsed<Kind> {
  if (!isMapping(document.value)) {
    const cause = document.value === undefined ? "The job is empty." : "This is neither a job nor an FCIDUMP file.";
    throw document.error([], cause, `An FCIDUMP file starts with a header, &FCI NORB=... ${SMALLEST_JOB}`);
  }
  // These ask for their step even when they are bare, although elsewhere an empty value means the default.
  for (const key of ["scf", "couplings"]) if (key in document.value) document.value[key] ??= true;
  const outcome = schema.safeParse(document.value);
  if (outcome.success) return outcome.data;
  const issues = outcome.error.issues.flatMap(innermost);
  const keyPaths = Object.entries(sections).flatMap(([path, each]) => keysOf(each).map((key) => `${path}.${key}`));
  // A misspelt key also makes the right one missing, and is the better thing to report.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  throw explain(issue, document, [...keyPaths, ...keysOf(schema)]);
}

/** Where a value has the shape of one alternative of a union, that alternative knows best what is wrong. */
function innermost(issue: SchemaIssue): SchemaIssue[] {
  if (issue.code !== "invalid_union") return [issue];
  const inside = (inner: SchemaIssue) => inner.path.length > 0 || inner.code === "unrecognized_keys";
  const closest = issue.errors.find((issues) => issues.some(inside));
  return closest?.flatMap((inner) => innermost({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue];
}

function explain(issue: SchemaIssue, document: JobDocument, keyPaths: readonly string[]): InputError {
  const path = issue.path as KeyPath;
  if (issue.code === "unrecognized_keys") {
    const [key] = issue.keys;
    const where = path.length > 0 ? ` in \`${path.join(".")}\`` : "";
    return document.error([...path, key], `Unknown key ${quote(key)}${where}.`, suggest(key, issue.message, keyPaths));
  }
  if (issue.code === "invalid_key")
    return document.error(path, `The name ${quote(path.at(-1))} cannot be used.`, `Give ${issue.message}.`);
  const value = document.valueAt(path);
  const found = value === undefined ? "missing" : Array.isArray(value) ? `a list of ${value.length}` : quote(value);
  const cause = `\`${path.join(".")}\` is ${found}.`;
  return document.error(path, cause, path.join() === "hamiltonian" ? SMALLEST_JOB : `Give ${issue.message}.`);
}

function suggest(key: string, knownKeys: string, keyPaths: readonly string[]): string {
  if (/^\w+[:=]/.test(key)) return "Write `key: value`, with a space after the colon.";
  const elsewhere = keyPaths.find((path) => path === key || path.endsWith(`.${key}`))?.split(".");
  if (elsewhere) {
    const name = elsewhere.pop();
    return `\`${name}\` belongs ${elsewhere.length > 0 ? `under \`${elsewhere.join(".")}\`` : "at the top level"}. Check the indentation.`;
  }
  const guess = nearest(key, knownKeys.split(", "));
  return `${guess ? `Did you mean \`${guess}\`? ` : ""}The keys here are ${knownKeys}.`;
}

/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const plain = word.toLowerCase().replace(/[- ]/g, "_").slice(0, 64);
  const distance = (candidate: string) => {
    const abbreviates = plain.length > 2 && (candidate.startsWith(plain) || plain.includes(candidate));
    return Math.min(editDistance(plain, candidate), abbreviates ? 1.5 : Infinity);
  };
  const [best] = candidates.toSorted((a, b) => distance(a) - distance(b));
  return best !== undefined && distance(best) <= Math.max(1, Math.ceil(plain.length / 3)) ? best : undefined;
}

/** The Levenshtein distance, with a swap of neighbouring letters as one edit. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
  }
  return rows[a.length][b.length];
}
