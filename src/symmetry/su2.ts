import { exchangeSign, irrepOf, makeSector, particlesOf, type Sector, twiceSpinOf } from "./sector.js";
import type { ProductFactor, Symmetry } from "./symmetry.js";
import { clebschGordan, nineJ, phase } from "./wigner.js";

/** Below this a 9j symbol is a zero that rounding has blurred. */
const ACCIDENTAL_ZERO = 1e-13;

type SpinFactor = (braA: number, ketA: number, braB: number, ketB: number, bra: number, ket: number) => number;

/** √((2a′ + 1)(2b′ + 1)(2c + 1)(2k + 1)) {a b c; kA kB k; a′ b′ c′}, remembered by its spins. */
function spinFactor(rankA: number, rankB: number, rank: number): SpinFactor {
  const known = new Map<number | string, number>();
  return (braA, ketA, braB, ketB, bra, ket) => {
    const key =
      (braA | ketA | braB | ketB | bra | ket) < 32
        ? (braA << 25) | (ketA << 20) | (braB << 15) | (ketB << 10) | (bra << 5) | ket
        : [braA, ketA, braB, ketB, bra, ket].join();
    let factor = known.get(key);
    if (factor === undefined) {
      factor = nineJ([ketA, ketB, ket], [rankA, rankB, rank], [braA, braB, bra]);
      factor *= Math.sqrt((braA + 1) * (braB + 1) * (ket + 1) * (rank + 1));
      if (Math.abs(factor) < ACCIDENTAL_ZERO) factor = 0;
      known.set(key, factor);
    }
    return factor;
  };
}

const spinFactors = new Map<number, SpinFactor>();

function productFactor(a: Sector, b: Sector, total: Sector): ProductFactor {
  const key = (twiceSpinOf(a) << 20) | (twiceSpinOf(b) << 10) | twiceSpinOf(total);
  const factor = spinFactors.get(key) ?? spinFactor(twiceSpinOf(a), twiceSpinOf(b), twiceSpinOf(total));
  spinFactors.set(key, factor);
  return (braA, ketA, braB, ketB, bra, ket) =>
    exchangeSign(b, ketA) *
    factor(
      twiceSpinOf(braA),
      twiceSpinOf(ketA),
      twiceSpinOf(braB),
      twiceSpinOf(ketB),
      twiceSpinOf(bra),
      twiceSpinOf(ket),
    );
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
  spinAdapted: true,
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
