/** The leading configuration state functions of a chain's state, from its determinants by Clebsch–Gordan coupling. */
import type { Mps } from "../../states/mps.js";
import { sortingSign } from "../../operators/fermion-polynomial.js";
import { twiceSpinOf } from "../../symmetry/sector.js";
import { clebschGordan } from "../../symmetry/wigner.js";
import { type WeightedDeterminant, expandInDeterminants } from "./determinants.js";

/** A genealogical spin function: open shells couple by ascending orbital, and creators stand by orbital, α before β. */
export interface Csf {
  /** One of 0, u, d, 2 for each orbital; u raises the spin so far by a half, and d lowers it. */
  readonly steps: string;
  readonly coefficient: number;
}

/** The configurations are taken from the front until their determinants would be more than this. */
const MOST_DETERMINANTS = 4000;

const configurationOf = (occupations: string): string => occupations.replace(/[ab]/g, "1");

/**
 * The spin functions of the configurations that the leading determinants belong to, by descending size. A
 * configuration with too many determinants is passed over.
 */
export function* leadingCsfs(
  state: Mps,
  order: readonly number[],
  leading: readonly WeightedDeterminant[],
): Generator<void, Csf[]> {
  const twiceSpin = twiceSpinOf(state.chain.target);
  const endings = new Set<string>();
  let remaining = MOST_DETERMINANTS;
  for (const configuration of new Set(leading.map(({ occupations }) => configurationOf(occupations)))) {
    const open = configuration.split("1").length - 1;
    let count = 1;
    for (let k = 1; 2 * k <= open - twiceSpin; k++) count = (count * (open - k + 1)) / k;
    if (count > remaining) continue;
    remaining -= count;
    const bySite = order.map((orbital) => configuration[orbital]).join("");
    for (let site = 0; site < order.length; site++) endings.add(bySite.slice(site));
  }
  const determinants = yield* expandInDeterminants(state, order, (list) =>
    list.filter(({ occupations }) => endings.has(configurationOf(occupations))),
  );

  let amplitudes = new Map(
    determinants.map(({ occupations, coefficient }) => [occupations, interleavingSign(occupations) * coefficient]),
  );
  for (let orbital = 0; orbital < order.length; orbital++) amplitudes = coupled(amplitudes, orbital, twiceSpin);
  return [...amplitudes]
    .filter(([steps]) => excess(steps, "u", "d") === twiceSpin)
    .map(([steps, coefficient]) => ({ steps, coefficient }))
    .sort((a, b) => Math.abs(b.coefficient) - Math.abs(a.coefficient));
}

function excess(text: string, more: string, fewer: string): number {
  return text.split(more).length - text.split(fewer).length;
}

/** From all α before all β to the order of the orbitals. */
function interleavingSign(occupations: string): number {
  const modesOf = (symbol: string, spin: number): number[] =>
    [...occupations].flatMap((each, orbital) => (each === symbol || each === "2" ? [2 * orbital + spin] : []));
  return sortingSign([...modesOf("a", 0), ...modesOf("b", 1)]);
}

/** Turns one orbital's a and b into u and d. The projection of the orbitals before it follows from those after it. */
function coupled(
  amplitudes: ReadonlyMap<string, number>,
  orbital: number,
  twiceProjection: number,
): Map<string, number> {
  const sums = new Map<string, number>();
  for (const [text, amplitude] of amplitudes) {
    const m = excess(text[orbital], "a", "b");
    if (m === 0) sums.set(text, amplitude);
    const [before, after] = [text.slice(0, orbital), text.slice(orbital + 1)];
    const spin = excess(before, "u", "d");
    const projection = twiceProjection - excess(after, "a", "b");
    for (const step of m === 0 ? [] : [1, -1]) {
      if (spin + step < Math.abs(projection)) continue;
      const key = before + (step > 0 ? "u" : "d") + after;
      sums.set(key, (sums.get(key) ?? 0) + clebschGordan(spin, projection - m, 1, m, spin + step) * amplitude);
    }
  }
  return sums;
}
