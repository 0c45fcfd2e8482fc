/** Checks of the library's arguments, for callers whom no compiler checks. The job's schema checks all the rest. */
import type { RunOptions } from "../job/run.js";
import { InputError } from "../runtime/errors.js";

/** The type of each option that every calculation takes. */
const OPTION_TYPES = {
  threads: "number",
  memory: "number",
  scratch: "string",
  device: "number or string",
  deviceMemory: "number",
  deviceShare: "number",
  signal: "object",
  onEvent: "function",
};

/** These mean the same as for `runJob`, but a calculation that is stopped leaves no checkpoint. */
export type CalculationOptions = Pick<RunOptions, keyof typeof OPTION_TYPES>;

/** An array with several indices: flat with the last index running fastest, or nested. */
export type NumberArray = ArrayLike<number> | readonly NumberArray[];

export function inputError(cause: string, cure: string): InputError {
  return new InputError({ cause, cure });
}

export function requireKeys(value: unknown, name: string, known: readonly string[]): void {
  const keys = `The keys here are ${known.join(", ")}.`;
  if (Object.prototype.toString.call(value) !== "[object Object]")
    throw inputError(`\`${name}\` is not a plain object.`, keys);
  const unknown = Object.keys(value as object).find((key) => !known.includes(key));
  if (unknown !== undefined) throw inputError(`Unknown key "${unknown}" in \`${name}\`.`, keys);
}

/** `more` are the keys of one function's own options. */
export function requireOptions(options: CalculationOptions, ...more: string[]): void {
  requireKeys(options, "options", [...Object.keys(OPTION_TYPES), ...more]);
  if (options.signal !== undefined && !(options.signal instanceof AbortSignal))
    throw inputError("`signal` is no AbortSignal.", "Give the `signal` of an AbortController.");
  for (const [key, type] of Object.entries(OPTION_TYPES)) {
    const found = typeof options[key as keyof CalculationOptions];
    if (found !== "undefined" && !type.split(" or ").includes(found))
      throw inputError(`\`${key}\` is of type ${found}.`, `Give a ${type}.`);
  }
}

export function finiteNumber(value: unknown, name: string): number {
  if (typeof value === "number" && Number.isFinite(value)) return value;
  const found = typeof value === "string" ? `"${value}"` : String(value);
  throw inputError(`\`${name}\` has ${found}.`, "Give finite numbers.");
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

/** The number of rows of a square matrix. */
export function sizeOfMatrix(matrix: unknown, name: string): number {
  const size = isList(matrix) ? (isList(matrix[0]) ? matrix.length : Math.sqrt(matrix.length)) : 0;
  if (Number.isInteger(size) && size > 0) return size;
  throw inputError(`\`${name}\` is not a square matrix.`, "Give N × N numbers, flat or as a list of rows.");
}

/** A flat copy of an array whose `indices` indices each have `size` values. */
export function flatArray(array: unknown, name: string, size: number, indices: number): Float64Array {
  const shape = new Array<number>(indices).fill(size).join(" × ");
  const misfit = () => inputError(`\`${name}\` does not have the shape ${shape}.`, "Give it so, flat or nested.");
  // The shape of the outermost list is checked before anything large is allocated.
  if (!isList(array) || array.length !== (isList(array[0]) ? size : size ** indices)) throw misfit();
  const flat = new Float64Array(size ** indices);
  let next = 0;
  const copy = (part: unknown, depth: number): void => {
    const isNested = isList(part) && depth > 1 && isList(part[0]);
    if (!isList(part) || part.length !== (isNested ? size : size ** depth)) throw misfit();
    for (let i = 0; i < part.length; i++) {
      if (isNested) copy(part[i], depth - 1);
      else flat[next++] = finiteNumber(part[i], name);
    }
  };
  copy(array, indices);
  return flat;
}
