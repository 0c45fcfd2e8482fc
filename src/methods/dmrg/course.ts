import type { Tally } from "./optimizer.js";
import type { Phase } from "./schedule.js";
import type { DmrgResult, SweepRecord } from "./types.js";

/** How far the optimisation of one irrep has come. */
export interface Course {
  readonly history: readonly SweepRecord[];
  readonly phase: Phase | "settled" | "exhausted";
  /** What the sweep in hand has found, if one has begun. */
  readonly tally: Tally | undefined;
  readonly escapes: number;
}

/** The `progress` of a snapshot. */
export interface Bookmark {
  readonly course: Course;
  /** The centre tensors of the roots after the first. */
  readonly rivals: readonly Float64Array[];
  /** With `irrep: lowest`: the irreps that are still to run, and the best of those that have. */
  readonly waiting: readonly number[];
  readonly best: DmrgResult | undefined;
}

const ARRAY_TYPES = { Float64Array, Int32Array };

interface EncodedArray {
  readonly arrayType: keyof typeof ARRAY_TYPES;
  readonly base64: string;
}

function isEncodedArray(value: unknown): value is EncodedArray {
  return typeof value === "object" && value !== null && "arrayType" in value;
}

export function writeBookmark(bookmark: Bookmark): string {
  return JSON.stringify(bookmark, (_key, value: unknown) => {
    if (!(value instanceof Float64Array || value instanceof Int32Array)) return value;
    const base64 = Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64");
    return { arrayType: value instanceof Float64Array ? "Float64Array" : "Int32Array", base64 } satisfies EncodedArray;
  });
}

export function readBookmark(text: string): Bookmark {
  return JSON.parse(text, (_key, value: unknown) =>
    isEncodedArray(value)
      ? new ARRAY_TYPES[value.arrayType](new Uint8Array(Buffer.from(value.base64, "base64")).buffer)
      : value,
  ) as Bookmark;
}
