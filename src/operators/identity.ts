import { VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import type { Site } from "../tensor/site.js";
import type { Family, Link, Mpo } from "./mpo.js";

export function identityMpo(symmetry: Symmetry, sites: readonly Site[]): Mpo {
  const family: Family = { charge: VACUUM, count: 1, adjointOf: undefined, local: true };
  const whole = { family: 0, first: 0, count: 1 };
  const linkOn = ({ sectors: { length } }: Site): Link => {
    const elements = Float64Array.from({ length: length ** 2 }, (_, i) => Number(i % (length + 1) === 0));
    return { left: whole, right: whole, site: { charge: VACUUM, elements }, scale: 1, weights: undefined };
  };
  return { symmetry, bonds: [[family], ...sites.map(() => [family])], links: sites.map((site) => [linkOn(site)]) };
}
