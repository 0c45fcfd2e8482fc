import { statSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../io/input-error.js";
import { readResult } from "../io/result/read.js";
import type { Result, Summary } from "../io/result/types.js";
import { writeResult } from "../io/result/write.js";
import { RunFiles } from "../io/run-files.js";
import { checkOutput, checkScratch } from "../io/writable.js";
import { setBudget } from "../kernel/index.js";
import { Journal } from "../runtime/journal.js";
import { QUANTITIES, type Quantity } from "../algorithms/observables/quantities.js";
import { liftBudget } from "./budget.js";
import { alone, storageOf } from "./allocation.js";
import { defaultScratch } from "./grants.js";
import { type LoadedJob, loadJob } from "./input/load.js";
import { measuredBytes, resolveMeasuring } from "./measure-request.js";
import { addMeasurements } from "./measurements.js";
import { planMeasuring, requireMemory } from "./memory.js";
import { memoryCap, type PrepareOptions, startKernel } from "./prepare.js";
import { collectRemarks } from "./remarks.js";
import type { RunOptions } from "./run.js";
import { hamiltonianOf, sourceOf } from "./saved-hamiltonian.js";
import type { Job } from "./input/schema.js";

export interface MeasureOptions
  extends Pick<PrepareOptions, "output" | "threads" | "memory" | "scratch">, Pick<RunOptions, "onEvent"> {
  /** As `orbitals.groups`. Default: those of the result's job. */
  readonly groups?: Readonly<Record<string, readonly number[]>> | undefined;
  /** The dipole file, and the integral file if it has moved, relative to the working directory. Default: those of the result's job. */
  readonly dipole?: string | undefined;
  readonly integrals?: string | undefined;
}

/** Measures the states of a result file, and writes it again with the measurements, or writes `output`. */
export async function measureSaved(
  path: string,
  quantities: readonly string[],
  options: MeasureOptions = {},
  allocation = alone(),
): Promise<Summary> {
  const emit = options.onEvent ?? (() => {});
  const remarks = collectRemarks(emit);
  const output = resolve(options.output ?? path);
  const scratchRoot = options.scratch ?? defaultScratch();
  const saved = await readResult(path);
  const loaded = await loadJob(measuringJob(saved, quantities, options), {}, path);
  checkOutput(output, [...loaded.inputs, ...(options.integrals ? [resolve(options.integrals)] : [])]);
  if (options.scratch !== undefined) checkScratch(scratchRoot, 0);
  const cap = memoryCap(options.memory, remarks, allocation.memory);
  const { threads } = startKernel(options.threads, remarks, allocation.threads);

  const states = saved.states.map(({ mps }) => mps).filter(({ complex }) => !complex);
  if (states.length === 0) {
    throw new InputError({
      file: path,
      cause: "The result has only complex states, which `measure` does not take.",
      cure: "Name operators under `observe` in the job.",
    });
  }
  const described = loaded.job.hamiltonian.model;
  const model =
    described &&
    (await (await import("./input/model/resolve.js")).resolveModel(loaded, described, remarks, states[0])).model;
  const wantsDipoles = quantities.includes("oscillator_strength") && !loaded.dipole && loaded.format === "hdf5";
  const dipoles = wantsDipoles ? (await sourceOf(saved, options.integrals)).dipoles : undefined;
  const request = resolveMeasuring(loaded, {
    orbitals: saved.orbitals,
    symmetry: states[0].symmetry,
    isTree: states[0].tree !== undefined,
    isRotated: states[0].rotation !== undefined,
    states,
    dipoles,
  });
  const integrals =
    !model && request.quantities.some((each) => each === "variance" || each === "fragment_energy")
      ? await hamiltonianOf(saved, options.integrals)
      : undefined;
  const memory = planMeasuring(request, states, cap.amount, { threads, isModel: model !== undefined });
  requireMemory(memory, cap, path);
  // An array that is measured again takes the place of the old one.
  const fresh = request.quantities.filter((quantity) => ![(saved.job as Job).measure].flat().includes(quantity));
  const newBytes = measuredBytes({ ...request, quantities: fresh.filter((each) => each.endsWith("rdm2")) }, states).all;

  const workspace = await RunFiles.claim(output, scratchRoot, remarks.warn);
  try {
    workspace.tryWriting(statSync(path).size + newBytes);
    const storage = storageOf(
      allocation,
      workspace,
      { ...options, plan: { ...memory, scratch: 0 }, ceiling: cap.amount },
      remarks,
    );
    const work = addMeasurements(saved, { ...request, integrals, model, storage }, Journal.from());
    let step = await work.next();
    for (; !step.done; step = await work.next()) emit({ kind: "progress", progress: step.value });
    liftBudget(memory, cap.amount);
    const summary = { ...step.value.summary, output };
    writeResult(workspace.result, { ...step.value, summary, job: jobAfter(saved, loaded, request.quantities) });
    return summary;
  } finally {
    setBudget(undefined);
    await workspace.release();
  }
}

/** The result's job, with only what these measurements use. */
function measuringJob({ job }: Result, quantities: readonly string[], { groups, dipole }: MeasureOptions): Job {
  const { hamiltonian, orbitals, ...rest } = job as Job;
  const own = <Value>(quantity: Quantity, value: Value) => (quantities.includes(quantity) ? value : undefined);
  return {
    ...rest,
    ...(hamiltonian.model && { dmrg: { symmetry: rest.dmrg?.symmetry }, evolve: undefined, observe: undefined }),
    hamiltonian: {
      ...hamiltonian,
      dipole: dipole ?? own("oscillator_strength", hamiltonian.dipole),
    },
    orbitals: {
      ...orbitals,
      groups:
        (groups as Record<string, number[]> | undefined) ??
        own("correlations", orbitals?.groups) ??
        own("fragment_energy", orbitals?.groups),
    },
    measure: quantities as Quantity[],
  };
}

/** The job that would give all that the result now holds. */
function jobAfter({ job }: Result, loaded: LoadedJob, measured: readonly Quantity[]): Job {
  const before = job as Job;
  const all = [before.measure ?? [], measured].flat();
  return {
    ...before,
    hamiltonian: { ...before.hamiltonian, dipole: loaded.dipole ?? before.hamiltonian.dipole },
    orbitals: { ...before.orbitals, groups: loaded.job.orbitals?.groups ?? before.orbitals?.groups },
    measure: QUANTITIES.filter((quantity) => all.includes(quantity)),
  };
}
