/** The sections that show how the sweeps and the orbitals converged. */
import type { SweepRecord } from "../../../algorithms/dmrg/types.js";
import { scfOf } from "../../result/orbitals.js";
import type { Result } from "../../result/types.js";
import { chart, COLOURS, countingAxis, legend } from "../chart.js";
import type { Html } from "../html.js";
import { dot, line } from "../libraries.js";
import { fixed } from "../../decimals.js";
import { panel, powerOfTen, scientific, type Section, stateLabel, unitsOf } from "../section.js";

/** Smaller energies and weights are rounding. */
const NEGLIGIBLE = 1e-13;
const MOST_DOTS = 60;
export const BOTTOM_ROW_NOTE = `The bottom row, ≈ 0, holds values below ${powerOfTen(Math.log10(NEGLIGIBLE))}.`;

interface Curve {
  readonly label: string;
  readonly history: readonly Pick<SweepRecord, "sweep" | "energy" | "discardedWeight">[];
}

interface SweepPoint {
  readonly label: string;
  readonly colour: string;
  /** From 1. */
  readonly count: number;
  readonly value: number;
}

export function convergence({ summary, states, networks }: Result): Section {
  const curves = (networks ?? states)
    .map(({ history }, index) => ({ label: stateLabel(summary.states[index], index), history }))
    .filter(({ history }) => history.length > 0);
  return {
    title: "Convergence",
    note: BOTTOM_ROW_NOTE,
    panels: sweepPanels(curves, unitsOf(summary)("Energy above the state's lowest (Eh)"), "Discarded weight"),
  };
}

/** States share a pair of plots for as long as the colours last. */
export function sweepPanels(states: readonly Curve[], energyLabel: string, weightLabel: string): Html[] {
  const panels: Html[] = [];
  for (let first = 0; first < states.length; first += COLOURS.length) {
    const curves = states.slice(first, first + COLOURS.length).map(({ label, history }, i) => ({
      label,
      colour: COLOURS[i],
      history,
      lowest: history.reduce((least, { energy }) => (energy < least ? energy : least), Infinity),
    }));
    const records = curves.flatMap(({ history, ...curve }) =>
      history.map((record) => ({ ...curve, ...record, count: record.sweep })),
    );
    const energies = records.map((record) => ({ ...record, value: record.energy - record.lowest }));
    const weights = records.map((record) => ({ ...record, value: record.discardedWeight }));
    const key = legend(curves.map(({ label, colour }) => [label, colour]));
    const plots = [logarithmicCurves(energyLabel, "Sweep", energies), logarithmicCurves(weightLabel, "Sweep", weights)];
    // Among several pairs, each is stacked so that no row of the page parts it.
    if (states.length > COLOURS.length) panels.push(panel(false, [plots, key]));
    else panels.push(panel(false, [plots[0], key]), panel(false, plots[1]));
  }
  return panels;
}

/** A logarithmic axis, with one more row at the bottom for zero. NaN leaves a gap in its curve. */
function logarithmicCurves(label: string, counted: string, points: readonly SweepPoint[]): Html {
  const exponents = points
    .filter(({ value }) => value >= NEGLIGIBLE && value < Infinity)
    .map(({ value }) => Math.log10(value))
    .sort((a, b) => a - b);
  const top = Math.ceil(exponents.at(-1) ?? Math.log10(NEGLIGIBLE));
  const decades = top - Math.floor(exponents.at(0) ?? top);
  const step = decades > 7 ? 2 : 1;
  const rows = Math.ceil(decades / step) + 2;
  const ticks = Array.from({ length: rows }, (_, row) => 10 ** (top - row * step));
  const zero = ticks[rows - 1];
  const last = points.reduce((most, { count }) => Math.max(most, count), 1);
  const noun = counted.toLowerCase();
  const place = { x: "count", y: ({ value }: SweepPoint) => (value < NEGLIGIBLE ? zero : value) };
  const title = (point: SweepPoint) => `${point.label}, ${noun} ${point.count}: ${scientific(point.value)}`;
  return chart(`${label} by ${noun}`, {
    x: countingAxis(counted, last),
    y: {
      type: "log",
      label,
      grid: true,
      domain: [zero, ticks[0]],
      insetBottom: 6,
      ticks,
      tickFormat: (tick: number) => (tick === zero ? "≈ 0" : powerOfTen(Math.round(Math.log10(tick)))),
    },
    color: { type: "identity" },
    marks: [
      line(points, { ...place, stroke: "colour" }),
      last <= MOST_DOTS ? dot(points, { ...place, fill: "colour", r: 2.8, title }) : null,
    ],
  });
}

export function orbitalOptimization(result: Result): Section | undefined {
  const { scf: average, states } = result.summary;
  if (average === undefined) return undefined;
  const runs = result.scf
    ? [{ label: undefined, ...average }]
    : states.flatMap(({ scf }, index) => (scf ? { label: stateLabel(states[index], index), ...scf } : []));
  const colourOf = (run: number): string => COLOURS[run % COLOURS.length];
  const plot = (title: string, name: "energy" | "gradient") => {
    const points = runs.flatMap(({ label, energy }, run) =>
      Array.from((scfOf(result, run)?.[`history/${name}`].data ?? []) as Float64Array, (value, i) => {
        return {
          label: label ?? title,
          colour: colourOf(run),
          count: i + 1,
          value: Math.abs(name === "energy" ? value - energy : value),
        };
      }),
    );
    const key =
      runs.length > 1 && name === "energy" && legend(runs.map(({ label = title }, run) => [label, colourOf(run)]));
    return panel(false, [logarithmicCurves(title, "Solve", points), key]);
  };
  return {
    title: "Orbital optimisation",
    note: `The final average is ${fixed(average.energy, 10)} Eh. All measurements refer to the optimised orbitals.`,
    panels: [plot("Energy above the final one (Eh)", "energy"), plot("Orbital gradient", "gradient")],
  };
}
