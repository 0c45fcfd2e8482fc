/** Checks a job against its schema, and explains the first fault in plain words. */
import type { InputError } from "../../runtime/errors.js";
import { isMapping, type JobDocument, type KeyPath, quote } from "./document.js";
import type { InputJob } from "./keys.js";
import { keysOf, type Parsed, type Schema, type SchemaIssue, type Shape } from "./schema-parts.js";
import { nearest } from "./spellings.js";

const SMALLEST_JOB = "The smallest job is:\n  hamiltonian:\n    fcidump: FILE";

/** `sections` holds the schema of each section by its path, for telling where a misplaced key belongs. */
export function validate<Kind extends Schema>(document: JobDocument, schema: Kind, sections: Shape): Parsed<Kind> {
  if (!isMapping(document.value)) {
    const cause = document.value === undefined ? "The job is empty." : "This is neither a job nor an FCIDUMP file.";
    throw document.error([], cause, `An FCIDUMP file starts with a header, &FCI NORB=... ${SMALLEST_JOB}`);
  }
  // A bare `scf:` asks for it, although elsewhere an empty value means the default.
  if ("scf" in document.value) document.value["scf"] ??= true;
  const outcome = schema.safeParse(document.value);
  if (outcome.success) return outcome.data;
  const issues = outcome.error.issues.flatMap(innermost);
  const keyPaths = Object.entries(sections).flatMap(([path, each]) => keysOf(each).map((key) => `${path}.${key}`));
  // A misspelt key also makes the right one missing, and is the better thing to report.
  throw explain(issues.find((issue) => issue.code === "unrecognized_keys") ?? issues[0], document, [
    ...keyPaths,
    ...keysOf(schema),
  ]);
}

export function requireOneHamiltonian(job: InputJob, document: JobDocument): void {
  const [first, second] = (["fcidump", "hdf5", "model"] as const).filter((key) => job.hamiltonian[key] !== undefined);
  if (first === undefined) {
    const cure = "Give the path of an FCIDUMP file, or that of HDF5 integrals as `hdf5`, or a `model`.";
    throw document.error(["hamiltonian", "fcidump"], "`hamiltonian.fcidump` is missing.", cure);
  }
  if (second === undefined) return;
  const cause = `The Hamiltonian is given twice, as \`${first}\` and as \`${second}\`.`;
  throw document.error(["hamiltonian", second], cause, "Keep one.");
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
  const cause = `\`${path.join(".")}\` is ${value === undefined ? "missing" : describe(value)}.`;
  return document.error(path, cause, path.join() === "hamiltonian" ? SMALLEST_JOB : `Give ${issue.message}.`);
}

function describe(value: unknown): string {
  return Array.isArray(value) ? `a list of ${value.length}` : quote(value);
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
