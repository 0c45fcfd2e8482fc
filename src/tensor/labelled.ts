import { DenseMatrix } from "./dense-matrix.js";

/** An array by rows, with a letter for each index. All indices have the same range. */
export interface Labelled {
  readonly letters: string;
  readonly data: Float64Array;
}

const letterSet = (letters: string, wanted: (letter: string) => boolean): string =>
  Array.from(letters).filter(wanted).join("");

/**
 * into += factor × source × Π δ. Each of the target's letters is one of the source's, or in a pair of `deltas`, which
 * may also share a letter with the source.
 */
export function addInto(
  into: Labelled,
  source: Labelled,
  size: number,
  factor = 1,
  deltas: readonly string[] = [],
): void {
  const strideIn = ({ letters }: Labelled, group: string): number =>
    Array.from(letters).reduce((stride, letter) => stride * size + Number(group.includes(letter)), 0);
  const groups = [...deltas, ...Array.from(letterSet(source.letters, (letter) => !deltas.join().includes(letter)))];
  const [toStrides, fromStrides] = [into, source].map((array) => groups.map((group) => strideIn(array, group)));
  const visit = (depth: number, to: number, from: number): void => {
    if (depth === groups.length) into.data[to] += factor * source.data[from];
    else for (let i = 0; i < size; i++) visit(depth + 1, to + i * toStrides[depth], from + i * fromStrides[depth]);
  };
  visit(0, 0, 0);
}

/** The sum over the letters that both have. */
export function contracted(a: Labelled, b: Labelled, size: number): Labelled {
  const shared = letterSet(a.letters, (letter) => b.letters.includes(letter));
  const [first, second] = [a, b].map((array) => {
    const own = letterSet(array.letters, (letter) => !shared.includes(letter));
    const matrix = new DenseMatrix(size ** own.length, size ** shared.length);
    addInto({ letters: own + shared, data: matrix.data }, array, size);
    return { own, matrix };
  });
  return { letters: first.own + second.own, data: first.matrix.times(second.matrix.transposed).data };
}
