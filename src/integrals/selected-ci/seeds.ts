import { locallyLowestDeterminants, pairedDeterminants } from "../determinant.js";
import { type DiagonalEnergy, toOccupations, toSpinOrbitals } from "../diagonal-energy.js";
import { IRREP_COUNT } from "../sectors.js";
import { antiferromagnetic } from "./antiferromagnet.js";
import type { SlaterCondon } from "./slater-condon.js";

export interface CiSector {
  electrons: number;
  /** 2Sz. */
  twiceSpin: number;
  irrep: number;
}

/** Neighbours are made among this many of the highest occupied and of the lowest empty spin orbitals. */
const FRONTIER = 8;

/**
 * Low determinants with different spatial occupations, closed shell and open. H never mixes hidden symmetries, so each
 * needs a start of its own; the set of singly occupied orbitals decides most of them, so no set gets many seeds.
 */
export function seedDeterminants(rules: SlaterCondon, sector: CiSector, roots: number): Uint8Array[] {
  const { electrons, twiceSpin, irrep } = sector;
  const count = 8 + 2 * roots;
  const minima = locallyLowestDeterminants(rules.diagonal, electrons, twiceSpin, irrep);
  const paired = pairedDeterminants(rules.integrals, electrons, twiceSpin, irrep);
  const nearby = [paired[0], minima[0]].flatMap(({ occupations }) =>
    neighbours(rules.diagonal, occupations, 8 * count),
  );
  const others = [...minima, ...paired, ...nearby].sort((a, b) => a.energy - b.energy);

  const seeds = new Map<string, { occupations: Uint8Array; energy: number; lone: string }>();
  for (const { occupations, energy } of [paired[0], minima[0], ...others]) {
    const pattern = occupations.map((code) => (code === 2 ? 1 : code)).join("");
    const lone = pattern.replaceAll("3", "0");
    const chosen = [...seeds.values()];
    // Equal energies mean partners under some symmetry, of which open shells need one for each root.
    const partners = chosen.filter((seed) => Math.abs(seed.energy - energy) < 1e-9).length;
    if (
      seeds.has(pattern) ||
      (lone.includes("1") && partners >= roots) ||
      chosen.filter((seed) => seed.lone === lone).length > roots + 1
    )
      continue;
    if (seeds.set(pattern, { occupations, energy, lone }).size === count) break;
  }
  return [
    ...Array.from(seeds.values(), ({ occupations }) => occupations),
    antiferromagnetic(rules, minima[0].occupations),
  ];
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
export function allDeterminants(irreps: Uint8Array, { electrons, twiceSpin, irrep }: CiSector): Uint8Array[] {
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
