import { InputError } from "../../runtime/errors.js";
import type { Hdf5Entry } from "./library.js";
import { type Hdf5File, partsOf } from "./read.js";

const CURE = "Write the file with weft_dmrg.write_integrals, or as docs/reference/integrals-hdf5.md describes.";
const LARGEST_VALUE = 1e12;

/** The numbers of an HDF5 file that a user wrote, each checked as it is read. */
export class Hdf5Source {
  private constructor(
    private readonly file: Hdf5File,
    private readonly path: string,
    private readonly entries: ReadonlyMap<string, Hdf5Entry>,
  ) {}

  static async of(file: Hdf5File, path: string): Promise<Hdf5Source> {
    const entries = new Map<string, Hdf5Entry>();
    for (const name of (await file.describe("/")).members) entries.set(name, await file.describe(name));
    return new Hdf5Source(file, path, entries);
  }

  refusal(cause: string, cure = CURE): InputError {
    return new InputError({ file: this.path, cause, cure });
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  shapeOf(name: string): readonly number[] {
    return this.dataset(name).shape;
  }

  /** Refuses any other shape than these, and gives the index of the one that it has. */
  requireShape(name: string, ...shapes: (readonly number[])[]): number {
    const index = shapes.findIndex((shape) => shape.join() === this.shapeOf(name).join());
    if (index >= 0) return index;
    const [has, ...needs] = [this.shapeOf(name), ...shapes].map((shape) => `(${shape.join(", ")})`);
    throw this.refusal(`The dataset \`${name}\` has the shape ${has}, and needs ${needs.join(" or ")}.`);
  }

  /** Passes all the numbers on in order, a part at a time. */
  async scan(name: string, receive: (values: ArrayLike<number>, start: number) => void): Promise<void> {
    let start = 0;
    for (const ranges of partsOf(this.shapeOf(name))) {
      const part = await this.file.values(name, ranges);
      const values = part instanceof Float64Array ? part : Float64Array.from(part, Number);
      const bad = values.findIndex((value) => !(Math.abs(value) <= LARGEST_VALUE));
      if (bad >= 0)
        throw this.refusal(
          `Element ${start + bad} of \`${name}\` is ${values[bad]}.`,
          "Check the program that wrote it.",
        );
      receive(values, start);
      start += values.length;
    }
  }

  async read(name: string): Promise<Float64Array> {
    const all = new Float64Array(this.shapeOf(name).reduce((product, length) => product * length, 1));
    await this.scan(name, (values, start) => all.set(values, start));
    return all;
  }

  async text(name: string): Promise<string | undefined> {
    const value = await this.file.attribute("/", name);
    if (value === undefined || typeof value === "string") return value;
    throw this.refusal(`The attribute \`${name}\` is not text.`);
  }

  async whole(name: string, least: number, most: number, fallback?: number): Promise<number> {
    const value = await this.file.attribute("/", name);
    if (value === undefined && fallback !== undefined) return fallback;
    const number = typeof value === "number" || typeof value === "bigint" ? Number(value) : NaN;
    if (Number.isInteger(number) && number >= least && number <= most) return number;
    throw this.refusal(`The attribute \`${name}\` must be a whole number from ${least} to ${most}.`);
  }

  private dataset(name: string): Hdf5Entry {
    const entry = this.entries.get(name);
    if (!entry || entry.kind === "group") throw this.refusal(`The dataset \`${name}\` is missing.`);
    if (entry.kind !== "numbers") throw this.refusal(`The dataset \`${name}\` does not hold real numbers.`);
    return entry;
  }
}
