/** How much memory a job needs, and how it will use what it may have. */
import { readFileSync } from "node:fs";
import { formatBytes } from "../io/bytes.js";
import { InputError } from "../io/input-error.js";
import { estimateMeasuring } from "../estimate/observables.js";
import type { SavedState } from "../states/saved-state.js";
import { ARRAY_OVERHEAD, footprint, HEADROOM, type MemoryNeeds, returnUnusedMemory } from "./budget.js";
import { type JobPhase, phasesOf } from "./estimate.js";
import type { ResourceLimit } from "./grants.js";
import { measuredBytes, type MeasureRequest } from "./measure-request.js";
import type { ResolvedModel } from "./input/model/resolve.js";
import type { Remarks } from "./remarks.js";
import type { ResolvedJob } from "./resolved.js";

export interface MemoryPlan extends MemoryNeeds {
  /** At most; 0 if all fits under the cap. */
  readonly scratch: number;
  /** How many pieces of perturbation theory are worked on at once. */
  readonly workers: number;
  /** What the process keeps within: the cap, or less where sub-Hamiltonians take turns in memory. */
  readonly ceiling: number;
}

/** The most that any phase takes, on top of the results of those before it. */
type Peaks = Record<"inMemory" | "minimum" | "byTurns" | "scratch" | "piece", number>;

const MIB = 2 ** 20;
/** What the process gains outside the engine's arrays: V8's young generation and compiled code, and the objects of the MPOs and plans. */
const FIXED_GROWTH = 32 * MIB;
const GROWTH_PER_ORBITAL = 3 * MIB;
/** A model's operators are few, so however long it is, they take no more than a molecule's of this size. */
const ORBITALS_LIKE_MODEL = 10;
const GROWTH_PER_THREAD = 4 * MIB;
/** The pool takes memory in pages of 2 MiB, and even the smallest job has several in use. */
const LEAST_POOL = 8 * MIB;
/** A thread that works on pieces has a heap of its own. For fewer orbitals it takes longer to start than it saves. */
const WORKER_BYTES = 64 * MIB;
const LEAST_ORBITALS_FOR_WORKERS = 7;
/** Sub-Hamiltonians take turns in memory only where that saves more than this. */
const WORTH_TURNS = 64 * MIB;
/** The footprint differs a little from run to run, and an amount that is named to the user must be enough for the next. */
const [FOOTPRINT_SPREAD, SPREAD_SHARE] = [8 * MIB, 0.05];

/** The integrals have been read by now, and are part of the process's footprint. */
export function planMemory(
  resolved: ResolvedJob | ResolvedModel,
  cap: number,
  { threads, ranks }: { readonly threads: number; readonly ranks: number },
): MemoryPlan {
  const peaks = peaksOf(phasesOf(resolved, ranks));
  const { length } = resolved.orbitals.active;
  const orbitals = "model" in resolved ? Math.min(length, ORBITALS_LIKE_MODEL) : length;
  return settled(() => fit(peaks, cap, orbitals, threads));
}

/** For states that are in memory already. Their environments go to scratch as far as they must. */
export function planMeasuring(
  request: MeasureRequest,
  states: readonly SavedState[],
  cap: number,
  { threads, isModel }: { readonly threads: number; readonly isModel: boolean },
): MemoryPlan {
  const tensors = states.map((state) => state.tensors.map(({ byteLength }) => byteLength));
  const state = Math.max(...tensors.map((sizes) => sizes.reduce((sum, bytes) => sum + bytes)));
  // A tensor has about the size of two operators on its bond.
  const operator = Math.max(...tensors.map((sizes) => Math.max(...sizes))) / 2;
  const phase = estimateMeasuring(request, { state, operator }, { roots: states.length, bondDim: 0 });
  const densities = measuredBytes(request, states).all;
  const peaks = peaksOf([{ ...phase, inMemory: phase.inMemory + densities, minimum: phase.minimum + densities }]);
  const { length } = request.orbitalNumbers;
  return settled(() => fit(peaks, cap, isModel ? Math.min(length, ORBITALS_LIKE_MODEL) : length, threads));
}

/** The garbage that reading leaves differs from run to run. Where the cap matters, the plan must not depend on it. */
function settled(plan: () => MemoryPlan): MemoryPlan {
  const first = plan();
  if (Math.max(first.minimum, first.inMemory + HEADROOM) <= first.ceiling) return first;
  returnUnusedMemory();
  return plan();
}

function peaksOf(phases: readonly JobPhase[]): Peaks {
  const peaks = { inMemory: LEAST_POOL, minimum: LEAST_POOL, byTurns: 0, scratch: 0, piece: 0 };
  let before = 0;
  for (const { inMemory, minimum, byTurns = inMemory, scratch, piece = 0, kept } of phases) {
    peaks.inMemory = Math.max(peaks.inMemory, before + inMemory);
    peaks.minimum = Math.max(peaks.minimum, before + minimum);
    peaks.byTurns = Math.max(peaks.byTurns, peaks.minimum, before + byTurns);
    peaks.scratch = Math.max(peaks.scratch, scratch);
    peaks.piece = Math.max(peaks.piece, piece);
    before += kept;
  }
  return peaks;
}

function fit({ piece, ...peaks }: Peaks, cap: number, orbitals: number, threads: number): MemoryPlan {
  const heap = FIXED_GROWTH + orbitals * GROWTH_PER_ORBITAL;
  const outside = footprint() + heap + threads * GROWTH_PER_THREAD;
  const [arrays, inTurns] = [ARRAY_OVERHEAD * peaks.inMemory, ARRAY_OVERHEAD * peaks.byTurns];
  const ceiling = Math.min(cap, inTurns + WORTH_TURNS < arrays ? outside + HEADROOM + inTurns : Infinity);
  const room = ceiling - outside - HEADROOM;
  const worker = ARRAY_OVERHEAD * piece + WORKER_BYTES + heap;
  const fitting = piece > 0 && orbitals >= LEAST_ORBITALS_FOR_WORKERS ? (room - arrays + piece) / worker : 0;
  const workers = Math.max(1, Math.min(threads, Math.floor(fitting)));
  return {
    workers,
    ceiling,
    inMemory: outside + arrays + (workers > 1 ? workers * worker - piece : 0),
    minimum: outside + HEADROOM + ARRAY_OVERHEAD * peaks.minimum,
    outside,
    scratch: arrays > room ? peaks.scratch : 0,
  };
}

/** A cap under which another run of the job is accepted, if this one needs so many bytes. */
export function capFor(bytes: number, { outside }: MemoryNeeds): number {
  return bytes + Math.max(FOOTPRINT_SPREAD, SPREAD_SHARE * outside);
}

export function requireMemory(needs: MemoryNeeds, cap: ResourceLimit, file: string): void {
  const { minimum, inMemory } = needs;
  if (minimum <= cap.amount) return;
  const [least, most] = [minimum, Math.max(minimum, inMemory + HEADROOM)].map((bytes) =>
    formatBytes(capFor(bytes, needs)),
  );
  throw new InputError({
    file,
    cause: `The job needs at least ${least} of memory (${most} to need no scratch), but ${cap.source} allows ${formatBytes(cap.amount)}.`,
    cure: "Allow more memory, or lower the bond dimension.",
  });
}

/** The system's usual count starts from the size of the process that started this one, which Linux's own does not. */
export function peakMemory(): number {
  try {
    const [, kibibytes] = /^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "utf8")) ?? [];
    if (kibibytes) return 1024 * Number(kibibytes);
  } catch {
    // Other systems have no such file.
  }
  return 1024 * process.resourceUsage().maxRSS;
}

/** `before` was the peak at the job's start, which in a library's host may have nothing to do with the job. */
export function warnOfExcess(before: number, cap: ResourceLimit, { warn }: Remarks): void {
  const peak = peakMemory();
  if (peak <= Math.max(before, cap.amount)) return;
  const cause = `The run took ${formatBytes(peak)} of memory, which is more than was estimated`;
  warn(`${cause}, and ${cap.source} allows ${formatBytes(cap.amount)}. Allow more for this job.`);
}
