/** `weft measure`: measures the states of a result without running its job again. */
import { statSync } from "node:fs";
import { resolve } from "node:path";
import {
  needs,
  OBSERVABLES,
  QUANTITIES,
  type Quantity,
  TRANSITION_QUANTITIES,
} from "../algorithms/observables/table.js";
import { onTopOf, planProcess } from "../estimate/memory.js";
import { estimateMeasuring, ROTATED_STATE_COPIES } from "../estimate/observables.js";
import type { Integrals } from "../integrals/integrals.js";
import type { HamiltonianFile } from "../io/hamiltonian-file.js";
import { InputError } from "../runtime/errors.js";
import { withPoints } from "../io/result/points.js";
import { networkRefusal } from "../io/result/isometric.js";
import { readResult, splitPoint } from "../io/result/read.js";
import type { Result, Summary } from "../io/result/types.js";
import { writeResult } from "../io/result/write.js";
import { RunFiles } from "../io/run-files.js";
import type { ScratchDisk } from "../runtime/scratch.js";
import { checkOutput } from "../io/writable.js";
import { liftBudget } from "../runtime/budget.js";
import { Journal } from "../runtime/journal.js";
import type { SavedState } from "../states/saved-state.js";
import { type Allocation, alone, type ResourceOptions, storageOf, takeResources, withScratch } from "./allocation.js";
import { requireMemory } from "./estimate.js";
import { type MonitorOptions, RunMonitor } from "./events.js";
import type { LoadedJob } from "./input/load.js";
import { measuredBytes, type MeasureRequest, ownOrbitalsObstacle, resolveMeasuring } from "./input/measure-request.js";
import { listedOrbitals } from "./input/molecule/orbitals.js";
import { type Job, type JobOverrides, loadJob } from "./read.js";
import { hamiltonianOf, sourceOf } from "./saved-hamiltonian.js";
import { addMeasurements, measurableStates, warnOfRotationLoss } from "./steps/measure/measurements.js";
import { withSummary } from "./steps/step.js";

export interface MeasureOptions extends ResourceOptions, Pick<JobOverrides, "output">, Pick<MonitorOptions, "onEvent"> {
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
  const monitor = new RunMonitor(options);
  const output = resolve(options.output ?? path);
  if (splitPoint(path).point !== undefined && options.output === undefined) {
    const cure = "Measure the whole scan, or name a file for this point with --output.";
    throw new InputError({ file: path, cause: "One point cannot be written back into its scan.", cure });
  }
  const saved = await readResult(path);
  if (saved.networks) throw networkRefusal(path);
  if (saved.points && options.integrals) {
    const cure = `Measure one point at a time, as in ${path}#0, with --output.`;
    throw new InputError({ file: path, cause: "--integrals names one file, and the result is a scan.", cure });
  }
  const plans = [];
  for (const each of saved.points ?? [saved]) {
    const loaded = await loadJob(measuringJob(each, quantities, options), {}, path);
    checkOutput(output, [...loaded.inputs, ...(options.integrals ? [resolve(options.integrals)] : [])]);
    plans.push(await planMeasuring(each, loaded, options, monitor, allocation));
  }
  const files = await RunFiles.claim(output, plans[0].scratchRoot, monitor.warn);
  try {
    files.tryWriting(plans.reduce((sum, { newBytes }) => sum + newBytes, statSync(splitPoint(path).file).size));
    const measured: Result[] = [];
    for (const { run } of plans) measured.push(withSummary(await run(files.scratch), { output }));
    const result = saved.points ? withPoints(withSummary(saved, { output }), measured) : measured[0];
    writeResult(files.result, result);
    return result.summary;
  } finally {
    await files.release();
  }
}

/** Gives the result with the measurements, and writes no file. `integrals` stands in for the result's integral file. */
export async function measureInMemory(
  saved: Result,
  quantities: readonly string[],
  options: MeasureOptions & MonitorOptions = {},
  integrals?: HamiltonianFile,
): Promise<Result> {
  const job = await loadJob(measuringJob(saved, quantities, options), {}, "the result");
  const loaded = { ...job, inMemory: { integrals } };
  const { scratchRoot, run } = await planMeasuring(saved, loaded, options, new RunMonitor(options), alone());
  return withScratch(scratchRoot, run);
}

/** Refuses what cannot be measured or does not fit. `newBytes` is how much the result file will grow. */
async function planMeasuring(
  saved: Result,
  loaded: LoadedJob,
  options: MeasureOptions,
  monitor: RunMonitor,
  allocation: Allocation,
) {
  const { cap, kernel, scratchRoot } = takeResources(options, allocation, monitor);
  const { name } = loaded.document;
  if (saved.summary.model?.infinite) {
    const cure = "Name operators under `observe` in the job, and give this result as `dmrg.guess`.";
    throw new InputError({
      file: name,
      cause: "The result has an infinite state, which `measure` does not take.",
      cure,
    });
  }
  const states = measurableStates(saved).map(({ mps }) => mps);
  if (states.length === 0) {
    const cause = "The result has only complex states from an evolution, which `measure` does not take.";
    throw new InputError({ file: name, cause, cure: "Name operators under `observe` in the job." });
  }
  const described = loaded.job.hamiltonian.model;
  const model =
    described &&
    (await (await import("./input/model/resolve.js")).resolveModel(loaded, described, monitor, states[0])).system.model;
  const source = loaded.inMemory?.integrals ?? options.integrals;
  const wantsDipoles =
    needs([loaded.job.measure ?? []].flat(), "dipoles") &&
    !loaded.dipole &&
    (loaded.format === "hdf5" || typeof source === "object");
  const dipoles = wantsDipoles ? (await sourceOf(saved, source)).dipoles : undefined;
  const request = resolveMeasuring(loaded, {
    orbitals: saved.orbitals,
    symmetry: states[0].symmetry,
    isTree: states[0].tree !== undefined,
    isRotated: states[0].rotation !== undefined,
    isComplex: states[0].complex === true,
    hasSpinors: loaded.job.hamiltonian.spinors === true,
    states,
    dipoles,
    core: listedOrbitals(loaded.job.orbitals?.core),
  });
  const between = TRANSITION_QUANTITIES.find((quantity) => request.quantities.includes(quantity));
  const isSpecific = saved.summary.states.some(({ scf }) => scf) && !saved.scf;
  if (isSpecific && between) throw loaded.document.error([], ...ownOrbitalsObstacle(between));
  const integrals: Integrals[] = [];
  for (const index of !model && needs(request.quantities, "hamiltonian", "integrals") ? states.keys() : [])
    integrals.push(isSpecific || index === 0 ? await hamiltonianOf(saved, source, index) : integrals[0]);
  const size = { threads: kernel.threads, sites: saved.orbitals.active.length, isModel: model !== undefined };
  const memory = planProcess(() => [phaseOf(request, states)], size, cap.amount);
  requireMemory(memory, cap, name);
  // An array that is measured again takes the place of the old one.
  const before = [(saved.job as Job).measure].flat();
  const added = request.quantities.filter((quantity) => OBSERVABLES[quantity].large && !before.includes(quantity));
  const newBytes = measuredBytes({ ...request, quantities: added }, states).inFile;

  const run = async (disk: ScratchDisk): Promise<Result> => {
    const storage = storageOf(allocation, disk, options, { ...memory, scratch: 0 }, monitor);
    const wanted = { ...request, integrals, model, storage, communicator: allocation.communicator };
    try {
      const result = await monitor.finish(addMeasurements(saved, wanted, Journal.from()));
      warnOfRotationLoss(result, monitor);
      return { ...result, job: jobAfter(saved, loaded, request.quantities) };
    } finally {
      liftBudget(memory, cap.amount);
    }
  };
  return { scratchRoot, newBytes, run };
}

/** The states are in memory already, so their sizes are known. */
function phaseOf(request: MeasureRequest, states: readonly SavedState[]) {
  const tensors = states.map((state) => state.tensors.map(({ byteLength }) => byteLength));
  const state = Math.max(...tensors.map((sizes) => sizes.reduce((sum, bytes) => sum + bytes)));
  // A tensor has about the size of two operators on its bond.
  const operator = Math.max(...tensors.map((sizes) => Math.max(...sizes))) / 2;
  const phase = estimateMeasuring(request, { state, operator }, { roots: states.length, bondDim: 0 });
  return onTopOf(
    measuredBytes(request, states).inMemory + (request.rotatesBack ? ROTATED_STATE_COPIES * state : 0),
    phase,
  );
}

/** The result's job, with only what these measurements use. */
function measuringJob({ job }: Result, quantities: readonly string[], { groups, dipole }: MeasureOptions): Job {
  const { hamiltonian, orbitals, ...rest } = job as Job;
  // The words have yet to be validated.
  const known = QUANTITIES.filter((quantity) => quantities.includes(quantity));
  const ownDipole = needs(known, "dipoles") ? hamiltonian.dipole : undefined;
  const ownGroups = known.some((quantity) => OBSERVABLES[quantity].byGroup) ? orbitals?.groups : undefined;
  return {
    ...rest,
    ...(hamiltonian.model && { dmrg: { symmetry: rest.dmrg?.symmetry }, evolve: undefined, observe: undefined }),
    hamiltonian: { ...hamiltonian, dipole: dipole ?? ownDipole },
    orbitals: { ...orbitals, groups: (groups as Record<string, number[]> | undefined) ?? ownGroups },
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
