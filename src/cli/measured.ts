import type { Observed, StateSummary, Summary } from "../io/result/types.js";
import { formatEnergy, formatGaps, formatTable, formatWeight } from "./format.js";

/** Longer lists are left to --json. */
const TERMS_SHOWN = 5;
const MOST_GROUPS_SHOWN = 12;

/** Never "-0.0000". */
const fixed = (value: number): string => (Math.abs(value) < 5e-5 ? 0 : value).toFixed(4);

/** The measurements of a summary as paragraphs of text, each with its heading first. */
export function describeMeasurements(summary: Summary): string[][] {
  const paragraphs = summary.states.map((state, index) => [
    `State ${index}`,
    ...describeState(state, summary.model ? (label) => label.replace(/ \(Eh²?\)/, "") : String),
  ]);
  return [...paragraphs, describeTransitions(summary)].filter((lines) => lines.length > 1);
}

function describeState(state: StateSummary, inUnits: (label: string) => string): string[] {
  const { extrapolated, suggested_space: space, groups, variance, variance_error: missing } = state;
  const shortfall = missing ? `, which may be about ${formatWeight(missing)} too low` : "";
  const terms = (list: readonly (readonly [string, number])[] | undefined) =>
    list?.slice(0, TERMS_SHOWN).map(([text, coefficient]) => `${fixed(coefficient).padStart(7)}  ${text}`);
  const rows: [string, string | readonly string[] | undefined][] = [
    ["extrapolated (Eh)", extrapolated && `${formatEnergy(extrapolated.energy)} ± ${formatWeight(extrapolated.error)}`],
    ["variance (Eh²)", variance === undefined ? undefined : formatWeight(variance) + shortfall],
    ["<S²>", state.s2 === undefined ? undefined : fixed(state.s2)],
    ["<P_S>", state.spin_weight === undefined ? undefined : fixed(state.spin_weight)],
    ["energy by group (Eh)", inRows(state.fragment_energy)],
    ["natural occupations", inRows(state.natural_occupations)],
    ["orbital entropies", inRows(state.orbital_entropy)],
    ["suggested space", space && `active [${space.active.join(", ")}], add to core [${space.core.join(", ")}]`],
    ["suggested order", state.suggested_order && `[${state.suggested_order.join(", ")}]`],
    ["determinants", terms(state.determinants?.map((term) => [term.occupations, term.coefficient]))],
    ["spin functions", terms(state.csfs?.map((term) => [term.steps, term.coefficient]))],
    ["groups", groups && (groups.length > MOST_GROUPS_SHOWN ? `${groups.length}; see --json` : groupTable(groups))],
    ...describeObserved(state.observed, (name) => `<${name}>`),
    ...describeObserved(state.observed_imaginary, (name) => `Im <${name}>`),
  ];
  return rows.flatMap(([label, text]) =>
    [text ?? []].flat().map((line, i) => `  ${(i > 0 ? "" : inUnits(label)).padEnd(21)}${line}`),
  );
}

/** Of a correlation only the middle site's row is shown. */
function describeObserved(
  observed: Observed = {},
  labelOf: (name: string) => string,
): [string, string[] | undefined][] {
  return Object.entries(observed).map(([name, values]) => {
    const middle = (values.length - 1) >> 1;
    const row = values[middle];
    return typeof row === "number"
      ? [labelOf(name), inRows(values as number[])]
      : [`${labelOf(name)}, row ${middle + 1}`, inRows(row)];
  });
}

function inRows(values: readonly number[] | undefined): string[] | undefined {
  if (values === undefined) return undefined;
  return Array.from({ length: Math.ceil(values.length / 10) }, (_, row) =>
    values
      .slice(10 * row, 10 * row + 10)
      .map(fixed)
      .join(" "),
  );
}

function groupTable(groups: NonNullable<StateSummary["groups"]>): string[] {
  const rows = groups.map(({ name, electrons, sz, spin_correlation }) => [
    name,
    ...[electrons, sz, ...spin_correlation].map(fixed),
  ]);
  return formatTable([["", "electrons", "Sz", ...groups.map(({ name }) => `S·S ${name}`)], ...rows], 1);
}

function describeTransitions({ states, transitions = [], model }: Summary): string[] {
  const strengths = transitions.some(({ oscillator_strength }) => oscillator_strength !== undefined);
  const rows = transitions.map(({ bra, ket, overlap, oscillator_strength }) => [
    `${bra} - ${ket}`,
    ...(model ? [] : formatGaps(states[ket].energy - states[bra].energy)),
    formatWeight(overlap),
    ...(strengths ? [(oscillator_strength ?? 0).toFixed(6)] : []),
  ]);
  return formatTable([
    ["transition", ...(model ? [] : ["gap (eV)", "gap (cm⁻¹)"]), "overlap", ...(strengths ? ["strength"] : [])],
    ...rows,
  ]);
}
