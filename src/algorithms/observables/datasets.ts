/** Named arrays, which is the form in which results pass from a method to the result file and the summary. */
import { type PackedDensity, slicesOf } from "../../tensor/packed-density.js";

/** An array by rows. A single number has no dimensions. */
export interface Dataset {
  readonly data: Float64Array | Int32Array | readonly string[];
  readonly shape: readonly number[];
  /** A density of three or four electrons is held like this, with no `data`. Only the result file has all its elements. */
  readonly packed?: PackedDensity;
}

/** By name in the result file. */
export type Datasets = Readonly<Record<string, Dataset>>;

/** What the result file says about a dataset in its attributes. */
export interface Meaning {
  readonly formula: string;
  readonly unit?: string;
}

export function scalar(value: number): Dataset {
  return { data: Float64Array.of(value), shape: [] };
}

export function list(data: Dataset["data"]): Dataset {
  return { data, shape: [data.length] };
}

/** An array with `indices` dimensions of `size`, and before them one more if the length calls for it. */
export function cube(data: Float64Array, size: number, indices: number): Dataset {
  const copies = data.length / size ** indices;
  return { data, shape: [...(copies === 1 ? [] : [copies]), ...new Array<number>(indices).fill(size)] };
}

export function inSlices(packed: PackedDensity): Dataset {
  return { data: new Float64Array(0), shape: new Array<number>(2 * packed.electrons).fill(packed.orbitals), packed };
}

/** The same dataset with all its elements in `data`. */
export function unpacked(dataset: Dataset): Dataset {
  const { shape, packed } = dataset;
  if (packed === undefined) return dataset;
  const data = new Float64Array(packed.orbitals ** shape.length);
  let filled = 0;
  for (const slice of slicesOf(packed)) {
    data.set(slice, filled);
    filled += slice.length;
  }
  return { data, shape };
}

/** Reads datasets as plain values. A dataset that is absent gives undefined. */
export class DatasetReader {
  constructor(private readonly datasets: Partial<Datasets>) {}

  /** A number, a list or a list of rows, as the dataset's shape has it. */
  value(name: string): number | number[] | number[][] | undefined {
    const indices = this.datasets[name]?.shape.length;
    return indices === 2 ? this.rows(name) : indices === 1 ? this.numbers(name) : this.numbers(name)?.[0];
  }

  /** The values of all datasets in a folder, by name. */
  folder(name: string): object | undefined {
    const paths = Object.keys(this.datasets).filter((path) => path.startsWith(`${name}/`));
    const entries = paths.map((path) => [path.slice(name.length + 1), this.value(path)] as const);
    return paths.length > 0 ? Object.fromEntries(entries) : undefined;
  }

  numbers(name: string): number[] | undefined {
    const data = this.datasets[name]?.data;
    return data && Array.from(data as ArrayLike<number>);
  }

  texts(name: string): readonly string[] | undefined {
    return this.datasets[name]?.data as readonly string[] | undefined;
  }

  /** The rows of a matrix, or none if it is absent. */
  rows(name: string): number[][] {
    const { data = [], shape: [length, width] = [0, 0] } = this.datasets[name] ?? {};
    return Array.from({ length }, (_, row) => Array.from(data.slice(row * width, (row + 1) * width) as Float64Array));
  }
}
