/** Prints what was measured. The table of observables says what each one shows, and this file how that is laid out. */
import type { ExtrapolatedMeasurements } from "../algorithms/observables/extrapolated.js";
import type { PrintedRow } from "../algorithms/observables/observable.js";
import type { Observed } from "../algorithms/observables/site-operators.js";
import { observablesOf } from "../algorithms/observables/table.js";
import { withError } from "../io/result/gaps.js";
import type { StateSummary, Summary } from "../io/result/types.js";
import { formatEnergy, formatGaps, formatTable, formatWeight } from "./format.js";

/** Longer lists are left to --json. */
const TERMS_SHOWN = 5;
const MOST_TABLE_ROWS = 12;
const NUMBERS_PER_LINE = 10;

/** Four decimals, and never "-0.0000". */
const fixed = (value: number): string => (Math.abs(value) < 5e-5 ? 0 : value).toFixed(4);

/** The measurements of a summary as paragraphs of text, each with its heading first. */
export function describeMeasurements(summary: Summary): string[][] {
  const inUnits = (label: string): string => (summary.model ? label.replace(/ \(Eh²?\)/, "") : label);
  const labelled = (row: PrintedRow): string[] => labelledLines(row, inUnits(row.label));
  const paragraphs = summary.states.map((state, index) => [`State ${index}`, ...rowsOf(state).flatMap(labelled)]);
  return [...paragraphs, describeTransitions(summary)].filter((lines) => lines.length > 1);
}

export function labelledLines(row: PrintedRow, label = row.label): string[] {
  return linesOf(row).map((line, i) => `  ${(i > 0 ? "" : label).padEnd(20)} ${line}`);
}

function rowsOf(state: StateSummary): PrintedRow[] {
  const { extrapolated } = state;
  const parts = [
    ...observablesOf("state").map((entry) => ({ position: entry.position ?? 1000, rows: entry.print?.(state) ?? [] })),
    // The weight of the projected spin follows <S²>.
    { position: 3, rows: [{ label: "<P_S>", numbers: state.spin_weight }] },
  ];
  return [
    {
      label: "extrapolated (Eh)",
      words: extrapolated && [formatEnergy(extrapolated.energy), " ± ", extrapolated.error],
    },
    ...parts.sort((a, b) => a.position - b.position).flatMap(({ rows }) => rows),
    ...observedRows("", state.observed),
    ...observedRows("Im ", state.observed_imaginary),
    { label: "lost in rotation", words: state.rotation_loss === undefined ? undefined : [state.rotation_loss] },
    ...extrapolatedRows(state.extrapolated_measurements),
  ];
}

/** Each under a line with its name. A matrix is printed by rows, unless it has many. */
function extrapolatedRows(measurements: ExtrapolatedMeasurements = {}): PrintedRow[] {
  return Object.entries(measurements).flatMap(([name, { value, error }]) => {
    const [values, errors] = [value, error].map((numbers) => [numbers].flat(2));
    const title = name.endsWith("dipole") ? `${name} (e·bohr)` : name;
    const heading = {
      label: "extrapolated",
      words: [values.length > MOST_TABLE_ROWS ** 2 ? `${title}; see --json` : title],
    };
    return values.length > MOST_TABLE_ROWS ** 2
      ? [heading]
      : [heading, { label: "", numbers: values }, { label: "  ±", numbers: errors }];
  });
}

/** Of a correlation only the middle site's row is shown. */
function observedRows(prefix: string, observed: Observed = {}): PrintedRow[] {
  return Object.entries(observed).map(([name, values]) => {
    const middle = (values.length - 1) >> 1;
    const row = values[middle];
    return typeof row === "number"
      ? { label: `${prefix}<${name}>`, numbers: values as number[] }
      : { label: `${prefix}<${name}>, row ${middle + 1}`, numbers: row };
  });
}

function linesOf({ numbers = [], words, terms, table }: PrintedRow): string[] {
  const textOf = (format: (value: number) => string) => (cell: string | number) =>
    typeof cell === "number" ? format(cell) : cell;
  if (words) return [words.map(textOf(formatWeight)).join("")];
  if (terms)
    return terms.slice(0, TERMS_SHOWN).map(([text, coefficient]) => `${fixed(coefficient).padStart(7)}  ${text}`);
  if (table && table.length - 1 > MOST_TABLE_ROWS) return [`${table.length - 1}; see --json`];
  if (table)
    return formatTable(
      table.map((row) => row.map(textOf(fixed))),
      1,
    );
  const texts = [numbers].flat().map(fixed);
  return texts.flatMap((_, i) => (i % NUMBERS_PER_LINE ? [] : texts.slice(i, i + NUMBERS_PER_LINE).join(" ")));
}

function describeTransitions({ states, transitions = [], model }: Summary): string[] {
  const columns = observablesOf("transition")
    .flatMap(({ column, smooth }) => (column ? { ...column, dataset: smooth?.[0] } : []))
    .filter((column) => transitions.some((transition) => column.value(transition) !== undefined));
  const rows = transitions.map((transition) => [
    `${transition.bra} - ${transition.ket}`,
    ...(model ? [] : formatGaps(states[transition.ket].energy - states[transition.bra].energy)),
    ...columns.map((column) => {
      const value = column.value(transition) ?? 0;
      const to = transition.extrapolated_measurements?.[column.dataset ?? ""];
      if (to)
        return `${value.toFixed(column.decimals)} → ${withError(Number(to.value), Number(to.error), column.decimals ?? 0)}`;
      return column.decimals === undefined ? formatWeight(value) : value.toFixed(column.decimals);
    }),
  ]);
  const headings = [
    "transition",
    ...(model ? [] : ["gap (eV)", "gap (cm⁻¹)"]),
    ...columns.map(({ heading }) => heading),
  ];
  return formatTable([headings, ...rows]);
}
