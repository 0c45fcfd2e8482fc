/** The first stage of a job: its text and the command's overrides become a job that fits the schema. */
import { createReadStream, existsSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { looksLikeFcidump } from "../io/fcidump/index.js";
import { looksLikeHdf5 } from "../io/hdf5/format.js";
import { readJobText } from "../io/job-text.js";
import { JobDocument, type KeyPath } from "./input/document.js";
import { hamiltonian, outputKeys, stage, systemKeys } from "./input/keys.js";
import { LIMITS } from "./input/limits.js";
import { type LoadedJob, resolvePath } from "./input/load.js";
import { model } from "./input/model/schema.js";
import { applyOverride } from "./input/overrides.js";
import { type Parsed, section, toJsonSchema } from "./input/schema-parts.js";
import { validate } from "./input/validate.js";
import { parseYaml } from "./input/yaml.js";
import { STEP_KEYS } from "./steps/index.js";

const jobSchema = section({ ...systemKeys, ...STEP_KEYS, ...outputKeys }, { hamiltonian });

/** A job as its file gives it. Orbitals count from 1. */
export type Job = Parsed<typeof jobSchema>;

/** A job, a document that holds one, the path of a job file or an FCIDUMP file, or "-" for standard input. */
export type JobSource = string | Job | JobDocument;

export interface JobOverrides {
  /** Assignments of the form KEY.PATH=VALUE, applied in order. */
  readonly set?: readonly string[] | undefined;
  readonly bondDim?: number | undefined;
  /** Relative to the working directory. */
  readonly output?: string | undefined;
}

/** `savedIn` names the result file that a job comes from. The paths of such a job have been expanded already. */
export async function loadJob(
  source: JobSource,
  overrides: JobOverrides = {},
  savedIn?: string,
): Promise<LoadedJob<Job>> {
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
  const inputs = [...jobFile, ...(job.hamiltonian.model ? [] : [integrals]), ...(dipole ? [dipole] : [])];
  return { job, document, format, integrals, dipole, output, inputs };
}

/** Checks all that can be checked without the integrals. */
export function validateJob(document: JobDocument): Job {
  // A key that several sections have is said to belong to the first of them.
  const sections = { hamiltonian, ...systemKeys, "dmrg.schedule": stage, ...STEP_KEYS, "hamiltonian.model": model };
  const job = validate(document, jobSchema, sections);
  const [first, second] = (["fcidump", "hdf5", "model"] as const).filter((key) => job.hamiltonian[key] !== undefined);
  if (first === undefined) {
    const cure = "Give the path of an FCIDUMP file, or that of HDF5 integrals as `hdf5`, or a `model`.";
    throw document.error(["hamiltonian", "fcidump"], "`hamiltonian.fcidump` is missing.", cure);
  }
  if (second === undefined) return job;
  const cause = `The Hamiltonian is given twice, as \`${first}\` and as \`${second}\`.`;
  throw document.error(["hamiltonian", second], cause, "Keep one.");
}

export function jobJsonSchema(): object {
  return { title: "weft job", ...toJsonSchema(jobSchema) };
}

export function parseJob(text: string, name: string, folder: string): JobDocument {
  const document = new JobDocument(name, folder);
  document.value = parseYaml(text, name, (path, line) => document.record(path, { file: name, line }));
  return document;
}

export function defaultOutput(input: string): string {
  // Integrals may themselves be in a file named .h5.
  if (/.\.(h5|hdf5)$/i.test(input)) return `${basename(input).replace(/\.\w+$/, "")}-result.h5`;
  return `${basename(input).replace(/(?<=.)(\.(ya?ml|json|fcidump))?(\.gz)?$/i, "")}.h5`;
}

async function readDocument(source: string): Promise<JobDocument> {
  // A pipe can be read only once, so only a file is tried as integrals first.
  const format = isFile(source) && (looksLikeHdf5(source) ? "hdf5" : (await looksLikeFcidump(source)) && "fcidump");
  if (format) return fromObject({ hamiltonian: { [format]: resolve(source) } }, source);
  const [name, stream] = source === "-" ? ["standard input", process.stdin] : [source, createReadStream(source)];
  const text = await readJobText(stream, name, LIMITS.jobBytes);
  return parseJob(text, name, isFile(source) ? dirname(resolve(source)) : process.cwd());
}

function fromObject(job: Job | JobDocument, name: string): JobDocument {
  if (job instanceof JobDocument) return job;
  const document = new JobDocument(name, process.cwd());
  document.value = parseYaml(JSON.stringify(job), name, () => {});
  return document;
}

function isFile(path: string): boolean {
  return path !== "-" && existsSync(path) && statSync(path).isFile();
}
