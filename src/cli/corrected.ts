import type { PtShare, StateSummary } from "../io/result/types.js";
import { formatEnergy, formatGaps, formatTable, formatWeight } from "./format.js";

/** With more states, the classes are left to --json. */
const MOST_STATES_BY_CLASS = 3;

/** Perturbation theory as paragraphs of text, each with its heading first. */
export function describeCorrections(states: readonly StateSummary[]): string[][] {
  const all = states.flatMap(({ pt }) => pt ?? []);
  if (all.length === 0) return [];
  const [first] = all;
  const lowest = Math.min(...all.map(({ energy }) => energy));
  const when = (wanted: unknown, ...cells: string[]): string[] =>
    wanted === undefined || wanted === false ? [] : cells;
  const totals = formatTable([
    [
      "state",
      "second order",
      ...when(first.e3, "third order"),
      "energy (Eh)",
      ...when(all.length > 1, "gap (eV)", "gap (cm⁻¹)"),
      "bond dim",
      "compression",
      ...when(first.integration_error, "integration"),
      ...when(first.extrapolated, "second order, extrapolated"),
      "converged",
    ],
    ...all.map((pt, index) => [
      String(index),
      formatEnergy(pt.e2),
      ...when(pt.e3, formatEnergy(pt.e3 ?? 0)),
      formatEnergy(pt.energy),
      ...when(all.length > 1, ...formatGaps(pt.energy - lowest)),
      String(pt.bond_dim),
      formatWeight(pt.compression_error),
      ...when(pt.integration_error, formatWeight(pt.integration_error ?? 0)),
      ...(pt.extrapolated ? [`${formatEnergy(pt.extrapolated.e2)} ± ${formatWeight(pt.extrapolated.error)}`] : []),
      pt.converged ? "yes" : "no",
    ]),
  ]);
  const row = (name: string, { e2, norm, smallest_denominator, compression_error }: PtShare): string[] => [
    name,
    formatEnergy(e2),
    norm.toFixed(6),
    smallest_denominator?.toFixed(3) ?? "-",
    formatWeight(compression_error),
  ];
  const byClass = all.flatMap((pt, index) => {
    if (pt.classes === undefined || all.length > MOST_STATES_BY_CLASS) return [];
    const rows = Object.entries({ ...pt.classes, all: pt }).map(([name, share]) => row(name, share));
    const table = formatTable([["class", "second order", "norm", "least denominator", "compression"], ...rows], 1);
    return [[`State ${index}, by holes (i, j) and particles (a, b)`, ...table]];
  });
  return [[first.method + (first.h0 === "dyall" ? "" : `, ${first.h0}`), ...totals], ...byClass];
}
