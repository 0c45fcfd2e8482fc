/** The determinants from which a selected CI starts. */
import { locallyLowestDeterminants, pairedDeterminants } from "../determinant.js";
import { type DiagonalEnergy, toOccupations, toSpinOrbitals } from "../occupations.js";
import { IRREP_COUNT } from "../sectors.js";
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
    const alike = chosen.filter((seed) => seed.lone === lone).length;
    if (seeds.has(pattern) || (lone.includes("1") && partners >= roots) || alike > roots + 1) continue;
    if (seeds.set(pattern, { occupations, energy, lone }).size === count) break;
  }
  const chosen = Array.from(seeds.values(), ({ occupations }) => occupations);
  return [...chosen, antiferromagnetic(rules, minima[0].occupations)];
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
      .map((a) => ({ i, a, irrep: irreps[i] ^ irreps[a], change: diagonal.hop(field, i, a) })),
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

/**
 * The same spatial occupation and Sz, with opposite spins on the lone electrons that hop most strongly into each other's
 * orbitals. Exchange alone makes the lowest determinant in local orbitals a pair of ferromagnetic domains, whose
 * electrons cannot move; this one leads the ground state. Spins alternate along a spanning tree of the strongest hops.
 */
function antiferromagnetic(rules: SlaterCondon, occupations: Uint8Array): Uint8Array {
  const lone = Array.from(occupations.keys()).filter((p) => occupations[p] === 1 || occupations[p] === 2);
  const flags = toSpinOrbitals(occupations);
  const filled = Int32Array.from(flags.keys()).filter((i) => flags[i]);
  const unspent = [0, 0, 0];
  for (const p of lone) unspent[occupations[p]]++;

  const result = occupations.slice();
  const waiting = lone.map((orbital) => ({ orbital, hop: 0, wanted: unspent[1] >= unspent[2] ? 1 : 2 }));
  while (waiting.length > 0) {
    const next = waiting.reduce((best, each, n) => (each.hop > waiting[best].hop ? n : best), 0);
    const [{ orbital, wanted }] = waiting.splice(next, 1);
    result[orbital] = unspent[wanted] > 0 ? wanted : 3 - wanted;
    unspent[result[orbital]]--;
    for (const other of waiting) {
      const hop = Math.abs(rules.single(2 * orbital, 2 * other.orbital, filled, filled.length));
      if (hop > other.hop) [other.hop, other.wanted] = [hop, 3 - result[orbital]];
    }
  }
  return result;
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
