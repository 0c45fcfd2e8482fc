import { EV_PER_HARTREE, WAVENUMBERS_PER_HARTREE } from "../chemistry/units.js";
import type { Comparison } from "../io/result/comparison.js";
import type { GapSummary, StateSummary, Summary } from "../io/result/types.js";

type Cell = string | number | boolean | undefined;
/** The fields of a state that are a column as they stand. */
type PlainField = keyof { [Key in keyof StateSummary as StateSummary[Key] extends Cell ? Key : never]: Cell };

/** One row for each state of each result, and of each point of a scan. The columns are always the same, and empty where nothing was measured. */
export function summariesAsCsv(summaries: readonly Summary[]): string {
  const rows = summaries.flatMap((summary) =>
    (summary.scan?.points ?? [summary]).flatMap(({ states, output, model }, point) => {
      const place = summary.scan && { point, value: summary.scan.points[point].value };
      return rowsOf(
        states.map((state) => ({ ...state, output })),
        summary.scan?.points[point].gaps ?? summary.gaps ?? [],
        model !== undefined,
        place,
      );
    }),
  );
  return asCsv(rows);
}

/** The same columns, with the gaps above the lowest state of all. */
export function comparisonAsCsv({ states, gaps }: Comparison, isModel: boolean): string {
  return asCsv(rowsOf(states, gaps, isModel));
}

function rowsOf(
  states: Comparison["states"],
  gaps: readonly GapSummary[],
  isModel: boolean,
  place?: { readonly point: number; readonly value: number },
): Record<string, Cell>[] {
  const lowest = Math.min(...states.map(({ energy }) => energy));
  const corrected = Math.min(...states.map(({ pt }) => pt?.energy ?? Infinity));
  return states.map((state, index) => {
    const { pt, extrapolated } = state;
    const fields = (...keys: PlainField[]) => Object.fromEntries(keys.map((key) => [key, state[key]]));
    const gap = isModel ? undefined : state.energy - lowest;
    const own = isModel ? undefined : gaps.find((each) => each.state === index);
    return {
      state: index,
      ...fields("multiplicity", "irrep", "irrep_name", "electrons", "root"),
      ...fields("energy", "sweep_energy", "bond_dim", "discarded_weight", "converged", "sweeps"),
      gap_ev: gap && gap * EV_PER_HARTREE,
      gap_cm: gap && gap * WAVENUMBERS_PER_HARTREE,
      extrapolated_energy: extrapolated?.energy,
      extrapolated_error: extrapolated?.error,
      ...fields("variance", "s2", "sector", "time"),
      pt_method: pt?.method,
      pt_e2: pt?.e2,
      pt_e3: pt?.e3,
      pt_energy: pt?.energy,
      pt_gap_ev: pt && (pt.energy - corrected) * EV_PER_HARTREE,
      pt_converged: pt?.converged,
      output: state.output,
      error_estimate: state.error_estimate,
      doubts: state.doubts?.join(" ") || undefined,
      gap_error_ev: own && own.error * EV_PER_HARTREE,
      extrapolated_gap_ev: own?.extrapolated?.ev,
      extrapolated_gap_error_ev: own?.extrapolated && own.extrapolated.error * EV_PER_HARTREE,
      point: place?.point,
      value: place?.value,
      ...fields("curve", "overlap"),
    };
  });
}

function asCsv(rows: readonly Record<string, Cell>[]): string {
  return [Object.keys(rows[0]), ...rows.map((row): Cell[] => Object.values(row))]
    .map((row) => row.map(csvCell).join(","))
    .join("\n");
}

function csvCell(value: Cell): string {
  if (typeof value !== "string") return String(value ?? "");
  // A spreadsheet would run text that starts like a formula.
  const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
