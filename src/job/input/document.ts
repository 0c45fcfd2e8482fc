/** A job before validation, which knows the line of each value, so that a refusal can point at it. */
import { InputError } from "../../runtime/errors.js";

export type KeyPath = readonly (string | number)[];

/** Where a value was given: a line of a file, or an option of the command. */
export interface SourceLocation {
  readonly file: string;
  readonly line?: number;
}

/** What a job tells its user without refusing. */
export interface Remarks {
  readonly note: (message: string) => void;
  readonly warn: (message: string) => void;
}

/** Makes the error about a key below some path: what is wrong, and what to do about it. */
export type Refusal = (key: KeyPath | KeyPath[number], cause: string, cure: string) => InputError;

export type Mapping = Record<string, unknown>;

export function isMapping(value: unknown): value is Mapping {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The mapping has no prototype, so that a key such as `__proto__` is only an unknown key. */
export function emptyMapping(): Mapping {
  return Object.create(null) as Mapping;
}

export class JobDocument {
  value: unknown;
  private readonly places = new Map<string, SourceLocation>();

  /** `name` is for messages, and paths in the job are relative to `folder`. */
  constructor(
    readonly name: string,
    readonly folder: string,
  ) {}

  record(path: KeyPath, place: SourceLocation): void {
    this.places.set(placeKey(path), place);
  }

  /** Forgets the value at `path` and all inside it. */
  forget(path: KeyPath): void {
    const prefix = placeKey(path);
    for (const key of this.places.keys()) if (key.startsWith(prefix)) this.places.delete(key);
  }

  /** Where the value at `path` was given, or else the nearest value that encloses it. */
  placeOf(path: KeyPath): SourceLocation {
    for (let length = path.length; length > 0; length--) {
      const place = this.places.get(placeKey(path.slice(0, length)));
      if (place) return place;
    }
    return { file: this.name };
  }

  valueAt(path: KeyPath): unknown {
    return path.reduce((node: unknown, key) => (node as Mapping | undefined)?.[key], this.value);
  }

  error(path: KeyPath, cause: string, cure: string): InputError {
    return new InputError({ ...this.placeOf(path), cause, cure });
  }

  refusalUnder(...path: KeyPath): Refusal {
    return (key, cause, cure) => this.error([path, key].flat(), cause, cure);
  }
}

/** The path of the first key that is set, in a table such as `{ "dmrg.refine": dmrg.refine }`. */
export function firstSetKey(table: Mapping): KeyPath | undefined {
  return Object.keys(table)
    .find((path) => table[path])
    ?.split(".");
}

/** `states` may be one mapping or a list, so both spellings of the first state's keys share their places. */
function placeKey(path: KeyPath): string {
  const single = path[0] === "states" && typeof path[1] === "string";
  return (single ? ["states", 0, ...path.slice(1)] : path).map((key) => `${key}\n`).join("");
}

/** A user's value, short enough and plain enough for a message. */
export function quote(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "a mapping";
  const text = String(value);
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

/** A list of numbers for a message. A long one is cut down to its ends. */
export function abridged(values: readonly number[]): string {
  return values.length > 5 ? `${values.slice(0, 3).join(", ")}, ..., ${values.at(-1)}` : values.join(", ");
}
