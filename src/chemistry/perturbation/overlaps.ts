/** The overlaps ⟨bra|X† Y|ket⟩ of a channel's contracted functions, from the density matrices by Wick's theorem. */
import { measureDensities } from "../../algorithms/observables/density-matrices.js";
import type { SweepContext } from "../../algorithms/observables/four-body.js";
import { overlap } from "../../algorithms/observables/measured-transition.js";
import { measureThreeRdm } from "../../algorithms/observables/three-body.js";
import { type Fermion, type NormalTerm, normalOrder } from "../../operators/wick.js";
import { bySites, type SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { elementOf, type PackedDensity } from "../../tensor/packed-density.js";
import type { ActivePart, Channel } from "./channels.js";
import { PRODUCTS, spaceOf } from "./excitations.js";

/** Between two states, or of one. As everywhere, one[p, q] = ⟨q† p⟩ and two[p, q, r, s] = ⟨p† r† s q⟩. */
export interface Densities {
  readonly overlap: number;
  readonly one: Float64Array;
  readonly two: Float64Array;
  /** Only the classes i and a need it. */
  readonly three?: PackedDensity | undefined;
}

/** By sites. The states must have one order. */
export async function* measureAllDensities(
  savedBra: SavedState,
  savedKet: SavedState,
  { storage, communicator }: SweepContext,
): AsyncGenerator<void, Densities & { three: PackedDensity }> {
  const states = [...new Set([savedKet, savedBra])].map(bySites);
  const [ket, bra = ket] = states.map(restoreState);
  const request = { order: states[0].order, electrons: 2, bySpin: false } as const;
  const { one, two } = yield* measureDensities(bra, ket, request, storage, communicator);
  const three = yield* measureThreeRdm(states[states.length - 1], states[0], storage, communicator);
  return { overlap: bra === ket ? 1 : (yield* overlap(bra, ket))[0], one, two, three };
}

/** The active letters of the bra, and those that the ket has in their place. */
const [BRA_LETTERS, KET_LETTERS] = ["tuv", "xyz"];

export function overlapMatrix({ name, sign, columns }: Channel, densities: Densities): DenseMatrix {
  const matrix = new DenseMatrix(columns.length, columns.length);
  const size = Math.round(Math.sqrt(densities.one.length));
  const partsOf = (product: number) => [...columns.keys()].filter((at) => columns[at].product === product);
  PRODUCTS[name].forEach((bra, first) =>
    PRODUCTS[name].forEach((ket, second) => {
      const renamed = ket.replace(/[tuv]/g, (letter) => KET_LETTERS[BRA_LETTERS.indexOf(letter)]);
      const adjoint = fermionsOf(bra, "αβ")
        .map((each) => ({ ...each, creates: !each.creates }))
        .reverse();
      const places = [partsOf(first), partsOf(second)];
      for (const term of outerContractions([...adjoint, ...fermionsOf(renamed, "στ")], 1, sign))
        addTerm(matrix, term, { places, columns, size }, densities);
    }),
  );
  return matrix;
}

function fermionsOf(letters: string, spins: string): Fermion[] {
  return Array.from(letters, (orbital, place) => ({ orbital, creates: place % 2 === 0, spin: spins[place >> 1] }));
}

/**
 * The core is full and the virtual orbitals are empty, so each such operator of the bra must meet one of the ket. Where
 * two like ones meet crosswise, the ket's coefficients are those of the exchanged orbitals, which have the channel's sign.
 */
function outerContractions(product: readonly Fermion[], factor: number, sign: number): NormalTerm[] {
  const at = product.findIndex(({ orbital }) => spaceOf(orbital) !== "active");
  if (at < 0) return normalOrder(product, factor);
  const first = product[at];
  return product.flatMap((second, place) => {
    if (spaceOf(second.orbital) !== spaceOf(first.orbital) || second.creates === first.creates) return [];
    const rest = product
      .filter((_, index) => index !== at && index !== place)
      .map((each) => (each.spin === first.spin ? { ...each, spin: second.spin } : each));
    // One of the two contractions of a crossed pair brings the sign.
    const crossing = first.orbital < second.orbital ? sign : 1;
    return outerContractions(
      rest,
      factor * crossing * (-1) ** (place - at - 1) * (first.spin === second.spin ? 2 : 1),
      sign,
    );
  });
}

/** Each index of a density, and a number that is 0 where all deltas hold, is a part from the row plus a part from the column. */
function addTerm(
  { data, columns: width }: DenseMatrix,
  { factor, deltas, pairs }: NormalTerm,
  { places, columns, size }: { places: readonly number[][]; columns: readonly ActivePart[]; size: number },
  { overlap, one, two, three }: Densities,
): void {
  const linear = (weights: readonly (readonly [letter: string, weight: number])[]): Int32Array[] =>
    [BRA_LETTERS, KET_LETTERS].map((letters, side) =>
      Int32Array.from(places[side], (at) =>
        weights.reduce(
          (sum, [letter, weight]) => sum + weight * (columns[at].orbitals[letters.indexOf(letter)] ?? 0),
          0,
        ),
      ),
    );
  const indexOf = (letters: string): Int32Array[] =>
    linear(Array.from(letters, (letter, place) => [letter, size ** (letters.length - 1 - place)] as const));
  const [rowKeys, columnKeys] = linear(
    deltas.flatMap((delta, k) => [[delta[0], (2 * size) ** k] as const, [delta[1], -((2 * size) ** k)] as const]),
  );
  const [[rowA, columnA], [rowB, columnB], [rowC, columnC]] =
    pairs.length === 3
      ? pairs.map(indexOf)
      : [pairs.length === 1 ? pairs[0][1] + pairs[0][0] : pairs.join(""), "", ""].map(indexOf);
  const values = [Float64Array.of(overlap), one, two].at(pairs.length);
  const [rows, targets] = places;
  rows.forEach((row, i) => {
    for (let j = 0; j < targets.length; j++) {
      if (rowKeys[i] + columnKeys[j] !== 0) continue;
      const a = rowA[i] + columnA[j];
      const value = values
        ? values[a]
        : elementOf(three as PackedDensity, a, rowB[i] + columnB[j], rowC[i] + columnC[j]);
      data[row * width + targets[j]] += factor * value;
    }
  });
}
