/** The paragraphs of a printed summary that are about perturbation theory. */
import { correctionTables, theoryOf } from "../io/result/corrections.js";
import type { PtShare, StateSummary } from "../io/result/types.js";
import { formatColumns, formatEnergy, formatTable, formatWeight, gapColumns } from "./format.js";

/** With more states, the classes are left to --json. */
const MOST_STATES_BY_CLASS = 3;

export function describeCorrections(states: readonly StateSummary[]): string[][] {
  const all = states.flatMap(({ pt }) => pt ?? []);
  if (all.length === 0) return [];
  const [first] = all;
  const totals = formatColumns(all, [
    ["state", true, (_, index) => index],
    ["second order", true, ({ e2 }) => formatEnergy(e2)],
    ["third order", first.e3 !== undefined, ({ e3 = 0 }) => formatEnergy(e3)],
    ["energy (Eh)", true, ({ energy }) => formatEnergy(energy)],
    ...gapColumns(all, all.length > 1),
    [
      "reference weight",
      first.reference_weight !== undefined,
      ({ reference_weight = 1 }) => reference_weight.toFixed(5),
    ],
    ["bond dim", true, ({ bond_dim }) => bond_dim],
    ["compression", true, ({ compression_error }) => formatWeight(compression_error)],
    ["integration", first.integration_error !== undefined, (pt) => formatWeight(pt.integration_error ?? 0)],
    [
      "second order, extrapolated",
      first.extrapolated !== undefined,
      ({ extrapolated }) =>
        extrapolated ? `${formatEnergy(extrapolated.e2)} ± ${formatWeight(extrapolated.error)}` : "-",
    ],
    ["converged", true, ({ converged }) => (converged ? "yes" : "no")],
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
    const mixing = Object.values(pt.classes).reduce((rest, { e2 }) => rest - e2, pt.e2);
    if (pt.mixing) rows.splice(-1, 0, ["mixing", formatEnergy(mixing), "", "", ""]);
    const table = formatTable([["class", "second order", "norm", "least denominator", "compression"], ...rows], 1);
    return [[`State ${index}, by holes (i, j) and particles (a, b)`, ...table]];
  });
  const tables = correctionTables(states).map(({ title, table }) => [title, ...formatTable(table)]);
  return [[theoryOf(first) + (first.h0 === "epstein-nesbet" ? `, ${first.h0}` : ""), ...totals], ...tables, ...byClass];
}
