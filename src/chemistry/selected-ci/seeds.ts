import { locallyLowestDeterminants, pairedDeterminants } from "../determinant.js";
import { type DiagonalEnergy, toOccupations, toSpinOrbitals } from "../diagonal-energy.js";
import { IRREP_COUNT } from "../sectors.js";
import type { SlaterCondon } from "./slater-condon.js";

export interface Sector {
  electrons: number;
  /** 2Sz. */
  twiceSpin: number;
  irrep: number;
}

/** Neighbours are made among this many of the highest occupied and of the lowest empty spin orbitals. */
const FRONTIER = 8;

/**
 * Up to `count` low determinants with different spatial occupations, closed shell and open. H never mixes hidden
 * symmetries, so each needs a start of its own; the orbitals that are singly occupied decide most of them.
 */
export function seedDeterminants(
  rules: SlaterCondon,
  { electrons, twiceSpin, irrep }: Sector,
  count: number,
): Uint8Array[] {
  const minima = locallyLowestDeterminants(rules.diagonal, electrons, twiceSpin, irrep);
  const paired = pairedDeterminants(rules.integrals, electrons, twiceSpin, irrep);
  const leaders = [...paired.slice(0, 2), minima[0]].map(({ occupations }) => occupations);
  const others = [
    ...minima,
    ...paired,
    ...[paired[0], minima[0]].flatMap((each) => neighbours(rules.diagonal, each.occupations, 4 * count)),
  ]
    .sort((a, b) => a.energy - b.energy)
    .map(({ occupations }) => occupations);

  const seeds = new Map<string, Uint8Array>();
  for (const occupations of [...leaders, ...others]) {
    const pattern = occupations.map((code) => (code === 2 ? 1 : code)).join("");
    if (seeds.size < count && !seeds.has(pattern)) seeds.set(pattern, occupations);
  }
  return [...seeds.values()];
}

/** The lowest single and double excitations that stay in the sector. */
function neighbours(diagonal: DiagonalEnergy, occupations: Uint8Array, count: number) {
  const { size, pair, irreps } = diagonal;
  const filled = toSpinOrbitals(occupations);
  const field = new Float64Array(size);
  const energy = diagonal.evaluate(filled, field);
  const levels = Array.from(field.keys()).sort((i, j) => field[i] - field[j]);
  const holes = levels.filter((i) => filled[i]).slice(-FRONTIER);
  const particles = levels.filter((a) => !filled[a]).slice(0, FRONTIER);
  const hops = holes.flatMap((i) =>
    particles
      .filter((a) => ((i ^ a) & 1) === 0)
      .map((a) => ({ i, a, irrep: irreps[i] ^ irreps[a], change: field[a] - field[i] - pair[i * size + a] })),
  );

  const moves = hops.filter((hop) => hop.irrep === 0).map(({ i, a, change }) => ({ flips: [i, a], change }));
  for (const first of hops) {
    for (const { i: j, a: b, irrep, change } of hops) {
      const { i, a } = first;
      if (irrep !== first.irrep || j <= i || (((i ^ j) & 1) === 0 && b <= a)) continue;
      const interaction = pair[i * size + j] + pair[a * size + b] - pair[i * size + b] - pair[j * size + a];
      moves.push({ flips: [i, j, a, b], change: first.change + change + interaction });
    }
  }
  return moves
    .sort((x, y) => x.change - y.change)
    .slice(0, count)
    .map(({ flips, change }) => ({
      occupations: toOccupations(filled.map((n, i) => (flips.includes(i) ? 1 - n : n))),
      energy: energy + change,
    }));
}

/** Every determinant of the sector. */
export function allDeterminants(irreps: Uint8Array, { electrons, twiceSpin, irrep }: Sector): Uint8Array[] {
  const [alpha, beta] = [(electrons + twiceSpin) / 2, (electrons - twiceSpin) / 2].map((count) => {
    const byIrrep = Array.from({ length: IRREP_COUNT }, (): number[][] => []);
    const extend = (string: number[], from: number, product: number): void => {
      if (string.length === count) return void byIrrep[product].push(string);
      for (let p = from; p <= irreps.length - count + string.length; p++)
        extend([...string, p], p + 1, product ^ irreps[p]);
    };
    extend([], 0, 0);
    return byIrrep;
  });
  return alpha.flatMap((strings, alphaIrrep) =>
    strings.flatMap((alphaString) =>
      beta[alphaIrrep ^ irrep].map((betaString) => {
        const occupations = new Uint8Array(irreps.length);
        for (const p of alphaString) occupations[p] += 1;
        for (const p of betaString) occupations[p] += 2;
        return occupations;
      }),
    ),
  );
}
