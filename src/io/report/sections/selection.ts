/** Why `weft select` has chosen its active space. */
import type { Result } from "../../result/types.js";
import { ALERT_COLOUR, chart, COLOURS, countingAxis } from "../chart.js";
import { dot, ruleY } from "../libraries.js";
import { fixed } from "../../decimals.js";
import { panel, type Section, stateLabel, widePanel } from "../section.js";

/** The orbitals of a window, with what was measured for each state. The names are those of `--json`. */
export interface Selection {
  /** The first state's, in the chosen orbitals. */
  readonly electrons: number;
  /** The entropy from which each state needs an orbital. */
  readonly thresholds: readonly number[];
  readonly orbitals: readonly {
    readonly number: number;
    readonly irrep: string;
    readonly label?: string | undefined;
    readonly energy: number;
    readonly role: "core" | "active" | "virtual";
    readonly entropy: readonly number[];
    readonly occupation: readonly number[];
  }[];
}

/** With its headings first. */
export function selectionTable({ orbitals, thresholds }: Selection): string[][] {
  const several = thresholds.length > 1;
  const hasLabels = orbitals.some(({ label }) => label);
  const rows = orbitals.map(({ number, irrep, label = "", energy, role, entropy, occupation }) => [
    ...[String(number), irrep, role, fixed(energy), fixed(occupation[0], 3), fixed(Math.max(...entropy), 3)],
    ...(hasLabels ? [label] : []),
  ]);
  const measured = several ? ["occupation in state 0", "largest entropy"] : ["occupation", "entropy"];
  return [["orbital", "irrep", "role", "energy (Eh)", ...measured, ...(hasLabels ? ["made of"] : [])], ...rows];
}

export function selectionSections({ summary }: Result, selection: Selection): Section[] {
  const { orbitals, thresholds } = selection;
  const top = Math.max(...orbitals.flatMap(({ entropy }) => entropy), ...thresholds);
  const panels = summary.states.map((state, index) => {
    const marks = orbitals
      .toSorted((a, b) => b.entropy[index] - a.entropy[index])
      .map(({ number, irrep, label = "", role, entropy }, rank) => ({
        x: rank + 1,
        y: entropy[index],
        fill: role === "active" ? COLOURS[0] : "#b8c0ca",
        title: `Orbital ${number}, irrep ${irrep} ${label}: ${fixed(entropy[index])}`,
      }));
    const plot = chart("Entropy by rank", {
      x: countingAxis("Orbitals, by falling entropy", orbitals.length),
      y: { label: "Entropy", domain: [0, top], nice: 4, ticks: 4, grid: true },
      color: { type: "identity" },
      marks: [
        ruleY([thresholds[index]], { stroke: ALERT_COLOUR, strokeDasharray: "4 3" }),
        dot(marks, { x: "x", y: "y", fill: "fill", r: 3.2, title: "title" }),
      ],
    });
    return panel(stateLabel(state, index), plot);
  });
  return [
    {
      title: "Orbital entropies",
      note: "Blue orbitals are active, since this state or another needs them. The line is this state's threshold.",
      panels,
    },
    { title: "The window", panels: [widePanel(selectionTable(selection))] },
  ];
}
