import type { Dataset, Group } from "h5wasm/node";
import { InputError } from "./input-error.js";

const CURE = "Write the file with weft_dmrg.write_integrals, or as docs/integrals-hdf5.md describes.";
/** The library's own memory is small, so a large dataset is read in parts of about so many numbers. */
const NUMBERS_PER_READ = 2 ** 21;
const LARGEST_VALUE = 1e12;

/** The numbers of an HDF5 file that a user wrote, each checked as it is read. */
export class Hdf5Source {
  constructor(
    private readonly file: Group,
    private readonly path: string,
  ) {}

  refusal(cause: string, cure = CURE): InputError {
    return new InputError({ file: this.path, cause, cure });
  }

  has(name: string): boolean {
    return this.file.keys().includes(name);
  }

  shapeOf(name: string): readonly number[] {
    return this.dataset(name).shape ?? [];
  }

  /** Refuses any other shape than these, and gives the index of the one that it has. */
  requireShape(name: string, ...shapes: (readonly number[])[]): number {
    const index = shapes.findIndex((shape) => shape.join() === this.shapeOf(name).join());
    if (index >= 0) return index;
    const [has, ...needs] = [this.shapeOf(name), ...shapes].map((shape) => `(${shape.join(", ")})`);
    throw this.refusal(`The dataset \`${name}\` has the shape ${has}, and needs ${needs.join(" or ")}.`);
  }

  /** Passes all the numbers on in order, a part at a time. */
  scan(name: string, receive: (values: ArrayLike<number>, start: number) => void): void {
    const dataset = this.dataset(name);
    const [rows, ...rest] = dataset.shape ?? [];
    const width = rest.reduce((product, length) => product * length, 1);
    const step = Math.ceil(NUMBERS_PER_READ / width);
    for (let row = 0; row < (rows ?? 1); row += step) {
      const part = rows === undefined ? [dataset.value] : dataset.slice([[row, Math.min(rows, row + step)]]);
      const values = part instanceof Float64Array ? part : Float64Array.from(part as ArrayLike<number>, Number);
      const bad = values.findIndex((value) => !(Math.abs(value) <= LARGEST_VALUE));
      if (bad >= 0)
        throw this.refusal(
          `Element ${row * width + bad} of \`${name}\` is ${values[bad]}.`,
          "Check the program that wrote it.",
        );
      receive(values, row * width);
    }
  }

  read(name: string): Float64Array {
    const all = new Float64Array(this.shapeOf(name).reduce((product, length) => product * length, 1));
    this.scan(name, (values, start) => all.set(values, start));
    return all;
  }

  text(name: string): string | undefined {
    const value = name in this.file.attrs ? this.file.attrs[name].value : undefined;
    if (value === undefined || typeof value === "string") return value;
    throw this.refusal(`The attribute \`${name}\` is not text.`);
  }

  whole(name: string, least: number, most: number, fallback?: number): number {
    if (!(name in this.file.attrs) && fallback !== undefined) return fallback;
    const value = name in this.file.attrs ? this.file.attrs[name].value : undefined;
    const number = typeof value === "number" || typeof value === "bigint" ? Number(value) : NaN;
    if (Number.isInteger(number) && number >= least && number <= most) return number;
    throw this.refusal(`The attribute \`${name}\` must be a whole number from ${least} to ${most}.`);
  }

  private dataset(name: string): Dataset {
    const entity = this.has(name) ? this.file.get(name) : null;
    if (!entity || !("value" in entity)) throw this.refusal(`The dataset \`${name}\` is missing.`);
    // HDF5's classes of types: 0 is an integer and 1 a real number.
    if (entity.metadata.type > 1) throw this.refusal(`The dataset \`${name}\` does not hold real numbers.`);
    return entity;
  }
}
