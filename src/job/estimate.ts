/** The third stage of a job: what its steps will take, and whether that fits. The cost model itself is in ../estimate/. */
import { type Resources, times } from "../estimate/cost.js";
import { estimateModel, estimateMolecule } from "../estimate/dmrg.js";
import { capFor, type MemoryPlan, NO_RESOURCES, onTopOf, type ProcessSize } from "../estimate/memory.js";
import { estimateResultSize } from "../estimate/result-size.js";
import { LONGEST_ARRAY, longestBuffer } from "../kernel/index.js";
import { formatBytes } from "../runtime/bytes.js";
import { InputError } from "../runtime/errors.js";
import type { ResultSize } from "../io/writable.js";
import { HEADROOM } from "../runtime/budget.js";
import type { ResourceLimit } from "../runtime/grants.js";
import { chainsOf, type System } from "./input/resolved.js";
import type { ResolvedJob } from "./resolve.js";
import type { ScanPlan } from "./scan/plan.js";
import { findingStepsOf, stepsOf } from "./steps/index.js";
import type { EstimateContext } from "./steps/step.js";

type EstimatedJob = ResolvedJob & { readonly scan?: ScanPlan };

/** The phases of all steps, in their order. */
export function phasesOf(job: EstimatedJob, ranks: number): Resources[] {
  const estimateEntry: EstimateContext["estimateEntry"] = (entry, settings, roots, sector) => {
    const weights = new Array<number>(roots).fill(1);
    return "model" in job
      ? estimateModel(job.model, { target: { ...job.calculations[entry].target, weights }, settings }, ranks)
      : estimateMolecule(job.integrals, { ...job.calculations[entry].target, ...sector, weights }, settings, ranks);
  };
  const entries = (job.runsDmrg ? job.calculations : []).map(({ target, settings }, entry) =>
    estimateEntry(entry, settings, target.weights.length),
  );
  const { points: { length: points } = [job], reverse = false } = job.scan ?? {};
  const finding = findingStepsOf(job).map(([step]) => step);
  const phases = stepsOf(job).flatMap(([step, settings]) => {
    const runs = points * (reverse && finding.includes(step) ? 2 : 1);
    const own = step.estimate(settings, { system: job, entries, estimateEntry });
    return job.scan ? own.map((phase) => ({ ...phase, cost: () => times(runs, phase.cost()) })) : own;
  });
  if (job.scan === undefined) return phases;
  // The results of all other points stay in memory, and so do the integrals of two.
  const kept = points * phases.reduce((sum, phase) => sum + phase.kept, 0) + 2 * job.scan.fileBytes;
  return [{ ...onTopOf(kept, NO_RESOURCES), kept }, ...phases];
}

export function resultSizeOf(job: EstimatedJob): ResultSize {
  const otherBytes = stepsOf(job).reduce((sum, [step, settings]) => sum + (step.resultBytes?.(settings, job) ?? 0), 0);
  const size = estimateResultSize(
    job.calculations,
    chainsOf(job),
    job.measure.observing?.observables ?? [],
    otherBytes,
  );
  const points = job.scan?.points.length ?? 1;
  return { likely: points * size.likely, most: points * size.most, states: points * size.states };
}

export function processSizeOf(system: System, threads: number): ProcessSize {
  return { threads, sites: system.orbitals.active.length, isModel: "model" in system };
}

/** Refuses a job that does not fit under the cap even with scratch, or whose arrays are longer than any can be. */
export function requireMemory(needs: MemoryPlan, cap: ResourceLimit, file: string): void {
  const { minimum, inMemory, peak } = needs;
  const tooLong = (what: string, length: number, most: number, cure: string): void => {
    const cause = `${what} would have ${length.toPrecision(2)} numbers, and can have at most ${most.toPrecision(2)}.`;
    if (length > most) throw new InputError({ file, cause, cure });
  };
  tooLong("The wavefunction of two sites", peak.array, LONGEST_ARRAY, "Lower the bond dimension.");
  tooLong(
    "On the portable kernel, an environment",
    peak.buffer,
    longestBuffer(),
    "Run `weft doctor` to get the native kernel.",
  );
  if (minimum <= cap.amount) return;
  const [least, most] = [minimum, Math.max(minimum, inMemory + HEADROOM)].map((bytes) =>
    formatBytes(capFor(bytes, needs)),
  );
  const cause = `The job needs at least ${least} of memory (${most} to need no scratch), but ${cap.source} allows ${formatBytes(cap.amount)}.`;
  throw new InputError({ file, cause, cure: "Allow more memory, or lower the bond dimension." });
}
