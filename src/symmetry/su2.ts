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

function fuse(a: Sector, b: Sector): Sector[] {
  const sectors: Sector[] = [];
  for (let spin = Math.abs(twiceSpinOf(a) - twiceSpinOf(b)); spin <= twiceSpinOf(a) + twiceSpinOf(b); spin += 2) {
    sectors.push(makeSector(particlesOf(a) + particlesOf(b), spin, irrepOf(a ^ b)));
  }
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
