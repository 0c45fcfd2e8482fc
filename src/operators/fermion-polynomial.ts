/** The algebra of fermion operators on a few orbitals: products, adjoints, and their coupling to spin multiplets. */
import { makeSector, type Sector } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";

/**
 * A sum of normal-ordered products of fermion operators on a few orbitals, called slots. Under normal ordering all
 * of them anticommute, so a product is a set of modes, taken in ascending order and held as a bit mask.
 * Mode 4 × slot + 0, 1, 2, 3 is a†α, a†β, aα, aβ.
 */
export type Polynomial = ReadonlyMap<number, number>;

/** A tensor operator: a polynomial for each projection, ascending. Its charge has no irrep. */
export interface Multiplet {
  readonly charge: Sector;
  readonly degree: number;
  readonly components: readonly Polynomial[];
}

const ROUNDING = 1e-12;

/** Remembers what `make` gives for each object. */
export function cached<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, make(key));
    return known.get(key) as Value;
  };
}

export const slotOf = (mode: number): number => mode >> 2;
export const spinOf = (mode: number): number => mode & 1;
export const isCreator = (mode: number): boolean => (mode & 2) === 0;

/** The mode that creates, or annihilates, an electron of this spin in a slot. */
export const creator = (slot: number, spin: number): number => 4 * slot + spin;
export const annihilator = (slot: number, spin: number): number => 4 * slot + 2 + spin;

export const maskOf = (modes: readonly number[]): number => modes.reduce((bits, mode) => bits | (1 << mode), 0);

export function modesOf(mask: number): number[] {
  const modes: number[] = [];
  for (let mode = 0; mask >> mode !== 0; mode++) if ((mask >> mode) & 1) modes.push(mode);
  return modes;
}

/** The sign of the permutation that sorts the modes. */
export function sortingSign(modes: readonly number[]): number {
  let sign = 1;
  for (let i = 0; i < modes.length; i++) for (let j = 0; j < i; j++) if (modes[j] > modes[i]) sign = -sign;
  return sign;
}

/** The sign of sorting the product of two sorted products: each mode of the second passes the higher ones of the first. */
function mergingSign(first: number, second: number): number {
  let sign = 1;
  for (let rest = second; rest !== 0; rest &= rest - 1) {
    for (let higher = first & -(rest & -rest); higher !== 0; higher &= higher - 1) sign = -sign;
  }
  return sign;
}

function addProduct(sum: Map<number, number>, mask: number, weight: number): void {
  const total = (sum.get(mask) ?? 0) + weight;
  if (Math.abs(total) > ROUNDING) sum.set(mask, total);
  else sum.delete(mask);
}

export const UNIT: Multiplet = { charge: makeSector(0, 0, 0), degree: 0, components: [new Map([[0, 1]])] };

/** Where no spin label is conserved, a slot is a single spinor, which takes the modes of β. */
export const hasSpinors = ({ moduli }: Symmetry): boolean => moduli?.[1] === 1;

/** The creators of slot 0, in as many multiplets as the symmetry divides them into. */
export function creators(symmetry: Symmetry): Multiplet[] {
  const labels = hasSpinors(symmetry) ? [0] : [1, -1].map((projection) => symmetry.spinLabel(1, projection));
  return [...new Set(labels)].map((label) => {
    const charge = makeSector(1, label, 0);
    const components = symmetry.projections(charge).map((projection) => new Map([[projection > 0 ? 1 : 2, 1]]));
    return { charge, degree: 1, components };
  });
}

/** [a ⊗ b] with the given charge. */
export function couple(symmetry: Symmetry, a: Multiplet, b: Multiplet, charge: Sector): Multiplet {
  const projections = symmetry.projections(charge);
  const components = projections.map(() => new Map<number, number>());
  symmetry.projections(a.charge).forEach((ma, i) => {
    symmetry.projections(b.charge).forEach((mb, j) => {
      const sum = components[projections.indexOf(ma + mb)] as Map<number, number> | undefined;
      if (sum === undefined) return;
      const coefficient = symmetry.clebschGordan(a.charge, ma, b.charge, mb, charge);
      for (const [maskA, weightA] of a.components[i]) {
        for (const [maskB, weightB] of b.components[j]) {
          if (maskA & maskB) continue;
          addProduct(sum, maskA | maskB, mergingSign(maskA, maskB) * coefficient * weightA * weightB);
        }
      }
    });
  });
  return { charge, degree: a.degree + b.degree, components };
}

/** (T†)_q = (−1)^(k−q) (T_−q)†, where the sign is that of coupling T† with T to a scalar. */
export function adjoint(symmetry: Symmetry, multiplet: Multiplet): Multiplet {
  const charge = symmetry.conjugate(multiplet.charge);
  const components = symmetry.projections(charge).map((q, i, all) => {
    const sign = Math.sign(symmetry.clebschGordan(charge, q, multiplet.charge, -q, UNIT.charge));
    const sum = new Map<number, number>();
    for (const [mask, weight] of multiplet.components[all.length - 1 - i]) {
      const modes = modesOf(mask).map((mode) => mode ^ 2);
      addProduct(sum, maskOf(modes), sortingSign(modes.reverse()) * sign * weight);
    }
    return sum;
  });
  return { charge, degree: multiplet.degree, components };
}

/** The same operator, moved from slot 0 to another. */
export function inSlot(multiplet: Multiplet, slot: number): Multiplet {
  const components = multiplet.components.map(
    (polynomial) => new Map([...polynomial].map(([mask, weight]) => [mask << (4 * slot), weight])),
  );
  return { ...multiplet, components };
}

/** The inner product in which distinct products are orthonormal. It is the same for every component. */
export function overlap(a: Multiplet, b: Multiplet): number {
  if (a.charge !== b.charge) return 0;
  return [...a.components[0]].reduce((sum, [mask, weight]) => sum + weight * (b.components[0].get(mask) ?? 0), 0);
}

/** Σ weight × multiplet, for multiplets of one charge. */
function combine(parts: readonly (readonly [number, Multiplet])[]): Multiplet {
  const [, first] = parts[0];
  const components = first.components.map((_, i) => {
    const sum = new Map<number, number>();
    for (const [scale, part] of parts) {
      for (const [mask, weight] of part.components[i]) addProduct(sum, mask, scale * weight);
    }
    return sum;
  });
  return { ...first, components };
}

/** An orthonormal basis of all 16 products on slot 0, by ascending degree, starting with the unit. */
export const orbitalMultiplets = cached((symmetry: Symmetry): readonly Multiplet[] => {
  const elementary = creators(symmetry).flatMap((each) => [each, adjoint(symmetry, each)]);
  const basis = [UNIT];
  for (const known of basis) {
    for (const factor of elementary) {
      for (const charge of symmetry.fuse(known.charge, factor.charge)) {
        const product = couple(symmetry, known, factor, charge);
        const others = basis.filter((other) => other.charge === charge);
        const rest = combine([[1, product], ...others.map((other) => [-overlap(other, product), other] as const)]);
        const norm = Math.sqrt(overlap(rest, rest));
        if (norm > Math.sqrt(ROUNDING)) basis.push(combine([[1 / norm, rest]]));
      }
    }
  }
  return basis;
});
