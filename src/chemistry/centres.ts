/** Broken-symmetry determinants from the electrons and spins of groups of orbitals. */
import { DiagonalEnergy, occupationsAsText, toSpinOrbitals } from "../integrals/occupations.js";
import type { Integrals } from "../integrals/integrals.js";

/** A group of orbitals, such as those of one metal atom. Its unpaired electrons all have the sign of its spin. */
export interface Centre {
  readonly orbitals: readonly number[];
  readonly electrons: number;
  readonly twiceSpin: number;
}

/** In hartree: more than any determinant gains by having another irrep. */
const WRONG_IRREP = 1e3;

export function isPossible({ orbitals, electrons, twiceSpin }: Centre): boolean {
  const paired = electrons - Math.abs(twiceSpin);
  return paired >= 0 && paired % 2 === 0 && paired / 2 + Math.abs(twiceSpin) <= orbitals.length;
}

/**
 * One of 0, a, b, 2 for each orbital. The centres must be possible and cover all orbitals. Within each, occupations
 * are swapped for as long as that lowers the energy or reaches the irrep.
 */
export function determinantOf(integrals: Integrals, centres: readonly Centre[], irrep: number | undefined): string {
  const codes = new Uint8Array(integrals.orbitals);
  for (const { orbitals, electrons, twiceSpin } of centres) {
    const full = (electrons - Math.abs(twiceSpin)) / 2;
    orbitals.forEach((p, i) => (codes[p] = i < full ? 3 : i >= full + Math.abs(twiceSpin) ? 0 : twiceSpin > 0 ? 1 : 2));
  }
  const diagonal = new DiagonalEnergy(integrals);
  const field = new Float64Array(diagonal.size);
  const cost = (): number => {
    const own = codes.reduce((product, code, p) => (code % 3 === 0 ? product : product ^ integrals.irreps[p]), 0);
    return diagonal.evaluate(toSpinOrbitals(codes), field) + (own === (irrep ?? own) ? 0 : WRONG_IRREP);
  };
  const swap = (p: number, q: number): void => void ([codes[p], codes[q]] = [codes[q], codes[p]]);
  const pairs = centres.flatMap(({ orbitals }) => orbitals.flatMap((p, i) => orbitals.slice(0, i).map((q) => [p, q])));
  for (let [lowest, before] = [cost(), Infinity]; lowest < before;) {
    before = lowest;
    for (const [p, q] of pairs) {
      if (codes[p] === codes[q]) continue;
      swap(p, q);
      const trial = cost();
      if (trial < lowest - 1e-10) lowest = trial;
      else swap(p, q);
    }
  }
  return occupationsAsText(codes);
}

/** Each distinct way to hand the centres' electrons and spins round among those of equal size, the given one first. */
export function* permutationsOf(centres: readonly Centre[], first = 0): Generator<Centre[]> {
  if (first === centres.length) return yield [...centres];
  const seen = new Set<string>();
  for (let other = first; other < centres.length; other++) {
    const [here, there] = [centres[first], centres[other]];
    const key = `${there.electrons} ${there.twiceSpin}`;
    if (there.orbitals.length !== here.orbitals.length || seen.has(key)) continue;
    seen.add(key);
    const swapped = centres
      .with(other, { ...here, orbitals: there.orbitals })
      .with(first, { ...there, orbitals: here.orbitals });
    yield* permutationsOf(swapped, first + 1);
  }
}
