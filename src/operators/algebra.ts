import type { Family, Link, Mpo, Range } from "./mpo.js";

/** The two share their end bonds, and have their own channels on all others. */
export function sumOfMpos(first: Mpo, second: Mpo): Mpo {
  const isEnd = (bond: number): boolean => bond === 0 || bond === first.links.length;
  const offsetAt = (bond: number): number => (isEnd(bond) ? 0 : first.bonds[bond].length);
  const moved = (range: Range, bond: number): Range => ({ ...range, family: range.family + offsetAt(bond) });
  const familiesAt = (bond: number): Family[] =>
    second.bonds[bond].map(({ adjointOf, ...family }) => ({
      ...family,
      adjointOf: adjointOf && { ...adjointOf, family: adjointOf.family + offsetAt(bond) },
    }));
  const linksAt = (site: number): Link[] =>
    second.links[site].map((link) => ({ ...link, left: moved(link.left, site), right: moved(link.right, site + 1) }));
  return {
    symmetry: first.symmetry,
    bonds: first.bonds.map((families, bond) => (isEnd(bond) ? families : [...families, ...familiesAt(bond)])),
    links: first.links.map((links, site) => [...links, ...linksAt(site)]),
  };
}

/** By bond, family and channel: the root sum of squares of the coefficients in its operator on one side. */
export function channelSizes({ bonds, links }: Mpo, side: "left" | "right"): Float64Array[][] {
  const squares = bonds.map((families) => families.map(({ count }) => new Float64Array(count)));
  const onLeft = side === "left";
  squares[onLeft ? 0 : links.length].forEach((family) => family.fill(1));
  for (const site of onLeft ? links.keys() : [...links.keys()].reverse()) {
    for (const { left, right, scale, weights } of links[site]) {
      const [before, after] = [squares[site][left.family], squares[site + 1][right.family]];
      const carry = (u: number, v: number, weight: number): void => {
        if (onLeft) after[right.first + v] += (scale * weight) ** 2 * before[left.first + u];
        else before[left.first + u] += (scale * weight) ** 2 * after[right.first + v];
      };
      if (weights === undefined) for (let u = 0; u < left.count; u++) carry(u, u, 1);
      else weights()?.forEach((weight, i) => carry(i % left.count, Math.floor(i / left.count), weight));
    }
  }
  return squares.map((families) => families.map((family) => family.map(Math.sqrt)));
}
