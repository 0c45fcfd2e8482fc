import { allocate, allocateZeros, release } from "../kernel/index.js";
import { DenseMatrix } from "./dense-matrix.js";
import { builder, left, output, runOnce } from "./planning.js";

/** An array by rows, with a letter for each index. A letter that stands twice picks a diagonal. */
export interface Labelled {
  readonly letters: string;
  readonly data: Float64Array;
}

/** The range of all indices, or that of each letter. */
export type Ranges = number | ((letter: string) => number);

const rangeOf = (ranges: Ranges, letter: string): number => (typeof ranges === "number" ? ranges : ranges(letter));

export const lengthOf = (letters: string, ranges: Ranges): number =>
  Array.from(letters).reduce((length, letter) => length * rangeOf(ranges, letter), 1);

const letterSet = (letters: string, wanted: (letter: string) => boolean): string =>
  [...new Set(letters)].filter(wanted).join("");

/** One index of a sum: its range, and its strides in the target and in the source. */
type Axis = { readonly count: number; readonly to: number; readonly from: number };

const NO_AXIS: Axis = { count: 1, to: 0, from: 0 };

/**
 * into += factor × source × Π δ. A letter that only the source has is summed over, and one that only the target has takes
 * all its values. A pair of `deltas` may share letters with either.
 */
export function addInto(
  into: Labelled,
  source: Labelled,
  ranges: Ranges,
  factor = 1,
  deltas: readonly string[] = [],
): void {
  const strideIn = ({ letters }: Labelled, group: string): number =>
    Array.from(letters).reduce(
      (stride, letter) => stride * rangeOf(ranges, letter) + Number(group.includes(letter)),
      0,
    );
  const groups = [
    ...deltas,
    ...Array.from(letterSet(into.letters + source.letters, (letter) => !deltas.join().includes(letter))),
  ];
  const axes = groups.map((group): Axis => ({
    count: rangeOf(ranges, group[0]),
    to: strideIn(into, group),
    from: strideIn(source, group),
  }));
  const take = (...wishes: ((axis: Axis) => boolean)[]): Axis => {
    const at = wishes.map((wish) => axes.findLastIndex(wish)).find((index) => index >= 0);
    return at === undefined ? NO_AXIS : axes.splice(at, 1)[0];
  };
  // A task of the kernel has three indices. Its columns are adjacent in the target, and its rows in the source if they can be.
  const columns = take(({ to }) => to === 1);
  const rows = take(
    ({ to, from }) => to > 0 && from === 1,
    ({ to }) => to > 0,
  );
  const stack = take(() => true);
  const visit = (depth: number, to: number, from: number): void => {
    const axis = axes.at(depth);
    if (axis) for (let i = 0; i < axis.count; i++) visit(depth + 1, to + i * axis.to, from + i * axis.from);
    else {
      output.set(0, to, rows.to, 1, stack.to);
      builder.add(
        output,
        left.set(1, from, rows.from, columns.from, stack.from),
        rows.count,
        columns.count,
        stack.count,
        factor,
        true,
      );
    }
  };
  runOnce([into.data, source.data], () => visit(0, 0, 0));
}

/** into += factor × a × b × Π δ, summed over the letters that both have, and over any that the target and the deltas lack. */
export function addContraction(
  into: Labelled,
  a: Labelled,
  b: Labelled,
  ranges: Ranges,
  factor = 1,
  deltas: readonly string[] = [],
): void {
  const kept = into.letters + deltas.join("");
  const shared = letterSet(a.letters, (letter) => b.letters.includes(letter));
  const copies: Float64Array[] = [];
  const [first, second] = [a, b].map((array) => {
    const own = letterSet(array.letters, (letter) => kept.includes(letter) && !shared.includes(letter));
    const [rows, columns] = [lengthOf(own, ranges), lengthOf(shared, ranges)];
    if (array.letters === own + shared) return { own, matrix: new DenseMatrix(rows, columns, array.data) };
    const data = array.letters === shared + own ? array.data : allocateZeros(rows * columns);
    if (data !== array.data) {
      copies.push(data);
      addInto({ letters: shared + own, data }, array, ranges);
    }
    return { own, matrix: new DenseMatrix(columns, rows, data).transposed };
  });
  // The product is faster with its longer side along the rows of the result.
  const [short, long] = first.matrix.rows <= second.matrix.rows ? [first, second] : [second, first];
  const product = new DenseMatrix(short.matrix.rows, long.matrix.rows, allocate(short.matrix.rows * long.matrix.rows));
  product.addProduct(short.matrix, long.matrix.transposed, 1, false);
  addInto(into, { letters: short.own + long.own, data: product.data }, ranges, factor, deltas);
  [product.data, ...copies].forEach(release);
}
