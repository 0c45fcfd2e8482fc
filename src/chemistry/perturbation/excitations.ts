/**
 * The internally contracted functions E_pq E_rs|ψ⟩ (Andersson, Malmqvist and Roos, J. Chem. Phys. 96, 1218). The letters
 * i, j, k stand for core orbitals, a, b, c for virtual ones, and all others for active ones. A single excitation needs no
 * place of its own, since E_pq = E_pq Σ_u E_uu / N on a state of N active electrons.
 */
import { allocateZeros, release } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { addInto, type Labelled, lengthOf } from "../../tensor/labelled.js";
import { type DyallOrbitals, exchangeIntegrals } from "./orbitals.js";
import { byClass, CLASS_NAMES, type ClassName } from "./types.js";

/** The products of each class, as pqrs for E_pq E_rs. */
export const PRODUCTS: Readonly<Record<ClassName, readonly string[]>> = {
  ijab: ["aibj"],
  ija: ["tiaj"],
  iab: ["aibt"],
  ij: ["tiuj"],
  ab: ["atbu"],
  ia: ["aitu", "tiau"],
  i: ["tiuv"],
  a: ["atuv"],
};

export type OrbitalSpace = "core" | "active" | "virtual";

export const spaceOf = (letter: string): OrbitalSpace =>
  "ijk".includes(letter) ? "core" : "abc".includes(letter) ? "virtual" : "active";

/** The active letters of a class. Its name has the others. */
export const activeLetters = (name: ClassName): string => "tuv".slice(0, 4 - name.length);

/** How many orbitals there are of each kind. */
export type OrbitalCounts = Readonly<Record<OrbitalSpace, number>>;

/** The number among `DyallOrbitals` of the first orbital that a letter stands for. */
export function firstOrbital({ active, core }: OrbitalCounts, letter: string): number {
  return { active: 0, core: active, virtual: active + core }[spaceOf(letter)];
}

/** The coefficients of all products. A class's array is indexed by product, then by the letters of its name, then by its active ones. They must be released. */
export class Amplitudes {
  readonly arrays: Record<ClassName, Float64Array>;
  readonly ranges = (letter: string): number => this.counts[spaceOf(letter)];

  constructor(private readonly counts: OrbitalCounts) {
    this.arrays = byClass((name) =>
      allocateZeros(PRODUCTS[name].length * lengthOf(name + activeLetters(name), this.ranges)),
    );
  }

  release(): void {
    Object.values(this.arrays).forEach(release);
  }

  /** Those of one product, with its four letters renamed to `letters`. */
  of(name: ClassName, product: number, letters = PRODUCTS[name][product]): Labelled {
    const own = Array.from(name + activeLetters(name), (letter) => letters[PRODUCTS[name][product].indexOf(letter)]);
    const length = this.arrays[name].length / PRODUCTS[name].length;
    return { letters: own.join(""), data: this.arrays[name].subarray(product * length, (product + 1) * length) };
  }
}

/** The part of H|ψ⟩ that lies outside the active space, as coefficients that do not depend on the state. */
export function* hamiltonianAmplitudes(orbitals: DyallOrbitals, electrons: number): Generator<void, Amplitudes> {
  const { active, core, coreFock } = orbitals;
  const amplitudes = new Amplitudes(orbitals);
  const { ranges } = amplitudes;
  const products = CLASS_NAMES.flatMap((name) =>
    PRODUCTS[name].map((letters, product) => {
      const { letters: order, data } = amplitudes.of(name, product);
      const strides = Array.from(letters, (letter) => lengthOf(order.slice(order.indexOf(letter) + 1), ranges));
      const [firsts, counts] = [
        Array.from(letters, (letter) => firstOrbital(orbitals, letter)),
        Array.from(letters, ranges),
      ];
      // A sum over two like excitations meets each product twice.
      const isTwice = [0, 1].every((place) => spaceOf(letters[place]) === spaceOf(letters[place + 2]));
      return { data, strides, firsts, counts, factor: isTwice ? 0.5 : 1 };
    }),
  );
  let k = 0;
  for (const exchange of exchangeIntegrals(orbitals, active + core)) {
    yield;
    for (const [l, matrix] of exchange?.entries() ?? []) {
      for (const [q, s] of l === k
        ? [[l, k]]
        : [
            [l, k],
            [k, l],
          ]) {
        const integrals = q === l ? matrix : matrix.transposed;
        for (const { data, strides, firsts, counts, factor } of products) {
          const [second, fourth] = [q - firsts[1], s - firsts[3]];
          if (second < 0 || second >= counts[1] || fourth < 0 || fourth >= counts[3]) continue;
          const start = second * strides[1] + fourth * strides[3];
          for (let p = 0; p < counts[0]; p++)
            for (let r = 0; r < counts[2]; r++)
              data[start + p * strides[0] + r * strides[2]] = factor * integrals.at(firsts[0] + p, firsts[2] + r);
        }
      }
    }
    if (exchange) k++;
  }

  for (const [name, letters] of [
    ["i", "ti"],
    ["a", "at"],
    ["ia", "ai"],
  ] as const) {
    const single = blockOf(coreFock, orbitals, letters);
    // The two-electron part of H is normal-ordered, and E_at E_uv is not.
    if (name === "a") addInto(single, amplitudes.of("a", 0, "auut"), ranges, -1);
    addInto(amplitudes.of(name, 0, `${letters}uu`), single, ranges, 1 / electrons);
  }
  return amplitudes;
}

/** The part of a matrix over all correlated orbitals that two letters stand for. */
export function blockOf(matrix: DenseMatrix, counts: OrbitalCounts, letters: string): Labelled {
  const [rows, columns] = Array.from(letters, (letter) => counts[spaceOf(letter)]);
  const [top, left] = Array.from(letters, (letter) => firstOrbital(counts, letter));
  return { letters, data: DenseMatrix.from(rows, columns, (p, q) => matrix.at(top + p, left + q)).data };
}
