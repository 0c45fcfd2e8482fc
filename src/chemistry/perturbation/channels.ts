/**
 * The contracted functions fall into channels, between which they have no overlap: by class, by the irrep of their active
 * part, and by their sign when two core or two virtual orbitals are exchanged. In a channel, the coefficients are a matrix
 * with a row for each set of core and virtual orbitals, and all rows have the same overlap matrix.
 */
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { lengthOf } from "../../tensor/labelled.js";
import { activeLetters, type Amplitudes, firstOrbital, type OrbitalCounts, PRODUCTS, spaceOf } from "./excitations.js";
import { CLASS_NAMES, type ClassName } from "./types.js";

type Orbitals = OrbitalCounts & { readonly irreps: readonly number[] };

/** One of a class's products, with the orbitals of its active letters. */
export interface ActivePart {
  readonly product: number;
  readonly orbitals: readonly number[];
}

/** The places in a class's name of the letters that can be exchanged. */
export const likePairs = (name: ClassName): number[] =>
  ["ij", "ab"].map((pair) => name.indexOf(pair)).filter((at) => at >= 0);

export class Channel {
  readonly columns: readonly ActivePart[];
  /** For each row, the number of its core and virtual orbitals among all tuples of them. Of two like ones, the first is not the lower. */
  readonly rows: Int32Array;
  /** Where each column lies in the class's array, for the first tuple. */
  private readonly offsets: Int32Array;
  private readonly ranges: readonly number[];

  constructor(
    readonly name: ClassName,
    readonly sign: number,
    irrep: number,
    private readonly orbitals: Orbitals,
  ) {
    const { active, irreps } = orbitals;
    const irrepOf = (tuple: readonly number[]): number => tuple.reduce((product, p) => product ^ irreps[p], 0);
    const rangeOf = (letter: string): number => orbitals[spaceOf(letter)];
    const [tuples, parts] = [lengthOf(name, rangeOf), active ** activeLetters(name).length];
    this.ranges = Array.from(name, rangeOf);

    const [columns, offsets, rows]: [ActivePart[], number[], number[]] = [[], [], []];
    for (let at = 0; at < PRODUCTS[name].length * parts; at++) {
      const own = digitsOf(at % parts, Array.from(activeLetters(name), rangeOf));
      if (irrepOf(own) !== irrep) continue;
      const product = Math.floor(at / parts);
      columns.push({ product, orbitals: own });
      offsets.push(product * tuples * parts + (at % parts));
    }
    const [pairs, firsts] = [likePairs(name), Array.from(name, (letter) => firstOrbital(orbitals, letter))];
    const addRows = (place: number, before: number, missing: number): void => {
      const range = this.ranges[place];
      const end = pairs.includes(place - 1) ? (before % range) + (sign > 0 ? 1 : 0) : range;
      for (let p = 0; p < end; p++) {
        const rest = missing ^ irreps[firsts[place] + p];
        if (place + 1 < name.length) addRows(place + 1, before * range + p, rest);
        else if (rest === 0) rows.push(before * range + p);
      }
    };
    if (columns.length > 0) addRows(0, 0, irrep);
    [this.columns, this.offsets, this.rows] = [columns, Int32Array.from(offsets), Int32Array.from(rows)];
  }

  /** The core and virtual orbitals of a tuple, in the order of the class's name. */
  orbitalsOf(tuple: number): number[] {
    const digits = digitsOf(tuple, this.ranges);
    for (let place = 0; place < digits.length; place++) digits[place] += firstOrbital(this.orbitals, this.name[place]);
    return digits;
  }

  /** The channel's part of some amplitudes. */
  gather({ arrays }: Amplitudes): DenseMatrix {
    const [{ offsets }, array] = [this, arrays[this.name]];
    const matrix = new DenseMatrix(this.rows.length, offsets.length);
    this.forEachImage((first, start, weight) => {
      for (let column = 0; column < offsets.length; column++)
        matrix.data[first + column] += weight * array[start + offsets[column]];
    });
    return matrix;
  }

  /** The transpose of `gather`, which it undoes. It adds to the amplitudes. */
  scatter({ data }: DenseMatrix, { arrays }: Amplitudes): void {
    const [{ offsets }, array] = [this, arrays[this.name]];
    this.forEachImage((first, start, weight) => {
      for (let column = 0; column < offsets.length; column++)
        array[start + offsets[column]] += weight * data[first + column];
    });
  }

  /** A row is a normalised sum over the exchanges of its like orbitals. Gives its start in a matrix, and each tuple's in the class's array. */
  private forEachImage(visit: (first: number, start: number, weight: number) => void): void {
    const { name, rows, ranges, sign, offsets } = this;
    const parts = this.orbitals.active ** activeLetters(name).length;
    const pairs = likePairs(name).map((at) => ({
      range: ranges[at],
      stride: ranges.slice(at + 2).reduce((a, b) => a * b, 1),
    }));
    const steps = [0, 0];
    for (let row = 0; row < rows.length; row++) {
      let square = 1;
      for (let pair = 0; pair < pairs.length; pair++) {
        const { range, stride } = pairs[pair];
        const both = Math.floor(rows[row] / stride);
        steps[pair] = ((both % range) - (Math.floor(both / range) % range)) * (range - 1) * stride;
        square *= steps[pair] === 0 ? 4 : 2;
      }
      const weight = 1 / Math.sqrt(square);
      for (let exchanged = 0; exchanged < 1 << pairs.length; exchanged++) {
        const tuple = rows[row] + (exchanged & 1) * steps[0] + (exchanged >> 1) * steps[1];
        visit(row * offsets.length, tuple * parts, exchanged % 3 === 0 ? weight : sign * weight);
      }
    }
  }
}

/** All that have any function. */
export function channelsOf(orbitals: Orbitals): Channel[] {
  const irreps = [
    ...orbitals.irreps.reduce((all, irrep) => new Set([...all].flatMap((each) => [each, each ^ irrep])), new Set([0])),
  ];
  return CLASS_NAMES.flatMap((name) =>
    (likePairs(name).length > 0 ? [1, -1] : [1]).flatMap((sign) =>
      irreps.map((irrep) => new Channel(name, sign, irrep, orbitals)),
    ),
  ).filter(({ rows }) => rows.length > 0);
}

function digitsOf(number: number, ranges: readonly number[]): number[] {
  const digits = ranges.slice();
  for (let place = ranges.length - 1, rest = number; place >= 0; place--) {
    digits[place] = rest % ranges[place];
    rest = (rest - digits[place]) / ranges[place];
  }
  return digits;
}
