import { DenseMatrix } from "./dense-matrix.js";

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
    ...Array.from(letterSet(source.letters + into.letters, (letter) => !deltas.join().includes(letter))),
  ];
  const [toStrides, fromStrides] = [into, source].map((array) => groups.map((group) => strideIn(array, group)));
  const counts = groups.map((group) => rangeOf(ranges, group[0]));
  const [target, values] = [into.data, source.data];
  const visit = (depth: number, to: number, from: number): void => {
    const [count = 1, toStride = 0, fromStride = 0] = [counts.at(depth), toStrides.at(depth), fromStrides.at(depth)];
    if (depth < groups.length - 1)
      for (let i = 0; i < count; i++) visit(depth + 1, to + i * toStride, from + i * fromStride);
    else for (let i = 0; i < count; i++) target[to + i * toStride] += factor * values[from + i * fromStride];
  };
  visit(0, 0, 0);
}

/** The sum over the letters that both have. If the letters of a target are given, it is also summed over all that are not `kept`. */
export function contracted(a: Labelled, b: Labelled, ranges: Ranges, kept = a.letters + b.letters): Labelled {
  const shared = letterSet(a.letters, (letter) => b.letters.includes(letter));
  const [first, second] = [a, b].map((array) => {
    const own = letterSet(array.letters, (letter) => kept.includes(letter) && !shared.includes(letter));
    const [rows, columns] = [lengthOf(own, ranges), lengthOf(shared, ranges)];
    if (array.letters === own + shared) return { own, matrix: new DenseMatrix(rows, columns, array.data) };
    if (array.letters === shared + own) return { own, matrix: new DenseMatrix(columns, rows, array.data).transposed };
    const matrix = new DenseMatrix(rows, columns);
    addInto({ letters: own + shared, data: matrix.data }, array, ranges);
    return { own, matrix };
  });
  return { letters: first.own + second.own, data: first.matrix.times(second.matrix.transposed).data };
}
