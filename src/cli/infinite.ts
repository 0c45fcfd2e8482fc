/** Prints what an infinite model has beside the table of its states. */
import type { PrintedRow } from "../algorithms/observables/observable.js";
import { fixed } from "../io/decimals.js";
import type { Dispersion } from "../io/result/infinite.js";
import type { StateSummary, Summary } from "../io/result/types.js";
import { counted, formatEnergy, formatTable } from "./format.js";
import { labelledLines } from "./measured.js";

/** Longer lists are left to --json. */
const [LEVELS_SHOWN, DISTANCES_SHOWN, MOMENTA_SHOWN] = [6, 10, 9];

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

/** At most so many, evenly spread, with the first and the last. */
function spread<Item>(items: readonly Item[], most: number): Item[] {
  const count = Math.min(most, items.length);
  return Array.from({ length: count }, (_, i) => items[Math.round((i * (items.length - 1)) / Math.max(1, count - 1))]);
}

/** Paragraphs, each with its heading first. */
export function describeInfinite({ states, excitations = [], evolution, model }: Summary): string[][] {
  const width = model?.infinite?.width ?? 1;
  const ofStates = states.map((state, index) => {
    const window = state.time === undefined ? undefined : evolution?.window;
    const title = window
      ? `a window of the sites ${window.first_site} to ${window.first_site + window.sites - 1}, with the energy ${fixed(window.energy, 8)} above the background`
      : `with a cell of ${counted(state.cell ?? 1, width > 1 ? "ring" : "site")}`;
    const absorbed = window?.absorbed === undefined ? [] : [{ label: "absorbed", numbers: window.absorbed }];
    return [
      `State ${index}, ${title}`,
      ...[...rowsOf(state, width, window !== undefined), ...absorbed].flatMap((row) => labelledLines(row)),
    ];
  });
  const peaks = (evolution?.window?.peaks ?? []).filter(({ around }) => around === 0);
  const rows = spread(peaks, MOMENTA_SHOWN).map(({ momentum, energy, weight }) => [
    fixed(momentum),
    fixed(energy, 6),
    fixed(weight, 6),
  ]);
  const ofPeaks = ["Strongest peaks of S(q, ω)", ...indented(formatTable([["q/π", "energy", "weight"], ...rows]))];
  return [...ofStates, ...excitations.map(describeDispersion), ...(rows.length > 0 ? [ofPeaks] : [])].filter(
    ({ length }) => length > 1,
  );
}

function rowsOf(state: StateSummary, width: number, isWindow: boolean): PrintedRow[] {
  const {
    extrapolated,
    central_charge: charge,
    correlation_lengths: lengths = [],
    entanglement_spectrum: levels = [],
  } = state;
  const bySector = (pairs: readonly (readonly [string, string])[]): string[] | undefined =>
    pairs.length > 0
      ? [pairs.map(([value, sector]) => (sector === "all" ? value : `${value} (${sector})`)).join(", ")]
      : undefined;
  const observed = [state.observed, state.observed_imaginary].flatMap((all = {}, part) =>
    Object.entries(all).flatMap(([name, values]): PrintedRow[] => {
      const [label, [first]] = [`${part ? "Im " : ""}<${name}>`, values];
      if (typeof first === "number") return [{ label, numbers: values as number[] }];
      if (isWindow) return [{ label, words: ["see --json"] }];
      return [
        { label: `${label} by distance`, numbers: first.filter((_, at) => at % width === 0).slice(0, DISTANCES_SHOWN) },
      ];
    }),
  );
  const peaks = Object.entries(state.structure_factor ?? {}).map(([name, rows]): PrintedRow => {
    const highest = Math.max(...rows.flat());
    const around = rows.findIndex((row) => row.includes(highest));
    const along = fixed(state.momenta?.[rows[around].indexOf(highest)] ?? 0);
    const place = width > 1 ? `(${along}, ${fixed((2 * around) / width)})` : along;
    return { label: `S(q) of ${name}`, words: [`${fixed(highest)} at its highest, where q/π = ${place}`] };
  });
  return [
    { label: "extrapolated", words: extrapolated && [formatEnergy(extrapolated.energy), " ± ", extrapolated.error] },
    { label: "central charge", words: charge && [`${fixed(charge.value, 3)} ± ${fixed(charge.error, 3)}`] },
    {
      label: "correlation length",
      words: bySector(lengths.map(({ length, sector }) => [length === null ? "∞" : fixed(length, 2), sector])),
    },
    { label: "entropy", numbers: state.entanglement_entropy },
    {
      label: "Schmidt weights",
      words: bySector(
        levels
          .slice(0, levels[0]?.sector.includes(",") ? 3 : LEVELS_SHOWN)
          .map(({ weight, sector }) => [fixed(weight), sector]),
      ),
    },
    ...observed,
    ...peaks,
  ];
}

function describeDispersion({ sector, gap, gap_momentum: at, momenta, energies }: Dispersion): string[] {
  const headings = ["k/π", ...energies[0].map((_, root) => (energies[0].length > 1 ? `root ${root}` : "energy"))];
  const rows = spread([...momenta.keys()], MOMENTA_SHOWN).map((k) => [
    fixed(momenta[k]),
    ...energies[k].map((energy) => fixed(energy, 6)),
  ]);
  const title = `Excitations${sector === "all" ? "" : ` with ${sector}`}: gap ${fixed(gap, 6)} at k/π = ${fixed(at)}`;
  return [title, ...indented(formatTable([headings, ...rows]))];
}
