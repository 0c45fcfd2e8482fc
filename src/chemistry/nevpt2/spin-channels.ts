/** A basis of operators with definite spin and irrep, in which the coefficient vectors of perturbers.ts are expanded. */
import { OUTER } from "../../operators/complementary/coefficients.js";
import type { Coefficients } from "../../operators/external.js";
import { holeCount, particleCount } from "../perturbation/types.js";
import type { ActiveClass } from "./perturbers.js";

export interface SparseVector {
  readonly indices: readonly number[] | Int32Array;
  readonly values: readonly number[] | Float64Array;
}

/** One operator of a basis. The dot product of any vector with `dual` is its component along this operator. */
export interface BasisOperator {
  readonly irrep: number;
  readonly vector: SparseVector;
  readonly dual: SparseVector;
}

const sparse = (...entries: (readonly [number, number])[]): SparseVector => ({
  indices: entries.map(([index]) => index),
  values: entries.map(([, value]) => value),
});

/** The singlets and triplets, or the doublets, of a class that has one or two active operators. Different spins never mix. */
export function channelsOf(name: ActiveClass, irreps: readonly number[]) {
  const size = irreps.length;
  const element = (irrep: number, vector: SparseVector, dual = vector): BasisOperator => ({ irrep, vector, dual });
  const pairs = irreps.flatMap((_, x) =>
    irreps.map((_, y) => ({ irrep: irreps[x] ^ irreps[y], xy: x * size + y, yx: y * size + x })),
  );
  if (name === "ija" || name === "iab") {
    return [{ twiceSpin: 1, elements: irreps.map((irrep, x) => element(irrep, sparse([x, 1]))) }];
  }
  if (name === "ia") {
    const [direct, crossed] = [1, 1 + size ** 2];
    const singlets = pairs.map(({ irrep, xy }) =>
      element(irrep, sparse([direct + xy, 1]), sparse([direct + xy, 1], [crossed + xy, -0.5])),
    );
    const triplets = pairs.map(({ irrep, xy }) =>
      element(irrep, sparse([direct + xy, 0.5], [crossed + xy, 1]), sparse([crossed + xy, 1])),
    );
    return [
      { twiceSpin: 0, elements: [element(0, sparse([0, 1])), ...singlets] },
      { twiceSpin: 2, elements: triplets },
    ];
  }
  const exchanged = (sign: number): BasisOperator[] =>
    pairs
      .filter(({ xy, yx }) => xy < yx)
      .map(({ irrep, xy, yx }) => element(irrep, sparse([xy, 1], [yx, sign]), sparse([xy, 0.5], [yx, sign / 2])));
  const doubles = irreps.map((_, x) => element(0, sparse([x * (size + 1), 1])));
  return [
    { twiceSpin: 0, elements: [...doubles, ...exchanged(1)] },
    { twiceSpin: 2, elements: exchanged(-1) },
  ];
}

/** Σ weights[i] × vectors[i] */
export function combination(vectors: readonly SparseVector[], weights: ArrayLike<number>): SparseVector {
  const sum = new Map<number, number>();
  vectors.forEach(({ indices, values }, i) =>
    indices.forEach((index, k) => sum.set(index, (sum.get(index) ?? 0) + weights[i] * values[k])),
  );
  return { indices: Int32Array.from(sum.keys()), values: Float64Array.from(sum.values()) };
}

/**
 * How many core or virtual operators of a class couple with its active ones, how many electrons those take from the
 * active space, and whether they are one-electron (order 1) or two-electron terms. Pairs that couple to each other first are left out.
 */
export function outerOperators(name: ActiveClass): { count: 1 | 2; electrons: number; order: 1 | 2 } {
  const electrons = particleCount(name) - holeCount(name);
  return { count: name.length === 2 ? 2 : 1, electrons, order: name.length === 3 ? 1 : 2 };
}

/** The integrals that a vector stands for. */
export function coefficientsOf(name: ActiveClass, size: number, { indices, values }: SparseVector): Coefficients {
  const vector = new Float64Array(1 + size + 2 * size ** 2 + size ** 3);
  indices.forEach((index, k) => (vector[index] = values[k]));
  const { max } = Math;
  if (name === "ia") {
    const two: Coefficients["two"] = (_, q, r, s) => vector[1 + (q === OUTER ? r * size + s : (size + r) * size + q)];
    return { one: () => vector[0], two };
  }
  if (name === "ij" || name === "ab")
    return { one: () => 0, two: (p, q, r, s) => vector[max(p, q) * size + max(r, s)] };
  return { one: (p, q) => vector[max(p, q)], two: (p, q, r, s) => vector[size + (max(p, q) * size + r) * size + s] };
}
