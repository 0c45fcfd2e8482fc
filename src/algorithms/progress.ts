/** The events by which a method reports its progress, and helpers that pass them on. */
import type { DmrgResult, SweepRecord } from "./dmrg/types.js";
import type { TimeRecord } from "./evolution/types.js";

/** One iteration of the orbital optimisation. */
export interface IterationRecord {
  /** Counts the integral transformations after the first. */
  readonly iteration: number;
  /** The weighted average. */
  readonly energy: number;
  /** The norm of the energy's derivatives by the rotations. */
  readonly gradient: number;
  /** The norm of the change in the occupied orbitals that led here. */
  readonly step: number;
  /** False if the energy rose, so that the step was taken back. */
  readonly accepted: boolean;
  readonly seconds: number;
}

/** `entry` counts those under the job's `states` from 0, and `part` names one of several pieces, such as "root 2". `point` is that of a scan. */
export type Progress = { readonly entry?: number; readonly part?: string; readonly point?: string } & (
  | { readonly kind: "activity"; readonly activity: string }
  | {
      readonly kind: "step";
      readonly sweep: number;
      readonly done: number;
      readonly steps: number;
      readonly energy: number;
    }
  | { readonly kind: "sweep"; readonly record: SweepRecord }
  | { readonly kind: "found"; readonly roots: readonly Pick<DmrgResult, "energy" | "converged">[] }
  | { readonly kind: "pieces"; readonly done: number; readonly pieces: number }
  | { readonly kind: "iteration"; readonly record: IterationRecord }
  | { readonly kind: "moment"; readonly time: number; readonly done: number; readonly steps: number }
  | { readonly kind: "time"; readonly record: TimeRecord; readonly steps: number }
);

/** Work that pauses often. Stopping it early frees all that it holds. */
export type Work<Result> = AsyncGenerator<Progress, Result>;

/** Yields `convert` of each value and passes the result on. Stopping it stops the source, which then cleans up. */
export async function* mapped<From, To, Result>(
  source: AsyncGenerator<From, Result> | Generator<From, Result>,
  convert: (value: From) => To,
): AsyncGenerator<To, Result> {
  try {
    for (;;) {
      const next = await source.next();
      if (next.done) return next.value;
      yield convert(next.value);
    }
  } finally {
    await (source as AsyncGenerator<From, unknown>).return(undefined);
  }
}

/** Reports each pause of some work as the same activity. */
export function during<Result>(
  activity: string,
  work: AsyncGenerator<unknown, Result> | Generator<unknown, Result>,
): Work<Result> {
  return mapped(work, () => ({ kind: "activity", activity }));
}

/** A pause costs as much as a small window, so windows that follow each other more quickly share one. */
const PAUSE_MS = 20;

/** Pauses at the first chance, and then from time to time. */
export async function* fromTimeToTime<Result>(
  work: AsyncGenerator<unknown, Result> | Generator<unknown, Result>,
  progress: () => Progress,
): Work<Result> {
  try {
    for (let due = 0; ;) {
      const next = await work.next();
      if (next.done) return next.value;
      if (performance.now() < due) continue;
      yield progress();
      due = performance.now() + PAUSE_MS;
    }
  } finally {
    await (work as AsyncGenerator).return(undefined);
  }
}

export function asPart<Result>(part: string, work: Work<Result>): Work<Result> {
  return mapped(work, (progress) => ({ ...progress, part }));
}

export function inEntry<Result>(entry: number, work: Work<Result>): Work<Result> {
  return mapped(work, (progress) => ({ ...progress, entry }));
}
