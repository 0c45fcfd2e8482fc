import { particlesOf, type Sector } from "../../symmetry/sector.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import { adjoint, couple, inSlot, type Multiplet, orbitalMultiplets, overlap, UNIT } from "../fermion-polynomial.js";

/** Which orbitals a normal operator acts on: none, one (a_i), one twice (a_i a_i), or two (a_i a_j). */
export type Support = "none" | "single" | "double" | "pair";

/** A normal operator of a block with its orbitals left open, such as [a†_i ⊗ a_j] coupled to a triplet. */
export interface Shape {
  readonly index: number;
  readonly support: Support;
  readonly charge: Sector;
  readonly degree: number;
  /** The shape is [parent ⊗ factor], where the factor is a multiplet on the orbital that joined the block last. */
  readonly parent: Shape | undefined;
  readonly factor: number;
  /** The operator, with its earlier orbital in slot `firstSlot` and its last in the next. */
  at(firstSlot: number): Multiplet;
  /** The same in any two slots. */
  on(earlierSlot: number, laterSlot: number): Multiplet;
}

export interface Shapes {
  /** The operators on one orbital. The first is the unit. */
  readonly multiplets: readonly Multiplet[];
  readonly all: readonly Shape[];
  /** For a shape that is sign × (another)†, where that other is the one to store. */
  readonly adjointOf: readonly ({ readonly shape: Shape; readonly sign: number } | undefined)[];
}

const known = new Map<Symmetry, Shapes>();

/** Every normal operator of at most two fermions. */
export function normalShapes(symmetry: Symmetry): Shapes {
  const shapes = known.get(symmetry) ?? listShapes(symmetry);
  known.set(symmetry, shapes);
  return shapes;
}

function listShapes(symmetry: Symmetry): Shapes {
  const multiplets = orbitalMultiplets(symmetry);
  const all: Shape[] = [];
  const add = (support: Support, parent: Shape | undefined, factor: number, charge: Sector): void => {
    const earlier = parent?.support === "single" ? multiplets[parent.factor] : UNIT;
    const bySlot: Multiplet[] = [];
    const on = (first: number, second: number): Multiplet =>
      couple(symmetry, inSlot(earlier, first), inSlot(multiplets[factor], second), charge);
    const at = (slot: number): Multiplet => (bySlot[slot] ??= on(slot, slot + 1));
    all.push({ index: all.length, support, charge, degree: at(0).degree, parent, factor, at, on });
  };

  add("none", undefined, 0, UNIT.charge);
  multiplets.forEach(({ degree, charge }, factor) => {
    if (degree === 1 || degree === 2) add(degree === 1 ? "single" : "double", all[0], factor, charge);
  });
  const singles = all.filter(({ support }) => support === "single");
  for (const earlier of singles) {
    for (const later of singles) {
      for (const charge of symmetry.fuse(earlier.charge, later.charge)) add("pair", earlier, later.factor, charge);
    }
  }

  const adjointOf = all.map((shape) => {
    for (const other of all) {
      const stored = particlesOf(other.charge) - particlesOf(shape.charge) || shape.index - other.index;
      if (stored <= 0 || other.support !== shape.support) continue;
      const sign = Math.round(overlap(shape.at(0), adjoint(symmetry, other.at(0))));
      if (sign !== 0) return { shape: other, sign };
    }
    return undefined;
  });
  return { multiplets, all, adjointOf };
}
