/** The second stage of a job: its files are read, its defaults are filled in, and what cannot run is refused. */
import type { Mapping, Remarks } from "./input/document.js";
import type { LoadedJob } from "./input/load.js";
import { isInfinite } from "./input/model/schema.js";
import { resolveMolecule } from "./input/molecule/resolve.js";
import type { System } from "./input/resolved.js";
import type { Job } from "./read.js";
import { STEPS, type StepSettings } from "./steps/index.js";
import { requireOneProcess } from "./steps/step.js";

/** The system, and the settings of each step under its name. */
export type ResolvedJob = System &
  StepSettings & {
    /** The job with every default filled in, which is itself a valid job. */
    readonly job: Job;
  };

/** `maxBytes` is the memory that the integrals may take. */
export async function resolveJob(
  loaded: LoadedJob<Job>,
  remarks: Remarks,
  ranks = 1,
  maxBytes?: number,
): Promise<ResolvedJob> {
  const { document } = loaded;
  const { model } = loaded.job.hamiltonian;
  if (loaded.job.tree) requireOneProcess(document, ranks, ["tree"], "A tree");
  const infinite = model && isInfinite(model);
  if (infinite) requireOneProcess(document, ranks, ["hamiltonian", "model", "size"], "An infinite model");
  const input = infinite
    ? await (await import("./input/infinite/resolve.js")).resolveInfinite(loaded, model, remarks)
    : loaded.job.isometric
      ? await (await import("./input/model/isometric.js")).resolveIsometricModel(loaded, remarks)
      : model
        ? await (await import("./input/model/resolve.js")).resolveModel(loaded, model, remarks)
        : await resolveMolecule(loaded, remarks, maxBytes);

  let job = input.described;
  const settings: Mapping = {};
  for (const step of STEPS) {
    const resolved = step.resolve({ ...loaded, ...input, remarks, ranks });
    settings[step.name] = resolved?.settings;
    const joined = (key: "hamiltonian" | "dmrg" | "orbitals") => ({
      [key]: { ...job[key], ...resolved?.described?.[key] },
    });
    job = { ...job, ...resolved?.described, ...joined("hamiltonian"), ...joined("dmrg"), ...joined("orbitals") };
  }
  return { ...input.system, ...(settings as StepSettings), job: job as Job };
}
