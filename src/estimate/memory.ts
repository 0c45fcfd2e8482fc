/**
 * How much memory a job needs, and how it will use what it may have. The process holds
 *
 *   outside + ARRAY_OVERHEAD × arrays + workers,
 *
 * where `outside` is all but the engine's arrays, and `arrays` is the peak over the job's phases. All sizes are in bytes.
 */
import { ARRAY_OVERHEAD, footprint, HEADROOM, type MemoryNeeds, returnUnusedMemory } from "../runtime/budget.js";
import { type Resources, total } from "./cost.js";

export const NO_RESOURCES: Resources = { inMemory: 0, minimum: 0, scratch: 0, kept: 0, cost: () => total() };

/** What the memory outside the engine's arrays depends on. */
export interface ProcessSize {
  readonly threads: number;
  readonly sites: number;
  readonly isModel: boolean;
}

export interface MemoryPlan extends MemoryNeeds {
  /** The most that goes to scratch; 0 if all fits under the cap. */
  readonly scratch: number;
  /** How many pieces of work are done at once. */
  readonly workers: number;
  /** What the process keeps within: the cap, or less where sub-Hamiltonians take turns in memory. */
  readonly ceiling: number;
  /** What the plan was made from. */
  readonly peak: Peak;
}

type Peak = Readonly<ReturnType<typeof peakOf>>;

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

/** The plan for this process as it is now, with the job's files read. */
export function planProcess(estimate: () => readonly Resources[], size: ProcessSize, cap: number): MemoryPlan {
  // The phases hold on to their MPOs, which must not count as part of the process. So only their peak is kept.
  const peak = peakOf(estimate);
  const plan = planMemory(peak, size, cap);
  if (Math.max(plan.minimum, plan.inMemory + HEADROOM) <= plan.ceiling) return plan;
  // The garbage that reading leaves differs from run to run. Where the cap matters, the plan must not depend on it.
  returnUnusedMemory();
  return planMemory(peak, size, cap);
}

/** The plan that a run of the same job makes at its lowest cap. */
export function tightestPlan({ peak }: MemoryPlan, size: ProcessSize): MemoryPlan {
  returnUnusedMemory();
  return planMemory(peak, size, 0);
}

function planMemory(peak: Peak, size: ProcessSize, cap: number): MemoryPlan {
  const orbitals = size.isModel ? Math.min(size.sites, ORBITALS_LIKE_MODEL) : size.sites;
  const heap = FIXED_GROWTH + orbitals * GROWTH_PER_ORBITAL;
  const outside = footprint() + heap + size.threads * GROWTH_PER_THREAD;
  const arrays = ARRAY_OVERHEAD * peak.inMemory;
  const processWith = (arrayBytes: number): number => outside + HEADROOM + ARRAY_OVERHEAD * arrayBytes;

  // A sum of MPOs is chosen to save memory, so it keeps one sub-Hamiltonian in memory even where the cap allows all.
  const takesTurns = ARRAY_OVERHEAD * peak.byTurns + WORTH_TURNS < arrays;
  const ceiling = takesTurns ? Math.min(cap, processWith(peak.byTurns)) : cap;
  const spare = ceiling - outside - HEADROOM - arrays;

  // Each worker holds a piece and a heap of its own. The main thread then holds no piece.
  const workerBytes = ARRAY_OVERHEAD * peak.piece + WORKER_BYTES + heap;
  const usesWorkers = peak.piece > 0 && orbitals >= LEAST_ORBITALS_FOR_WORKERS;
  const workers = usesWorkers ? Math.max(1, Math.min(size.threads, Math.floor((spare + peak.piece) / workerBytes))) : 1;
  const inMemory = outside + arrays + (workers > 1 ? workers * workerBytes - peak.piece : 0);
  const scratch = spare < 0 ? peak.scratch : 0;
  return { workers, ceiling, inMemory, minimum: processWith(peak.minimum), outside, scratch, peak };
}

/** The most that any phase takes, on top of what those before it keep. */
function peakOf(estimate: () => readonly Resources[]) {
  const peak = { inMemory: LEAST_POOL, minimum: LEAST_POOL, byTurns: 0, scratch: 0, piece: 0, array: 0, buffer: 0 };
  let before = 0;
  for (const { inMemory, minimum, byTurns = inMemory, scratch, piece = 0, longest, kept } of estimate()) {
    peak.inMemory = Math.max(peak.inMemory, before + inMemory);
    peak.minimum = Math.max(peak.minimum, before + minimum);
    peak.byTurns = Math.max(peak.byTurns, peak.minimum, before + byTurns);
    peak.scratch = Math.max(peak.scratch, scratch);
    peak.piece = Math.max(peak.piece, piece);
    peak.array = Math.max(peak.array, longest?.array ?? 0);
    peak.buffer = Math.max(peak.buffer, longest?.buffer ?? 0);
    before += kept;
  }
  return peak;
}

/** A phase that runs while so many more bytes are held. */
export function onTopOf(bytes: number, phase: Resources): Resources {
  const { inMemory, minimum, byTurns = inMemory } = phase;
  return { ...phase, inMemory: inMemory + bytes, minimum: minimum + bytes, byTurns: byTurns + bytes };
}

/** A cap under which another run of the job is accepted, if this one needs so many bytes. */
export function capFor(bytes: number, { outside }: MemoryNeeds): number {
  return bytes + Math.max(FOOTPRINT_SPREAD, SPREAD_SHARE * outside);
}
