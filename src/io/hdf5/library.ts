/** The HDF5 library, which reads whatever another program or an earlier weft has written. */
import type * as H5 from "h5wasm/node";

let loading: Promise<typeof H5> | undefined;

/** The library takes longer to load than a small job takes to run, so only code that needs it asks for it. */
export function loadHdf5(): Promise<typeof H5> {
  loading ??= import("h5wasm/node").then(async (library) => {
    const module = await library.ready;
    // By default it prints its errors and carries on.
    module.activate_throwing_error_handler();
    // When it fails to read text, it still frees the pointers in its buffer, so a new buffer must hold none.
    const allocate = module._malloc.bind(module);
    module._malloc = (bytes: number): number => {
      const start = allocate(bytes);
      if (start !== 0) module.HEAPU8.fill(0, start, start + bytes);
      return start;
    };
    return library;
  });
  return loading;
}

/** The cause in one line, from the stack of calls that HDF5 reports. */
function reasonOf(error: unknown): string {
  const text = error instanceof Error ? error.message : String(error);
  const system = /error message = '([^']+)'/.exec(text)?.[1];
  const innermost = [...text.matchAll(/^\s*#\d+: .*?\(\): (.*)$/gm)].at(-1)?.[1];
  return system?.toLowerCase() ?? innermost ?? (text || "HDF5 gives no reason");
}

export interface Hdf5Entry {
  readonly kind: "group" | "numbers" | "text" | "other";
  /** Of a group. */
  readonly members: readonly string[];
  /** Of a dataset. */
  readonly shape: readonly number[];
}

/** The start and end along each of the leading dimensions. */
export type Ranges = [number, number][];

/** HDF5's classes of types by their numbers: integer, real, time and string. */
const KINDS: readonly Hdf5Entry["kind"][] = ["numbers", "numbers", "other", "text"];

export type Method = "open" | "describe" | "attribute" | "values" | "close";

export interface Request {
  readonly method: Method;
  readonly args: readonly unknown[];
}

export type Answer = { readonly value: unknown } | { readonly failure: string };

/** Reads one file. Requests and answers are plain data, so that they can pass between processes. */
export class Reader {
  private file: H5.File | undefined;

  constructor(private readonly library: typeof H5) {}

  answer({ method, args }: Request): Answer {
    try {
      return { value: Reflect.apply(this[method], this, args) };
    } catch (error) {
      return { failure: reasonOf(error) };
    }
  }

  open(path: string): void {
    this.file = new this.library.File(path, "r");
  }

  describe(path: string): Hdf5Entry {
    const entity = this.find(path);
    if ("keys" in entity) return { kind: "group", members: entity.keys(), shape: [] };
    if (!("slice" in entity)) return { kind: "other", members: [], shape: [] };
    return { kind: KINDS[entity.metadata.type] ?? "other", members: [], shape: entity.shape ?? [] };
  }

  /** Undefined where there is none. */
  attribute(path: string, name: string): unknown {
    const entity = this.find(path);
    return "attrs" in entity && Object.hasOwn(entity.attrs, name) ? entity.get_attribute(name, false) : undefined;
  }

  /** By rows. A single value is in a list, or a typed array if its type has one. */
  values(path: string, ranges: Ranges): ArrayLike<unknown> {
    const dataset = this.find(path) as H5.Dataset;
    if (ranges.length > 0) return dataset.slice(ranges) as ArrayLike<unknown>;
    const { value, dtype } = dataset;
    if (typeof value === "object" && value !== null) return value as ArrayLike<unknown>;
    return dtype === "<i" ? Int32Array.of(Number(value)) : dtype === "<d" ? Float64Array.of(Number(value)) : [value];
  }

  close(): void {
    this.file?.close();
  }

  private find(path: string): H5.Entity {
    const entity = path === "/" ? this.file : this.file?.get(path);
    if (!entity) throw new Error(`${path} is missing`);
    return entity;
  }
}
