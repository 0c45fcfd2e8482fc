/** A spatial orbital as a site: its multiplets, and the reduced matrices of fermion operators on it. */
import { irrepProduct } from "../symmetry/momentum.js";
import { makeSector, particlesOf, type Sector, withIrrep } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site, SiteOperator } from "../tensor/space.js";
import {
  cached,
  creators,
  hasSpinors,
  isCreator,
  modesOf,
  type Multiplet,
  orbitalMultiplets,
  type Polynomial,
  spinOf,
} from "./fermion-polynomial.js";

/** A spatial orbital: empty, singly occupied, and a†α a†β |0⟩. A spinor lacks the last. */
export function orbitalSite(symmetry: Symmetry, irrep: number): Site {
  const singles = creators(symmetry).map(({ charge }) => withIrrep(charge, irrep));
  return {
    sectors: [
      makeSector(0, 0, 0),
      ...singles,
      ...(hasSpinors(symmetry) ? [] : [makeSector(2, 0, irrepProduct(symmetry, irrep, irrep))]),
    ],
  };
}

/** 0 empty, 1 α, 2 β or 3 both: which determinant a member of a site's multiplet is. */
export function occupationOf(sector: Sector, twiceProjection: number): number {
  return [0, twiceProjection > 0 ? 1 : 2, 3][particlesOf(sector)];
}

function matrixElement(polynomial: Polynomial, bra: number, ket: number): number {
  let sum = 0;
  for (const [mask, weight] of polynomial) {
    let occupation = ket;
    let amplitude = weight;
    for (const mode of modesOf(mask).reverse()) {
      const bit = 1 << spinOf(mode);
      if (isCreator(mode) === ((occupation & bit) !== 0)) amplitude = 0;
      if (bit === 2 && occupation & 1) amplitude = -amplitude;
      occupation ^= bit;
    }
    if (occupation === bra) sum += amplitude;
  }
  return sum;
}

/** The reduced matrix of a multiplet on slot 0: the projection of its elements on the Clebsch–Gordan coefficients. */
export function orbitalOperator(symmetry: Symmetry, multiplet: Multiplet, irrep: number): SiteOperator {
  const { sectors } = orbitalSite(symmetry, irrep);
  const charge = withIrrep(multiplet.charge, irrepProduct(symmetry, 0, irrep, particlesOf(multiplet.charge)));
  const elements = new Float64Array(sectors.length ** 2);
  sectors.forEach((bra, row) => {
    sectors.forEach((ket, column) => {
      if (!symmetry.fuse(ket, charge).includes(bra)) return;
      const [braProjection] = symmetry.projections(bra);
      let reduced = 0;
      symmetry.projections(charge).forEach((q, i) => {
        const m = braProjection - q;
        if (!symmetry.projections(ket).includes(m)) return;
        const element = matrixElement(multiplet.components[i], occupationOf(bra, braProjection), occupationOf(ket, m));
        reduced += element * symmetry.clebschGordan(ket, m, charge, q, bra);
      });
      elements[row * sectors.length + column] = Math.abs(reduced) > 1e-12 ? reduced : 0;
    });
  });
  return { charge, elements };
}

const knownOperators = cached((_: Symmetry): SiteOperator[][] => []);

/** For each orbital, the reduced matrices of all `orbitalMultiplets`. Orbitals of one irrep share them. */
export function orbitalOperators(symmetry: Symmetry, irreps: ArrayLike<number>): SiteOperator[][] {
  const onOrbital = (irrep: number) =>
    orbitalMultiplets(symmetry).map((each) => orbitalOperator(symmetry, each, irrep));
  return Array.from(irreps, (irrep) => (knownOperators(symmetry)[irrep] ??= onOrbital(irrep)));
}
