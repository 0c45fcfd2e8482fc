import { formatBytes } from "../io/bytes.js";
import { InputError } from "../io/input-error.js";
import { memoryUsage, setMemoryLimit } from "../kernel/index.js";
import { estimateResources } from "../methods/dmrg/index.js";
import { estimatePt } from "../methods/perturbation/resources.js";
import { estimateScf } from "../methods/scf/resources.js";
import type { Team } from "../parallel/team.js";
import type { Disk } from "../sweep/disk.js";
import type { Storage } from "../sweep/environment-store.js";
import { returnUnusedMemory } from "./garbage.js";
import type { Grant } from "./grants.js";
import { measuredBytes } from "./measure-request.js";
import type { ResolvedModel } from "./model/resolve.js";
import { type ResolvedJob, rootsOf } from "./resolve.js";

/** Sizes are in bytes, and `inMemory` and `minimum` are of the whole process. */
export interface MemoryPlan {
  /** With nothing on scratch. */
  readonly inMemory: number;
  /** With all on scratch that can be. */
  readonly minimum: number;
  /** The part that is not the engine's arrays. */
  readonly outside: number;
  /** At most; 0 if all fits under the cap. */
  readonly scratch: number;
  readonly flops: number;
  readonly tasks: number;
  /** How many pieces of perturbation theory are worked on at once. */
  readonly workers: number;
  /** What the process keeps within: the cap, or less where sub-Hamiltonians take turns in memory. */
  readonly ceiling: number;
}

export type MemoryNeeds = Pick<MemoryPlan, "inMemory" | "minimum" | "outside">;
type MeasuredBytes = ReturnType<typeof measuredBytes>;

const MIB = 2 ** 20;
// What the process gains outside the engine's arrays, fitted to runs of 10 to 42 orbitals. Most is JavaScript's heap.
const FIXED_GROWTH = 8 * MIB;
const GROWTH_PER_ORBITAL = 3 * MIB;
/** A model's operators are few, so however long it is, its heap grows no more than a molecule's of this size. */
const ORBITALS_LIKE_MODEL = 30;
const GROWTH_PER_THREAD = 4 * MIB;
/** A thread that works on pieces has a heap of its own. For fewer orbitals it takes longer to start than it saves. */
const WORKER_BYTES = 96 * MIB;
const LEAST_ORBITALS_FOR_WORKERS = 7;
/** Kept free under the cap, since the heap grows by leaps between two looks at it. */
const HEADROOM = 24 * MIB;
/** The growth outside the engine's arrays that is worth a collection of garbage, when memory is short. */
const MOST_GARBAGE = 8 * MIB;
/** Of the engine's arrays, for rounding to pages and for the copy of the state that a checkpoint takes. */
const ARRAY_OVERHEAD = 1.05;

/** A look at the resident size costs as much as a small step. With so much to spare, one in so many milliseconds will do. */
const [AMPLE_BYTES, AMPLE_MS] = [512 * MIB, 50];

/** Sub-Hamiltonians take turns in memory only where that saves more than this. */
const WORTH_TURNS = 64 * MIB;

/** The footprint differs from run to run, and an amount that is named to the user must be enough for the next. */
export const FOOTPRINT_SPREAD = 8 * MIB;

/** `footprint` is the resident size of the process now, with the integrals read. */
export function planMemory(
  resolved: ResolvedJob | ResolvedModel,
  cap: Grant,
  { threads, ranks }: { readonly threads: number; readonly ranks: number },
  footprint: number,
): MemoryPlan {
  const molecule = "integrals" in resolved ? resolved : undefined;
  const orbitals = molecule?.integrals.orbitals ?? Math.min(resolved.orbitals.total, ORBITALS_LIKE_MODEL);
  const own = molecule?.calculations.map(({ target, settings }) =>
    estimateResources(molecule.integrals, target, settings, ranks),
  );
  const estimates = [...(own ?? []), ...resolved.resources];
  const corrections =
    molecule?.calculations.flatMap((each) => (molecule.pt ? estimatePt(molecule.pt, molecule.integrals, each) : [])) ??
    [];
  const largest = (key: "inMemory" | "minimum" | "scratch") =>
    Math.max(...[...estimates, ...corrections].map((each) => each[key]));
  const work = (key: "flops" | "tasks") =>
    scf.runs * estimates.reduce((sum, each) => sum + each[key], 0) +
    corrections.reduce((sum, each) => sum + each[key], 0);
  const measured = measuredBytes(
    resolved.measure,
    "model" in resolved
      ? rootsOf(resolved.calculations).map(() => ({ electrons: 0, twiceSpin: 0 }))
      : rootsOf(resolved.calculations),
  );
  const outside = footprint + growth(orbitals, threads) + measured.all;
  const turning = molecule?.scf ?? molecule?.rotation;
  const scf = turning ? estimateScf(turning) : { held: 0, passing: 0, flops: 0, runs: 1 };
  const arrays = ARRAY_OVERHEAD * (scf.held + Math.max(scf.passing, largest("inMemory")));
  const turns = Math.max(
    ...[...estimates, ...corrections].map((each) => Math.max(each.minimum, each.byTurns ?? each.inMemory)),
  );
  const inTurns = ARRAY_OVERHEAD * (scf.held + Math.max(scf.passing, turns));
  const ceiling = Math.min(cap.amount, inTurns + WORTH_TURNS < arrays ? outside + HEADROOM + inTurns : Infinity);
  const room = ceiling - outside - HEADROOM;
  const piece = Math.max(0, ...corrections.map((each) => each.piece));
  const worker = ARRAY_OVERHEAD * piece + WORKER_BYTES + growth(orbitals, 0);
  const fitting = piece > 0 && orbitals >= LEAST_ORBITALS_FOR_WORKERS ? (room - arrays + piece) / worker : 0;
  const workers = Math.max(1, Math.min(threads, Math.floor(fitting)));
  const peak = arrays + (workers > 1 ? workers * worker - piece : 0);
  return {
    workers,
    ceiling,
    inMemory: outside + peak,
    minimum: outside + HEADROOM + ARRAY_OVERHEAD * (scf.held + Math.max(scf.passing, largest("minimum"))),
    outside,
    scratch: arrays > room ? largest("scratch") : 0,
    flops: scf.flops + work("flops"),
    tasks: work("tasks"),
  };
}

/** For measuring states that are in memory already. Their environments go to scratch as far as they must. */
export function planMeasuring(orbitals: number, threads: number, measured: MeasuredBytes): MemoryNeeds {
  const outside = process.memoryUsage.rss() + growth(orbitals, threads) + measured.all;
  const minimum = outside + HEADROOM;
  return { outside, minimum, inMemory: minimum };
}

function growth(orbitals: number, threads: number): number {
  return FIXED_GROWTH + orbitals * GROWTH_PER_ORBITAL + threads * GROWTH_PER_THREAD;
}

export function requireMemory({ minimum, inMemory }: MemoryNeeds, cap: Grant, file: string): void {
  if (minimum <= cap.amount) return;
  const [least, most] = [minimum, Math.max(minimum, inMemory + HEADROOM)].map((bytes) =>
    formatBytes(bytes + FOOTPRINT_SPREAD),
  );
  throw new InputError({
    file,
    cause: `The job needs at least ${least} of memory (${most} to need no scratch), but ${cap.source} allows ${formatBytes(cap.amount)}.`,
    cure: "Allow more memory, or lower the bond dimension.",
  });
}

/**
 * The engine's storage, with a budget that shrinks whenever the rest of the process outgrows its estimate. Where that
 * would cost the engine room, garbage is collected first.
 */
export function cappedStorage(disk: Disk, plan: MemoryNeeds, ceiling: number, team?: Team): Storage {
  const measure = (): number => process.memoryUsage.rss() - memoryUsage().resident;
  const arrays = plan.inMemory - plan.outside;
  let { outside } = plan;
  const refresh = (): number => {
    let now = measure();
    if (now > outside + MOST_GARBAGE && now + arrays + HEADROOM > ceiling) {
      returnUnusedMemory();
      outside = Math.max(plan.outside, (now = measure()));
    }
    const budget = Math.max(0, Math.floor((ceiling - Math.max(outside, now) - HEADROOM) / ARRAY_OVERHEAD));
    setMemoryLimit(budget);
    return budget;
  };
  let [budget, due] = [refresh(), 0];
  return {
    disk,
    team,
    get budget() {
      if (budget > arrays + AMPLE_BYTES && performance.now() < due) return budget;
      [budget, due] = [refresh(), performance.now() + AMPLE_MS];
      return budget;
    },
  };
}
