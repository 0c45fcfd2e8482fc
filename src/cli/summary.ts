import type { StateSummary, Summary } from "../io/result/types.js";
import { formatDuration, formatEnergy, formatTable, formatWeight } from "./format.js";
import { out, printable } from "./terminal.js";

const CSV_COLUMNS = [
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
] as const satisfies readonly (keyof StateSummary)[];

export function printSummary(summary: Summary, json: boolean): void {
  if (json) return out.line(JSON.stringify(summary, null, 2));
  const spin = summary.symmetry === "su2" ? "2S+1" : "2Sz+1";
  const [heading, ...rows] = formatTable([
    ["state", spin, "irrep", "electrons", "energy (Eh)", "bond dim", "discarded", "sweeps", "converged"],
    ...summary.states.map((state, index) => [
      String(index),
      String(state.multiplicity),
      `${state.irrep}${state.irrep_name ? ` (${state.irrep_name})` : ""}`,
      String(state.electrons),
      formatEnergy(state.energy),
      String(state.bond_dim),
      formatWeight(state.discarded_weight),
      String(state.sweeps),
      state.converged ? "yes" : "no",
    ]),
  ]).map(printable);
  out.line(out.style.bold(heading));
  rows.forEach((row, index) => out.line(summary.states[index].converged ? row : out.style.yellow(row)));
  out.line(`\nResult: ${printable(summary.output)} (${formatDuration(summary.seconds)})`);
}

export function summaryAsCsv({ states, output }: Summary): string {
  const rows = states.map((state, index) => [index, ...CSV_COLUMNS.map((column) => state[column]), output]);
  return [["state", ...CSV_COLUMNS, "output"], ...rows].map((row) => row.map(csvCell).join(",")).join("\n");
}

function csvCell(value: string | number | boolean | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  // A spreadsheet would run text that starts like a formula.
  const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
