import type { StartSummary } from "../io/result/types.js";
import { formatEnergy, formatGaps, formatTable } from "./format.js";

/** With more, the correlations are left to --json. */
const MOST_GROUPS = 4;

/** The ranking of the starts as paragraphs of text, each with its heading first. */
export function describeStarts(starts: readonly StartSummary[] = []): string[][] {
  const entries = [...new Set(starts.map(({ entry }) => entry))];
  return entries.map((entry) => {
    const own = starts.filter((start) => start.entry === entry);
    const [{ groups, energy: lowest, spin_weight: weighed }] = own;
    const shown = groups.length > MOST_GROUPS ? [] : [...groups.keys()];
    const pairs = shown.flatMap((a) => shown.slice(a + 1).map((b) => [a, b]));
    const heading = ["start", "energy (Eh)", "gap (eV)", "gap (cm⁻¹)", ...(weighed === undefined ? [] : ["<P_S>"])];
    const rows = own.map((start) => [
      start.label,
      formatEnergy(start.energy),
      ...formatGaps(start.energy - lowest),
      ...(start.spin_weight === undefined ? [] : [start.spin_weight.toFixed(4)]),
      ...pairs.map(([a, b]) => start.groups[a].spin_correlation[b].toFixed(4)),
    ]);
    const correlations = pairs.map(([a, b]) => `S·S ${groups[a].name} ${groups[b].name}`);
    return [
      `Starts${entries.length > 1 ? ` of entry ${entry}` : ""}, from the lowest up`,
      ...formatTable([[...heading, ...correlations], ...rows], 1),
    ];
  });
}
