/** The first stage of a job: its text and the command's overrides become a job that fits the schema. */
import { createReadStream, existsSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { looksLikeFcidump } from "../io/fcidump/index.js";
import { looksLikeHdf5 } from "../io/hdf5/format.js";
import { readJobText } from "../io/job-text.js";
import { emptyMapping, isMapping, JobDocument, type KeyPath } from "./input/document.js";
import { hamiltonian, outputKeys, stage, systemKeys } from "./input/keys.js";
import { LIMITS } from "./input/limits.js";
import { type LoadedJob, resolvePath } from "./input/load.js";
import { model } from "./input/model/schema.js";
import { applyOverride } from "./input/overrides.js";
import { resolvePoints, scan, type ScanPoints } from "./input/scan.js";
import { type Parsed, section, toJsonSchema } from "./input/schema-parts.js";
import { validate } from "./input/validate.js";
import { parseYaml } from "./input/yaml.js";
import { STEP_KEYS } from "./steps/index.js";

const jobSchema = section(
  { ...systemKeys, ...STEP_KEYS, scan: scan.describe("Present: run the job at several points."), ...outputKeys },
  { hamiltonian },
);

/** A job as its file gives it. Orbitals count from 1. */
export type Job = Parsed<typeof jobSchema>;

/** A job as it is read. Under `scan`, it is that of the first point, and `scan` has the job of each. */
export interface LoadedWithScan extends LoadedJob<Job> {
  readonly scan?: (ScanPoints & { readonly points: readonly LoadedJob<Job>[] }) | undefined;
}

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
): Promise<LoadedWithScan> {
  const document = typeof source === "string" ? await readDocument(source) : fromObject(source, savedIn ?? "the job");
  for (const assignment of overrides.set ?? []) applyOverride(document, assignment);
  const network = document.valueAt(["isometric"]) ? "isometric" : "dmrg";
  if (overrides.bondDim !== undefined)
    applyOverride(document, `${network}.bond_dim=${overrides.bondDim}`, "--bond-dim");
  const pathAt = (key: KeyPath, path: string): string =>
    savedIn === undefined ? resolvePath(document, key, path) : resolve(path);
  const given = validateJob(document);
  const operators = (["spin_orbit", "angular_momentum"] as const).flatMap((key) => {
    const path = given.hamiltonian[key];
    return path === undefined ? [] : [[key, pathAt(["hamiltonian", key], path)] as const];
  });
  const job = { ...given, hamiltonian: { ...given.hamiltonian, ...Object.fromEntries(operators) } };
  const scanned = job.scan && resolvePoints(job.scan, document, job.hamiltonian.model !== undefined);
  const jobs = scanned ? pointJobs(job, scanned, document) : [job];
  const dipole = job.hamiltonian.dipole && pathAt(["hamiltonian", "dipole"], job.hamiltonian.dipole);
  const sources = jobs.map((own, index) => {
    const format = own.hamiltonian.hdf5 === undefined ? "fcidump" : "hdf5";
    const integrals = scanned?.files?.[index] ?? pathAt(["hamiltonian", format], own.hamiltonian[format] ?? "model");
    return { job: own, format, integrals } as const;
  });
  const jobFile = typeof source === "string" && isFile(source) ? [resolve(source)] : [];
  const named = overrides.output ?? (job.output && pathAt(["output"], job.output));
  const output = resolve(named ?? defaultOutput(jobFile[0] ?? sources[0].integrals));
  const files = job.hamiltonian.model ? [] : sources.map(({ integrals }) => integrals);
  const inputs = [...jobFile, ...files, ...(dipole ? [dipole] : [])];
  const points = sources.map((each) => ({ ...each, document, dipole, output, inputs }));
  return { ...points[0], ...(scanned && { scan: { ...scanned, points } }) };
}

/** The job of each point by itself. */
function pointJobs(job: Job, { files, parameter, values }: ScanPoints, document: JobDocument): Job[] {
  const shared = (["dipole", "spin_orbit", "angular_momentum"] as const).find((key) => job.hamiltonian[key]);
  if (files && shared) {
    const cause = `One file under \`hamiltonian.${shared}\` cannot serve all points of a scan.`;
    throw document.error(["hamiltonian", shared], cause, "Use HDF5 integrals, which bring their own.");
  }
  return values.map((value, index) => {
    if (files === undefined) {
      const [path, place] = [
        ["hamiltonian", "model", ...parameter.split(".")],
        document.placeOf(["scan", "parameter"]),
      ];
      applyOverride(document, `${path.join(".")}=${value}`, `${document.name}: scan.parameter`);
      document.record(path, place);
      return { ...validateJob(document), scan: undefined };
    }
    if (!isFile(files[index])) {
      const cure = "Check the path, which is relative to the job file.";
      throw document.error(["scan", "files", index], `The integral file ${files[index]} does not exist.`, cure);
    }
    const hamiltonian = { ...job.hamiltonian, [looksLikeHdf5(files[index]) ? "hdf5" : "fcidump"]: files[index] };
    return { ...job, hamiltonian, scan: undefined };
  });
}

/** Checks all that can be checked without the integrals. */
export function validateJob(document: JobDocument): Job {
  // A key that several sections have is said to belong to the first of them.
  const sections = {
    hamiltonian,
    ...systemKeys,
    "dmrg.schedule": stage,
    ...STEP_KEYS,
    "hamiltonian.model": model,
    scan,
  };
  if (isMapping(document.value) && document.value["scan"]) document.value["hamiltonian"] ??= emptyMapping();
  const job = validate(document, jobSchema, sections);
  const [first, second] = (["fcidump", "hdf5", "model"] as const).filter((key) => job.hamiltonian[key] !== undefined);
  if (job.scan && first !== "model") {
    if (first === undefined || job.scan.files === undefined) return job;
    throw document.error(
      ["hamiltonian", first],
      `The Hamiltonian is given twice, as \`${first}\` and as \`scan.files\`.`,
      "Keep one.",
    );
  }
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
