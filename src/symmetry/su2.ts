import { exchangeSign, irrepOf, makeSector, particlesOf, type Sector, twiceSpinOf } from "./sector.js";
import type { ProductFactor, Symmetry } from "./symmetry.js";
import { clebschGordan, nineJ, phase } from "./wigner.js";

/** Below this a 9j symbol is zero but for round-off. */
const ACCIDENTAL_ZERO = 1e-13;

/** √((2a′ + 1)(2b′ + 1)(2c + 1)(2k + 1)) {a b c; kA kB k; a′ b′ c′} */
function productFactor(a: Sector, b: Sector, total: Sector): ProductFactor {
  const ranks = [twiceSpinOf(a), twiceSpinOf(b), twiceSpinOf(total)] as const;
  return (...sectors) => {
    const [braA, ketA, braB, ketB, bra, ket] = sectors.map(twiceSpinOf);
    const symbol = nineJ([ketA, ketB, ket], ranks, [braA, braB, bra]);
    if (Math.abs(symbol) < ACCIDENTAL_ZERO) return 0;
    return exchangeSign(b, sectors[1]) * Math.sqrt((braA + 1) * (braB + 1) * (ket + 1) * (ranks[2] + 1)) * symbol;
  };
}

/** What a sector gains when S rises by 1. */
const UNIT_OF_SPIN = makeSector(0, 2, 0) - makeSector(0, 0, 0);

function fuse(a: Sector, b: Sector): Sector[] {
  const spinA = twiceSpinOf(a);
  const spinB = twiceSpinOf(b);
  const lowest = makeSector(particlesOf(a) + particlesOf(b), Math.abs(spinA - spinB), irrepOf(a ^ b));
  const sectors = new Array<Sector>(Math.min(spinA, spinB) + 1);
  for (let i = 0; i < sectors.length; i++) sectors[i] = lowest + i * UNIT_OF_SPIN;
  return sectors;
}

/** Particle number × total spin × point group. */
export const su2: Symmetry = {
  name: "su2",
  multipletSize: (sector) => twiceSpinOf(sector) + 1,
  spinLabel: (twiceSpin) => twiceSpin,
  projections: (sector) => Array.from({ length: twiceSpinOf(sector) + 1 }, (_, i) => 2 * i - twiceSpinOf(sector)),
  conjugate: (sector) => makeSector(-particlesOf(sector), twiceSpinOf(sector), irrepOf(sector)),
  fuse,
  clebschGordan: (a, ma, b, mb, c) => clebschGordan(twiceSpinOf(a), ma, twiceSpinOf(b), mb, twiceSpinOf(c)),
  productFactor,
  adjointFactor: (bra, ket, charge) =>
    phase(twiceSpinOf(ket) + twiceSpinOf(charge) - twiceSpinOf(bra)) *
    Math.sqrt((twiceSpinOf(ket) + 1) / (twiceSpinOf(bra) + 1)),
  turnSign: (a, site, c) => exchangeSign(site, c) * phase(twiceSpinOf(site) + twiceSpinOf(c) - twiceSpinOf(a)),
};
