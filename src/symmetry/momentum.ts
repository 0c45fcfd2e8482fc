/** Lz or crystal momentum as a part of the irrep, which is then the point group's plus 8 times a momentum modulo n. */
import { irrepOf, type Sector, withIrrep } from "./sector.js";
import type { Symmetry } from "./symmetry.js";

/** The largest n that a sector has room for. */
export const MOST_MOMENTA = 16;

type Group = Pick<Symmetry, "moduli">;

/** The irrep a × b^power. */
export function irrepProduct({ moduli }: Group, a: number, b: number, power = 1): number {
  const [ofPointGroup, modulus] = [(a ^ (power & 1 ? b : 0)) & 7, moduli?.[2]];
  if (modulus === undefined) return ofPointGroup;
  return ofPointGroup + 8 * (((((a >> 3) + power * (b >> 3)) % modulus) + modulus) % modulus);
}

/** A symmetry whose moduli have a momentum, with rules that add it. */
export function withMomentum(base: Symmetry): Symmetry {
  const inverse = (sector: Sector): number => irrepProduct(base, 0, irrepOf(sector), -1);
  return {
    ...base,
    conjugate: (sector) => withIrrep(base.conjugate(sector), inverse(sector)),
    fuse: (a, b) => base.fuse(a, b).map((sector) => withIrrep(sector, irrepProduct(base, irrepOf(a), irrepOf(b)))),
  };
}
