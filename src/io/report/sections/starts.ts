import type { Result, StartSummary } from "../../result/types.js";
import { type Column, filledTable } from "../html.js";
import { fixed, GAP_HEADINGS, gapCells } from "../labels.js";
import { panel, type Section } from "../section.js";

/** With more, the table would be too wide for their pairs. */
const MOST_GROUPS = 4;

export function rankedStarts({ summary: { starts = [] } }: Result): Section {
  const entries = [...new Set(starts.map(({ entry }) => entry))];
  const panels = entries.map((entry) => {
    const own = starts.filter((start) => start.entry === entry);
    const [{ groups, energy: lowest }] = own;
    const shown = groups.length > MOST_GROUPS ? [] : [...groups.keys()];
    const columns: Column<StartSummary>[] = [
      ["Start", ({ label }) => label],
      ["Energy (Eh)", ({ energy }) => fixed(energy, 8)],
      [GAP_HEADINGS[1], ({ energy }) => gapCells(energy - lowest)[1]],
      ["⟨P_S⟩", ({ spin_weight }) => (spin_weight === undefined ? undefined : fixed(spin_weight))],
      ...shown.flatMap((a) =>
        shown
          .slice(a + 1)
          .map((b): Column<StartSummary> => [
            `S·S ${groups[a].name} ${groups[b].name}`,
            (start) => fixed(start.groups[a].spin_correlation[b]),
          ]),
      ),
    ];
    return panel(
      entries.length > 1 && `Entry ${entry}`,
      filledTable(columns, own, ({ converged }) => !converged),
    );
  });
  return {
    title: "Starts",
    note: "Each was optimised at a small bond dimension, and the run went on from the lowest.",
    panels,
  };
}
