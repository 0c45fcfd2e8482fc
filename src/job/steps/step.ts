/** The shape of a step of a job, and what each stage hands to it. */
import type { DmrgResult, DmrgSettings, Target } from "../../algorithms/dmrg/types.js";
import type { Datasets } from "../../algorithms/observables/datasets.js";
import type { Work } from "../../algorithms/progress.js";
import type { Storage } from "../../environments/environment-store.js";
import type { Resources } from "../../estimate/cost.js";
import type { EntryResources } from "../../estimate/dmrg.js";
import type { Integrals } from "../../integrals/integrals.js";
import type { Result, ScfSummary, Summary } from "../../io/result/types.js";
import type { Communicator } from "../../parallel/communicator.js";
import { PROGRAM_VERSION } from "../../runtime/installation.js";
import type { Journal } from "../../runtime/journal.js";
import type { JobDocument, KeyPath, Mapping, Remarks } from "../input/document.js";
import { needsDmrg } from "../input/initial-state.js";
import type { InputJob } from "../input/keys.js";
import type { LoadedJob } from "../input/load.js";
import {
  type MoleculeSources,
  needsIntegrals,
  type ResolvedInput,
  type ResolvedMolecule,
  type System,
} from "../input/resolved.js";
import type { ParsedKeys, Schema, Shape } from "../input/schema-parts.js";

/** A job with a step's own keys. Of another step's keys it can only tell whether they are set. */
export type JobWith<Keys extends Shape> = InputJob & ParsedKeys<Keys> & Readonly<Mapping>;

/** A method, from its keys in a job to its part of the result. */
export interface Step<Name extends string, Settings, Keys extends Shape = Record<never, Schema>> {
  /** The resolved job holds the step's settings under this name. */
  readonly name: Name;
  /** The schema of the keys that it adds at the top of a job. */
  readonly keys?: Keys;
  /** Fills in defaults, and refuses what cannot run. Undefined if the job does not ask for the step. */
  resolve(input: StepInput<Keys>): ResolvedStep<Settings> | undefined;
  /** Those keys of the resolved job that must be the same for a checkpoint to be continued. */
  checkpointKeys?(job: JobWith<Keys>): object;
  /** The memory, scratch and work of each of its phases, in their order. */
  estimate(settings: Settings, context: EstimateContext): Resources[];
  /** The bytes that it adds to the result file, where they can be many. */
  resultBytes?(settings: Settings, system: System): number;
  /** Loads its algorithm, runs it, and adds its summary and datasets to the result. */
  run(settings: Settings, before: PartialResult, context: RunContext): Work<PartialResult> | PartialResult;
}

/** Runs steps one after another. */
export async function* runSteps(
  steps: readonly (readonly [step: Pick<Step<string, unknown>, "run">, settings: unknown])[],
  first: PartialResult,
  context: RunContext,
): Work<Result> {
  let partial = first;
  for (const [step, settings] of steps) {
    const outcome = step.run(settings, partial, context);
    partial = Symbol.asyncIterator in outcome ? yield* outcome : outcome;
  }
  return partial.result;
}

/** What there is before the first step. */
export function nothingYet(system: System & { readonly job: object }, output: string): PartialResult {
  const { job, integralsHash, orbitals, symmetry } = system;
  const model = "model" in system &&
    system.name !== undefined && { model: { name: system.name, sites: orbitals.total } };
  const outcome = { converged: true, seconds: 0, warnings: [], states: [] };
  const summary = { output, version: PROGRAM_VERSION, symmetry, ...outcome, ...model };
  return { system, result: { summary, job, integralsHash, orbitals, states: [], transitions: [] } };
}

export interface StepInput<Keys extends Shape> extends LoadedJob<JobWith<Keys>>, Omit<ResolvedInput, "described"> {
  readonly remarks: Remarks;
  readonly ranks: number;
}

export interface ResolvedStep<Settings> {
  readonly settings: Settings;
  /** Its keys as the resolved job gives them. Those under `hamiltonian`, `dmrg` and `orbitals` join the input's. */
  readonly described?: Partial<Pick<InputJob, "hamiltonian" | "dmrg" | "orbitals">> & Mapping;
}

export interface EstimateContext {
  readonly system: System;
  /** What DMRG takes for each entry under `states`. Empty if it does not run. */
  readonly entries: readonly EntryResources[];
  /** What it would take for an entry with other settings, another number of roots, and for a molecule another sector. */
  readonly estimateEntry: (entry: number, settings: DmrgSettings, roots: number, sector?: Target) => EntryResources;
}

/** What the steps so far have made. */
export interface PartialResult {
  /** The system, with the guesses that `starts` has chosen and the integrals in the orbitals that `scf` has found. */
  readonly system: System;
  /** The states, by entry and root, once a step has found them. */
  readonly roots?: readonly (readonly DmrgResult[])[];
  /** Under `orbitals.localize` or `dmrg.rotate`, the orbitals that the states are in. Measurements turn back to those of `system`. */
  readonly rotated?: { readonly rotation: Float64Array; readonly integrals: Integrals };
  /** Under `scf.state_specific`, each state is an entry of `system`, with these orbitals of its own. */
  readonly specific?: readonly SpecificOrbitals[];
  readonly result: Result;
}

export interface SpecificOrbitals {
  /** Which root of the job's entry the state is. */
  readonly root: number;
  readonly integrals: Integrals;
  readonly summary: ScfSummary;
  readonly datasets: Datasets;
}

/** The Hamiltonian in the orbitals that an entry's states are in. */
export function integralsOfEntry({ system, rotated, specific }: PartialResult, entry: number): Integrals {
  return (specific?.[entry] ?? rotated ?? asMolecule(system)).integrals;
}

export interface RunContext {
  readonly storage: Storage;
  /** Undefined for a process by itself. */
  readonly communicator: Communicator | undefined;
  readonly journal: Journal;
  readonly remarks: Remarks;
  /** How many pieces of work the memory holds at once. */
  readonly workers: number;
}

/** Refuses the key at `path` unless the job runs DMRG on a molecule. */
export function requireMolecule(input: LoadedJob & Pick<ResolvedInput, "sources">, path: KeyPath): MoleculeSources {
  const { sources, document } = input;
  if (sources === undefined) throw needsIntegrals(document, path);
  if (!sources.molecule.runsDmrg) throw needsDmrg(document, path);
  return sources;
}

/** The system of a step that `requireMolecule` has let through. */
export function asMolecule(system: System): ResolvedMolecule {
  if ("model" in system) throw new Error("A step that needs integrals was given a model.");
  return system;
}

/** Refuses the key at `path` under MPI. `what` begins a sentence about it. */
export function requireOneProcess(document: JobDocument, ranks: number, path: KeyPath, what: string): void {
  if (ranks === 1) return;
  const cause = `${what} runs in one process, and the job has ${ranks} ranks.`;
  throw document.error(path, cause, `Use threads, or remove \`${path.join(".")}\`.`);
}

/** Adds fields to the summary. It stays converged only while every step is. */
export function withSummary(result: Result, fields: Partial<Summary>): Result {
  const converged = result.summary.converged && (fields.converged ?? true);
  return { ...result, summary: { ...result.summary, ...fields, converged } };
}
