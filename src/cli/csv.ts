import { EV_PER_HARTREE, WAVENUMBERS_PER_HARTREE } from "../chemistry/units.js";
import type { StateSummary, Summary } from "../io/result/types.js";

type Cell = string | number | boolean | undefined;

/** One row for each state of each result. The columns are always the same, and empty where nothing was measured. */
export function summariesAsCsv(summaries: readonly Summary[]): string {
  const rows = summaries.flatMap(({ states, output, model }) => {
    const lowest = Math.min(...states.map(({ energy }) => energy));
    const corrected = Math.min(...states.map(({ pt }) => pt?.energy ?? Infinity));
    return states.map((state, index) => ({
      state: index,
      ...cellsOf(state, model ? undefined : state.energy - lowest),
      ...correctionCells(state, corrected),
      output,
      error_estimate: state.error_estimate,
      doubts: state.doubts?.join(" ") || undefined,
    }));
  });
  return [Object.keys(rows[0]), ...rows.map((row): Cell[] => Object.values(row))]
    .map((row) => row.map(csvCell).join(","))
    .join("\n");
}

function cellsOf(state: StateSummary, gap: number | undefined): Record<string, Cell> {
  const own = [
    "multiplicity",
    "irrep",
    "irrep_name",
    "electrons",
    "root",
    "energy",
    "sweep_energy",
    "bond_dim",
    "discarded_weight",
    "converged",
    "sweeps",
  ] as const;
  return {
    ...Object.fromEntries(own.map((key) => [key, state[key]])),
    gap_ev: gap && gap * EV_PER_HARTREE,
    gap_cm: gap && gap * WAVENUMBERS_PER_HARTREE,
    extrapolated_energy: state.extrapolated?.energy,
    extrapolated_error: state.extrapolated?.error,
    variance: state.variance,
    s2: state.s2,
    sector: state.sector,
    time: state.time,
  };
}

function correctionCells({ pt }: StateSummary, lowest: number): Record<string, Cell> {
  return {
    pt_method: pt?.method,
    pt_e2: pt?.e2,
    pt_e3: pt?.e3,
    pt_energy: pt?.energy,
    pt_gap_ev: pt && (pt.energy - lowest) * EV_PER_HARTREE,
    pt_converged: pt?.converged,
  };
}

function csvCell(value: Cell): string {
  if (typeof value !== "string") return String(value ?? "");
  // A spreadsheet would run text that starts like a formula.
  const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
