import { formatBytes } from "../io/bytes.js";
import { InputError } from "../io/input-error.js";
import { WRITER_BYTES } from "../io/result/writer.js";
import { estimateResources } from "../methods/dmrg/index.js";
import type { Grant } from "./grants.js";
import type { ResolvedJob } from "./resolve.js";

/** Bytes of the whole process, but for `budget` and `scratch`. */
export interface MemoryPlan {
  /** With nothing on scratch. */
  readonly inMemory: number;
  /** With all on scratch that can be. */
  readonly minimum: number;
  /** What the engine's arrays may take under the cap. */
  readonly budget: number;
  /** At most; 0 if all fits under the cap. */
  readonly scratch: number;
  readonly flops: number;
  /** Whether the result's writer can be held beside the calculation at no cost that matters. */
  readonly isSmall: boolean;
}

const MIB = 2 ** 20;
/** What the process gains outside the engine's arrays: the JavaScript heap, compiled code, LAPACK. */
const FIXED_GROWTH = 32 * MIB;
const GROWTH_PER_THREAD = 4 * MIB;
/** Of the engine's arrays, for rounding to pages and for the copy of the state that a checkpoint takes. */
const ARRAY_OVERHEAD = 1.05;

/** `footprint` is the resident size of the process now, with the integrals read. */
export function planMemory(resolved: ResolvedJob, cap: Grant, threads: number, footprint: number): MemoryPlan {
  const { integrals, calculations } = resolved;
  const estimates = calculations.map(({ target, settings }) => estimateResources(integrals, target, settings));
  const largest = (key: "inMemory" | "minimum" | "scratch") => Math.max(...estimates.map((each) => each[key]));
  const outside = footprint + FIXED_GROWTH + threads * GROWTH_PER_THREAD;
  const arrays = ARRAY_OVERHEAD * largest("inMemory");
  const isSmall = arrays < WRITER_BYTES && outside + arrays + WRITER_BYTES <= cap.amount;
  const inMemory = outside + (isSmall ? arrays + WRITER_BYTES : Math.max(arrays, WRITER_BYTES));
  return {
    isSmall,
    inMemory,
    minimum: outside + Math.max(ARRAY_OVERHEAD * largest("minimum"), WRITER_BYTES),
    budget: Math.floor((cap.amount - outside) / ARRAY_OVERHEAD),
    scratch: inMemory > cap.amount ? largest("scratch") : 0,
    flops: estimates.reduce((sum, { flops }) => sum + flops, 0),
  };
}

export function requireMemory({ minimum, inMemory }: MemoryPlan, cap: Grant, file: string): void {
  if (minimum <= cap.amount) return;
  // The footprint differs a little from run to run, and the amount that is named must be enough.
  const [least, most] = [minimum, inMemory].map((bytes) => formatBytes(bytes + 8 * MIB));
  throw new InputError({
    file,
    cause: `The job needs at least ${least} of memory (${most} to need no scratch), but ${cap.source} allows ${formatBytes(cap.amount)}.`,
    cure: "Allow more memory, or lower the bond dimension.",
  });
}
