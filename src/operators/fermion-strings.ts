/**
 * Strings of fermion operators whose orbitals are left open, such as [a†_i ⊗ a_j] coupled to a triplet. They are the
 * normal operators of a block, and with the orbitals filled in they are orthonormal.
 */
import { particlesOf, type Sector } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import {
  adjoint,
  cached,
  couple,
  inSlot,
  type Multiplet,
  orbitalMultiplets,
  overlap,
  UNIT,
} from "./fermion-polynomial.js";

/** [[[root ⊗ first] ⊗ second] ⊗ …], with one multiplet on each of some distinct orbitals. */
export interface FermionString {
  readonly index: number;
  readonly charge: Sector;
  /** The number of fermion operators without the root's, in all and on each orbital. */
  readonly degree: number;
  readonly degrees: readonly number[];
  /** The electrons that it adds to each orbital. */
  readonly particles: readonly number[];
  /** The string is [parent ⊗ factor], where the factor is the index of the last orbital's among `orbitalMultiplets`. */
  readonly parent: FermionString | undefined;
  readonly factor: number;
  /** Set for a string that is sign × (another)†, where that other is the one to store. */
  adjointOf?: { readonly string: FermionString; readonly sign: number };
  /** The operator with its orbitals in these slots, or in consecutive ones. */
  on(slots: readonly number[]): Multiplet;
  at(firstSlot: number): Multiplet;
}

const known = cached((_: Symmetry) => cached((_root: Multiplet): FermionString[][] => []));

/** Every string of at most so many fermion operators. The root comes first, and each string after its parent. */
export function fermionStrings(symmetry: Symmetry, mostDegree: number, root = UNIT): readonly FermionString[] {
  return (known(symmetry)(root)[mostDegree] ??= listStrings(symmetry, mostDegree, root));
}

function listStrings(symmetry: Symmetry, mostDegree: number, root: Multiplet): FermionString[] {
  const bare = { index: 0, charge: root.charge, degree: 0, degrees: [], particles: [], parent: undefined, factor: 0 };
  const all: FermionString[] = [{ ...bare, on: () => root, at: () => root }];
  for (const parent of all) {
    orbitalMultiplets(symmetry).forEach((multiplet, factor) => {
      const [degree, degrees] = [parent.degree + multiplet.degree, [...parent.degrees, multiplet.degree]];
      if (factor === 0 || degree > mostDegree) return;
      const particles = [...parent.particles, particlesOf(multiplet.charge)];
      for (const charge of symmetry.fuse(parent.charge, multiplet.charge)) {
        const on = (slots: readonly number[]): Multiplet =>
          couple(symmetry, parent.on(slots), inSlot(multiplet, slots[degrees.length - 1]), charge);
        const bySlot: Multiplet[] = [];
        const at = (first: number): Multiplet => (bySlot[first] ??= on(degrees.map((_, k) => first + k)));
        all.push({ index: all.length, charge, degree, degrees, particles, parent, factor, on, at });
      }
    });
  }
  for (const stored of root === UNIT ? all : []) {
    const conjugate = adjoint(symmetry, stored.at(0));
    for (const string of all) {
      // Of an adjoint pair, the one that adds electrons is stored, or else the earlier one.
      const precedence = particlesOf(stored.charge) - particlesOf(string.charge) || string.index - stored.index;
      const sign = precedence > 0 ? Math.round(overlap(string.at(0), conjugate)) : 0;
      if (sign !== 0) string.adjointOf ??= { string: stored, sign };
    }
  }
  return all;
}
