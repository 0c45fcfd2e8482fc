import { createReadStream, existsSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { expandPath } from "../../io/expand-path.js";
import { looksLikeFcidump } from "../../io/fcidump/index.js";
import type { IntegralFormat } from "../../io/read-hamiltonian.js";
import { looksLikeHdf5 } from "../../io/hdf5-signature.js";
import { readJobText } from "../../io/job-text.js";
import { JobDocument, type KeyPath } from "./document.js";
import { LIMITS } from "./limits.js";
import { applyOverride } from "./overrides.js";
import type { Job } from "./schema.js";
import { validateJob } from "./validate.js";
import { parseYaml } from "./yaml.js";

export interface JobOverrides {
  /** Assignments of the form KEY.PATH=VALUE, applied in order. */
  readonly set?: readonly string[] | undefined;
  readonly bondDim?: number | undefined;
  /** Relative to the working directory. */
  readonly output?: string | undefined;
}

export interface LoadedJob {
  readonly job: Job;
  readonly document: JobDocument;
  readonly format: IntegralFormat;
  /** These paths are absolute. */
  readonly integrals: string;
  readonly dipole: string | undefined;
  readonly output: string;
  readonly inputs: readonly string[];
}

/**
 * `source` is a job, or the path of a job file or an FCIDUMP file, or "-" for standard input. `savedIn` names the result
 * file that a job comes from. The paths of such a job have been expanded already.
 */
export async function loadJob(
  source: string | Job,
  overrides: JobOverrides = {},
  savedIn?: string,
): Promise<LoadedJob> {
  const document = typeof source === "string" ? await readDocument(source) : fromObject(source, savedIn ?? "the job");
  for (const assignment of overrides.set ?? []) applyOverride(document, assignment);
  if (overrides.bondDim !== undefined) applyOverride(document, `dmrg.bond_dim=${overrides.bondDim}`, "--bond-dim");
  const job = validateJob(document);
  const format = job.hamiltonian.hdf5 === undefined ? "fcidump" : "hdf5";
  const pathAt = (key: KeyPath, path: string): string =>
    savedIn === undefined ? resolvePath(document, key, path) : resolve(path);
  const integrals = pathAt(["hamiltonian", format], job.hamiltonian[format] ?? "model");
  const dipole = job.hamiltonian.dipole && pathAt(["hamiltonian", "dipole"], job.hamiltonian.dipole);
  const jobFile = typeof source === "string" && isFile(source) ? [resolve(source)] : [];
  const named = overrides.output ?? (job.output && pathAt(["output"], job.output));
  const output = resolve(named ?? defaultOutput(jobFile[0] ?? integrals));
  return {
    job,
    document,
    format,
    integrals,
    dipole,
    output,
    inputs: [...jobFile, ...(job.hamiltonian.model ? [] : [integrals]), ...(dipole ? [dipole] : [])],
  };
}

export function parseJob(text: string, name: string, folder: string): JobDocument {
  const document = new JobDocument(name, folder);
  document.value = parseYaml(text, name, (path, line) => document.record(path, { file: name, line }));
  return document;
}

/** The absolute form of the path that a job gives at `key`. A job written on Windows may separate folders with backslashes. */
export function resolvePath(document: JobDocument, key: KeyPath, text: string): string {
  const refusal = (cause: string, cure: string) => document.error(key, cause, cure);
  const path = expandPath(text, { folder: document.folder, refusal });
  const [given, slashed] = [path, path.replaceAll("\\", "/")].map((form) => resolve(document.folder, form));
  return existsSync(given) ? given : slashed;
}

export function defaultOutput(input: string): string {
  // Integrals may themselves be in a file named .h5.
  if (/.\.(h5|hdf5)$/i.test(input)) return `${basename(input).replace(/\.\w+$/, "")}-result.h5`;
  return `${basename(input).replace(/(?<=.)(\.(ya?ml|json|fcidump))?(\.gz)?$/i, "")}.h5`;
}

async function readDocument(source: string): Promise<JobDocument> {
  if (isFile(source) && looksLikeHdf5(source)) return fromObject({ hamiltonian: { hdf5: resolve(source) } }, source);
  // A pipe can be read only once, so only a file is tried as integrals first.
  if (isFile(source) && (await looksLikeFcidump(source))) {
    return fromObject({ hamiltonian: { fcidump: resolve(source) } }, source);
  }
  const [name, stream] = source === "-" ? ["standard input", process.stdin] : [source, createReadStream(source)];
  const text = await readJobText(stream, name, LIMITS.jobBytes);
  return parseJob(text, name, isFile(source) ? dirname(resolve(source)) : process.cwd());
}

function fromObject(job: Job, name: string): JobDocument {
  const document = new JobDocument(name, process.cwd());
  document.value = parseYaml(JSON.stringify(job), name, () => {});
  return document;
}

function isFile(path: string): boolean {
  return path !== "-" && existsSync(path) && statSync(path).isFile();
}
