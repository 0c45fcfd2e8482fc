/** Lattice models on whole state vectors, with Jordan–Wigner signs written out. It shares no code with src/. */
import { range } from "./determinant-space.js";
import { jacobiEigenpairs } from "./lowest-eigenvalues.js";

export type Kind = readonly ["spin" | "electron" | "fermion" | "boson" | "clock", states: number];
/** A coefficient, operators with spaces between them, and their sites from 0. */
export type Term = readonly [number, string, ...number[]];
export type Vector = readonly [real: Float64Array, imaginary: Float64Array];
type Element = [row: number, column: number, real: number, imaginary: number];
type Move = [to: number, real: number, imaginary?: number];

const fermionsIn = ([name]: Kind, state: number) =>
  name === "electron" ? (state & 1) + (state >> 1) : name === "fermion" ? state : 0;

/** A spin's states ascend in M, an electron's bits are up and down, and a clock's Z is diagonal. */
function moves([kind, size]: Kind, name: string, state: number): Move[] {
  const [up, down] = [state & 1, state >> 1];
  const [spin, m, angle] = [(size - 1) / 2, state - (size - 1) / 2, (2 * Math.PI * state) / size];
  const ladder = (step: number): Move =>
    kind === "spin"
      ? [state + step, Math.sqrt(spin * (spin + 1) - m * (m + step))]
      : [3 - state, Number(state === (step > 0 ? 2 : 1))];
  const [[above, raised], [below, lowered]] = [ladder(1), ladder(-1)];
  const table: Record<string, Move[]> = {
    Sz: [[state, kind === "spin" ? m : (up - down) / 2]],
    "S+": [[above, raised]],
    "S-": [[below, lowered]],
    Sx: [
      [above, raised / 2],
      [below, lowered / 2],
    ],
    Sy: [
      [above, 0, -raised / 2],
      [below, 0, lowered / 2],
    ],
    n: [[state, kind === "electron" ? up + down : state]],
    D: [[state, up * down]],
    c: [[0, state]],
    "c+": [[1, 1 - state]],
    cu: [[state ^ 1, up]],
    "cu+": [[state ^ 1, 1 - up]],
    cd: [[state ^ 2, down * (1 - 2 * up)]],
    "cd+": [[state ^ 2, (1 - down) * (1 - 2 * up)]],
    b: [[state - 1, Math.sqrt(state)]],
    "b+": [[state + 1, state + 1 < size ? Math.sqrt(state + 1) : 0]],
    Z: [[state, Math.cos(angle), Math.sin(angle)]],
    "Z+": [[state, Math.cos(angle), -Math.sin(angle)]],
    X: [[(state + size - 1) % size, 1]],
    "X+": [[(state + 1) % size, 1]],
  };
  return table[name].filter(([, real, imaginary]) => real || imaginary);
}

export function overlap([a, b]: Vector, [x, y]: Vector): [number, number] {
  return [
    a.reduce((sum, _, i) => sum + a[i] * x[i] + b[i] * y[i], 0),
    a.reduce((sum, _, i) => sum + a[i] * y[i] - b[i] * x[i], 0),
  ];
}

export function unitVector(vector: Vector): Vector {
  const length = Math.sqrt(overlap(vector, vector)[0]);
  return [vector[0].map((x) => x / length), vector[1].map((x) => x / length)];
}

export class ExactLattice {
  /** The states of the sites in each basis state. */
  private readonly basis: number[][];

  constructor(private readonly kinds: readonly Kind[]) {
    this.basis = kinds.reduce<number[][]>(
      (lists, [, size]) => lists.flatMap((list) => range(size).map((state) => [...list, state])),
      [[]],
    );
  }

  /** Real amplitudes for each site, repeated over the lattice. */
  product(amplitudes: number[][]): Vector {
    const real = Float64Array.from(this.basis, (states) =>
      states.reduce((all, state, site) => all * amplitudes[site % amplitudes.length][state], 1),
    );
    return unitVector([real, real.map(() => 0)]);
  }

  apply(terms: readonly Term[], vector: Vector): Vector {
    return times(this.elements(terms), vector);
  }

  expectation(terms: readonly Term[], vector: Vector): [number, number] {
    return overlap(vector, this.apply(terms, vector));
  }

  /** Ascending, of a real Hamiltonian among the basis states that are allowed. */
  eigenstates(terms: readonly Term[], allowed: (states: number[]) => boolean = () => true) {
    const members = range(this.basis.length).filter((index) => allowed(this.basis[index]));
    const places = new Map(members.map((member, place) => [member, place]));
    const matrix = members.map(() => members.map(() => 0));
    for (const [row, column, real] of this.elements(terms))
      if (places.has(row) && places.has(column)) matrix[places.get(row)!][places.get(column)!] += real;
    return jacobiEigenpairs(matrix).map(({ value, vector }) => {
      const real = Float64Array.from(this.basis, (_, index) => vector[places.get(index) ?? -1] ?? 0);
      return { energy: value, vector: [real, real.map(() => 0)] as Vector };
    });
  }

  /** exp(τ H) ψ by Taylor's series, in short steps. */
  evolve(terms: readonly Term[], start: Vector, [x, y]: readonly [number, number]): Vector {
    const steps = Math.ceil(20 * Math.hypot(x, y));
    const scaled = this.elements(terms).map(([row, column, a, b]): Element => [
      row,
      column,
      (x * a - y * b) / steps,
      (x * b + y * a) / steps,
    ]);
    const sum: Vector = [start[0].slice(), start[1].slice()];
    for (let step = 0; step < steps; step++) {
      for (let [power, term] = [1, sum]; power <= 20; power++) {
        term = times(scaled, term, 1 / power);
        term.forEach((part, i) => part.forEach((value, at) => (sum[i][at] += value)));
      }
    }
    return sum;
  }

  private elements(terms: readonly Term[]): Element[] {
    const { kinds, basis } = this;
    const strides = kinds.map((_, site) => kinds.slice(site + 1).reduce((all, [, size]) => all * size, 1));
    return terms.flatMap(([value, ops, ...sites]) =>
      ops.split(" ").reduceRight(
        (elements, name, i) => {
          const site = sites[i];
          const byState = range(kinds[site][1]).map((state) => moves(kinds[site], name, state));
          return elements.flatMap(([row, column, a, b]) => {
            const passed = name.startsWith("c")
              ? range(site).reduce((sum, other) => sum + fermionsIn(kinds[other], basis[row][other]), 0)
              : 0;
            const [state, sign] = [basis[row][site], (-1) ** passed];
            return byState[state].map(([to, x, y = 0]): Element => [
              row + (to - state) * strides[site],
              column,
              sign * (a * x - b * y),
              sign * (a * y + b * x),
            ]);
          });
        },
        basis.map((_, index): Element => [index, index, value, 0]),
      ),
    );
  }
}

function times(elements: readonly Element[], [x, y]: Vector, scale = 1): Vector {
  const [real, imaginary] = [new Float64Array(x.length), new Float64Array(x.length)];
  for (const element of elements) {
    const [row, column] = [element[0], element[1]];
    real[row] += scale * (element[2] * x[column] - element[3] * y[column]);
    imaginary[row] += scale * (element[2] * y[column] + element[3] * x[column]);
  }
  return [real, imaginary];
}

export const alike = (count: number, ...kind: Kind): Kind[] => range(count).map(() => kind);
export const pairsApart = (count: number, distance = 1): number[][] =>
  range(count - distance).map((site) => [site, site + distance]);
export const onSites = (count: number, value: number, ops: string): Term[] =>
  range(count).map((site) => [value, ops, site]);
export const onPairs = (pairs: number[][], value: number, ...products: string[]): Term[] =>
  pairs.flatMap(([a, b]) => products.map((ops): Term => [value, ops, a, b]));
export const exchange = (pairs: number[][], j = 1, delta = 1): Term[] => [
  ...onPairs(pairs, j, "Sx Sx", "Sy Sy"),
  ...onPairs(pairs, j * delta, "Sz Sz"),
];
export const hopping = (pairs: number[][], t: number, ...products: string[]): Term[] =>
  onPairs([...pairs, ...pairs.map(([a, b]) => [b, a])], -t, ...products);
