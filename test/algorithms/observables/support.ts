import { expect } from "vitest";
import type { Quantity } from "../../../src/algorithms/observables/table.js";
import type { Measuring } from "../../../src/algorithms/observables/measure.js";
import { type ChainLabels, saveState } from "../../../src/states/saving.js";
import { expandState, randomState } from "../../states/support.js";
import { excite, fockDot, type FockVector, renameModes } from "../../oracle/fock.js";

export const range = (length: number) => [...Array(length).keys()];

/** A random state in a shuffled order, saved with its centre at `center`, and its determinants in the orbitals' order. */
export function subject(labels: ChainLabels, order: number[], seed: number, center = order.length - 1) {
  const state = randomState(labels, 12, seed);
  const vector = renameModes(expandState(state), (mode) => 2 * order[mode >> 1] + (mode & 1));
  return { saved: saveState(state.rootCenteredAt(0, center), order), vector };
}

export function measuring(size: number, quantities: Quantity[], changes: Partial<Measuring> = {}): Measuring {
  const orbitalNumbers = range(size).map((orbital) => orbital + 1);
  const none = { integrals: undefined, dipoles: undefined, storage: undefined };
  return { quantities, orbitalNumbers, restricted: true, groups: new Map(), ...none, ...changes };
}

/** [p, q] = ⟨q† p⟩ for one spin. */
export function oneBody(bra: FockVector, ket: FockVector, size: number, spin: number): number[] {
  return range(size).flatMap((p) => range(size).map((q) => fockDot(excite(ket, [2 * q + spin], [2 * p + spin]), bra)));
}

/** [p, q, r, s] = ⟨p† r† s q⟩ with spin a on p and q, and b on r and s. */
export function twoBody(bra: FockVector, ket: FockVector, size: number, a: number, b: number): number[] {
  const pairs = range(size).flatMap((p) => range(size).map((q) => [p, q]));
  const removed = (vector: FockVector) => pairs.map(([q, s]) => excite(vector, [], [2 * s + b, 2 * q + a]));
  const [bras, kets] = [removed(bra), removed(ket)];
  return pairs.flatMap(([p, q]) => pairs.map(([r, s]) => fockDot(bras[p * size + r], kets[q * size + s])));
}

export const added = (...arrays: number[][]) =>
  arrays[0].map((_, i) => arrays.reduce((sum, array) => sum + array[i], 0));

export function expectClose(actual: unknown, expected: ArrayLike<number>, tolerance = 1e-11): void {
  const values = Array.from(actual as ArrayLike<number>);
  expect(values.length).toBe(expected.length);
  expect(values.reduce((worst, value, i) => Math.max(worst, Math.abs(value - expected[i])), 0)).toBeLessThan(tolerance);
}
