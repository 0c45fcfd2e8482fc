/** The spin–orbit levels beside the states that they come from, their tensors, and the magnetic curves. */
import { DatasetReader } from "../../../algorithms/observables/datasets.js";
import { WAVENUMBERS_PER_HARTREE } from "../../../chemistry/units.js";
import { spinOrbitTables } from "../../result/spin-orbit.js";
import type { Result } from "../../result/types.js";
import { chart, COLOURS, legend } from "../chart.js";
import { type Html, titledTable } from "../html.js";
import { line, ruleY } from "../libraries.js";
import { fixed } from "../../decimals.js";
import { panel, type Section, stateLabel } from "../section.js";

interface Level {
  /** 0 without the coupling, and 1 with it. */
  readonly column: number;
  /** In cm⁻¹ above the lowest level. */
  readonly gap: number;
  readonly state: number;
  readonly name: string;
}

export function spinOrbitLevels({ summary: { spin_orbit: coupled, states } }: Result): Section | undefined {
  if (coupled === undefined) return undefined;
  const free = states.flatMap((state, index): Level[] => {
    const gap = ((state.pt?.energy ?? state.energy) - coupled.energies[0]) * WAVENUMBERS_PER_HARTREE;
    return state.time === undefined ? [{ column: 0, gap, state: index, name: stateLabel(state, index) }] : [];
  });
  const levels = coupled.levels.map(({ gap_cm: gap, states: parts }, level): Level => {
    return { column: 1, gap, state: parts.at(0)?.state ?? 0, name: `Level ${level}` };
  });
  const lowest = coupled.multiplet && levels.slice(0, states[coupled.multiplet.state].multiplicity);
  return {
    title: "Spin–orbit coupling",
    ...(coupled.method === "interaction" && { note: "Each level has the colour of the state that it holds most of." }),
    panels: [
      diagram("All levels", [...free, ...levels]),
      ...(lowest && lowest.length > 2 ? [diagram("The lowest multiplet", lowest)] : []),
      ...spinOrbitTables(coupled).map(titledTable),
    ],
  };
}

function diagram(title: string, levels: readonly Level[]): Html {
  const columns = [...new Set(levels.map(({ column }) => column))];
  const plot = chart(title, {
    height: 320,
    marginLeft: 64,
    x: {
      ticks: columns,
      tickFormat: (column: number) => ["Spin-free", "Coupled"][column],
      tickSize: 0,
      label: null,
      inset: 12,
    },
    y: { label: "Energy above the lowest level (cm⁻¹)", grid: true, inset: 8, ticks: 6 },
    color: { type: "identity" },
    marks: [
      ruleY(levels, {
        y: "gap",
        x1: ({ column }: Level) => column - 0.35,
        x2: ({ column }: Level) => column + 0.35,
        strokeWidth: 1.5,
        stroke: ({ state }: Level) => COLOURS[state % COLOURS.length],
        title: ({ name, gap }: Level) => `${name}: ${fixed(gap, 2)} cm⁻¹`,
      }),
    ],
  });
  return panel(title, plot);
}

export function magnetism({ spinOrbit = {} }: Result): Section | undefined {
  const read = new DatasetReader(spinOrbit);
  const [kelvin, chi, temperatures, fields] = [
    "susceptibility/temperature",
    "susceptibility/chi_t",
    "magnetisation/temperature",
    "magnetisation/field",
  ].map((name) => read.numbers(name));
  if (!kelvin || !chi || !temperatures || !fields) return undefined;
  const colourOf = (curve: number): string => COLOURS[curve % COLOURS.length];
  const curves = (xLabel: string, yLabel: string, xs: readonly number[], rows: readonly (readonly number[])[]): Html =>
    chart(`${yLabel} against ${xLabel}`, {
      height: 260,
      x: { label: xLabel, labelAnchor: "center", labelArrow: "none", ticks: 6 },
      y: { label: yLabel, grid: true, zero: true, insetTop: 8, ticks: 6 },
      marks: rows.map((row, curve) =>
        line(
          row.map((y, i) => [xs[i], y]),
          { stroke: colourOf(curve) },
        ),
      ),
    });
  return {
    title: "Magnetism",
    note: "Of a powder of isolated molecules, without the diamagnetic part.",
    panels: [
      panel(false, curves("Temperature (K)", "χT (cm³ K/mol)", kelvin, [chi])),
      panel(false, [
        curves("Field (T)", "Magnetisation (μB)", fields, read.rows("magnetisation/moment")),
        legend(temperatures.map((each, curve) => [`${each} K`, colourOf(curve)])),
      ]),
    ],
  };
}
