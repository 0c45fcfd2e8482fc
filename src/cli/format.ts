import { EV_PER_HARTREE, WAVENUMBERS_PER_HARTREE } from "../chemistry/units.js";
import type { KernelInfo } from "../kernel/index.js";

/** Columns as wide as their widest cell. The first `textColumns` are aligned left, the rest right. */
export function formatTable(rows: readonly (readonly string[])[], textColumns = 0): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number) =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

export function formatEnergy(energy: number): string {
  return energy.toFixed(10);
}

/** Gives an energy difference in eV and in cm⁻¹. */
export function formatGaps(hartree: number): string[] {
  return [(hartree * EV_PER_HARTREE).toFixed(4), (hartree * WAVENUMBERS_PER_HARTREE).toFixed(1)];
}

export function formatWeight(weight: number): string {
  return weight === 0 ? "0" : weight.toExponential(1);
}

export function formatDuration(seconds: number): string {
  if (seconds < 100) return `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
  return seconds < 6000 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function describeKernel({ kind, vectorPath, threads }: KernelInfo): string {
  return `${kind} kernel${kind === "native" ? ` (${vectorPath})` : ""}, ${counted(threads, "thread")}`;
}

export type TableColumn<Row> = readonly [
  heading: string,
  isShown: boolean,
  cell: (row: Row, index: number) => string | number,
];

/** A table with a line of headings. */
export function formatColumns<Row>(
  rows: readonly Row[],
  columns: readonly TableColumn<Row>[],
  textColumns = 0,
): string[] {
  const shown = columns.filter(([, isShown]) => isShown);
  const cells = rows.map((row, index) => shown.map(([, , cell]) => String(cell(row, index))));
  return formatTable([shown.map(([heading]) => heading), ...cells], textColumns);
}

/** The distance of each row's energy from the lowest. */
export function gapColumns<Row extends { readonly energy: number }>(
  rows: readonly Row[],
  isShown: boolean,
): TableColumn<Row>[] {
  const lowest = Math.min(...rows.map(({ energy }) => energy));
  return ["gap (eV)", "gap (cm⁻¹)"].map((heading, unit) => [
    heading,
    isShown,
    ({ energy }) => formatGaps(energy - lowest)[unit],
  ]);
}
