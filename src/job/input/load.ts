/** Finds the text of a job and the files that it names. */
import { createReadStream, existsSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { expandPath } from "../../io/expand-path.js";
import { looksLikeFcidump } from "../../io/fcidump/index.js";
import type { HamiltonianFile } from "../../io/hamiltonian-file.js";
import { looksLikeHdf5 } from "../../io/hdf5-signature.js";
import { readJobText } from "../../io/job-text.js";
import type { IntegralFormat } from "../../io/read-hamiltonian.js";
import type { Result } from "../../io/result/types.js";
import { JobDocument, type KeyPath } from "./document.js";
import type { InputJob } from "./keys.js";
import { LIMITS } from "./limits.js";
import { parseYaml } from "./yaml.js";

export interface LoadedJob<Keys extends InputJob = InputJob> {
  readonly job: Keys;
  readonly document: JobDocument;
  readonly format: IntegralFormat;
  /** These paths are absolute. */
  readonly integrals: string;
  readonly dipole: string | undefined;
  readonly output: string;
  readonly inputs: readonly string[];
  readonly inMemory?: InMemoryFiles;
}

/** What the library hands over in place of the files that `hamiltonian` and `dmrg.guess` name. */
export interface InMemoryFiles {
  readonly integrals?: HamiltonianFile | undefined;
  readonly guess?: Result | undefined;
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

export async function readDocument(source: string): Promise<JobDocument> {
  if (isFile(source) && looksLikeHdf5(source)) return fromObject({ hamiltonian: { hdf5: resolve(source) } }, source);
  // A pipe can be read only once, so only a file is tried as integrals first.
  if (isFile(source) && (await looksLikeFcidump(source))) {
    return fromObject({ hamiltonian: { fcidump: resolve(source) } }, source);
  }
  const [name, stream] = source === "-" ? ["standard input", process.stdin] : [source, createReadStream(source)];
  const text = await readJobText(stream, name, LIMITS.jobBytes);
  return parseJob(text, name, isFile(source) ? dirname(resolve(source)) : process.cwd());
}

export function fromObject(job: InputJob, name: string): JobDocument {
  const document = new JobDocument(name, process.cwd());
  document.value = parseYaml(JSON.stringify(job), name, () => {});
  return document;
}

export function isFile(path: string): boolean {
  return path !== "-" && existsSync(path) && statSync(path).isFile();
}
