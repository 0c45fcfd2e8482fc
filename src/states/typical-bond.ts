import { particlesOf } from "../symmetry/sector.js";
import { Space } from "../tensor/space.js";
import type { Network } from "./network.js";

/** The variance of the particle number over the states that a bond keeps, as found for molecules at M = 250 to 1000. */
const PARTICLE_VARIANCE = 1.7;

/**
 * A stand-in for a bond before any sweep has chosen it, in the left block's labels, for estimates of memory and time.
 * Sectors get shares (number of states through them)^γ, with γ set to give the usual spread of the particle number.
 */
export function typicalBond(network: Network, bond: number, bondDim: number): Space {
  const { symmetry } = network;
  const others = network.blockStates(bond, "right");
  const capacity = network.capacity(bond, "left");
  const sectors = [...network.blockStates(bond, "left")].map(([sector, count]) => ({
    sector,
    most: Math.min(count, capacity(sector)),
    logStates: Math.log(count) + Math.log(others.get(symmetry.conjugate(sector)) ?? 0),
  }));
  const top = sectors.reduce((highest, { logStates }) => Math.max(highest, logStates), -Infinity);
  const sharesAt = (exponent: number): number[] =>
    sectors.map(({ logStates }) => Math.exp(exponent * (logStates - top)));
  const variance = (shares: number[]): number => {
    const moment = (power: number): number =>
      shares.reduce((sum, share, i) => sum + share * particlesOf(sectors[i].sector) ** power, 0);
    return moment(2) / moment(0) - (moment(1) / moment(0)) ** 2;
  };
  const shares = sharesAt(bisect(0.5, 50, (exponent) => variance(sharesAt(exponent)) > PARTICLE_VARIANCE));
  const dimsAt = (logScale: number): number[] =>
    sectors.map(({ most }, i) => Math.min(most, Math.round(Math.exp(logScale) * shares[i])));
  const dims = dimsAt(bisect(-1, 60, (logScale) => dimsAt(logScale).reduce((sum, dim) => sum + dim) < bondDim));
  const kept = [...sectors.keys()].filter((i) => dims[i] > 0);
  const [labels, sizes] = [kept.map((i) => sectors[i].sector), kept.map((i) => dims[i])];
  return new Space(symmetry, labels, sizes);
}

/** Where `tooSmall` turns false between the bounds. */
function bisect(low: number, high: number, tooSmall: (value: number) => boolean): number {
  for (let step = 0; step < 14; step++) {
    const middle = (low + high) / 2;
    if (tooSmall(middle)) low = middle;
    else high = middle;
  }
  return high;
}
