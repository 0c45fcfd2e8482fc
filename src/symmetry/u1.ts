import { exchangeSign, irrepOf, makeSector, particlesOf, twiceSpinOf } from "./sector.js";
import type { ProductFactor, Symmetry } from "./symmetry.js";

/** Particle number × Sz × point group. Every multiplet has one member, so only fermion signs are left. */
export const u1: Symmetry = {
  name: "u1",
  multipletSize: () => 1,
  spinLabel: (_twiceSpin, twiceProjection) => twiceProjection,
  projections: (sector) => [twiceSpinOf(sector)],
  conjugate: (sector) => makeSector(-particlesOf(sector), -twiceSpinOf(sector), irrepOf(sector)),
  fuse: (a, b) => [makeSector(particlesOf(a) + particlesOf(b), twiceSpinOf(a) + twiceSpinOf(b), irrepOf(a ^ b))],
  clebschGordan: () => 1,
  productFactor(_a, b): ProductFactor {
    return (_braA, ketA) => exchangeSign(b, ketA);
  },
  adjointFactor: () => 1,
  turnSign: (_a, site, c) => exchangeSign(site, c),
};
