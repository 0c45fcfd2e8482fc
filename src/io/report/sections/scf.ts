import type { Result } from "../../result/types.js";
import { COLOURS } from "../chart.js";
import { fixed } from "../labels.js";
import { panel, type Section } from "../section.js";
import { logarithmicCurves } from "./convergence.js";

export function orbitalOptimization({ summary, scf }: Result): Section {
  const title = "Orbital optimisation";
  if (summary.scf === undefined || scf === undefined) return { title, panels: [] };
  const { energy } = summary.scf;
  const plot = (label: string, name: string, origin: number) => {
    const values = Array.from(scf[`history/${name}`].data as Float64Array);
    const points = values.map((value, count) => ({
      label,
      colour: COLOURS[0],
      count: count + 1,
      value: Math.abs(value - origin),
    }));
    return panel(false, logarithmicCurves(label, "Solve", points));
  };
  return {
    title,
    note: `The final average is ${fixed(energy, 10)} Eh. All measurements refer to the optimised orbitals.`,
    panels: [plot("Energy above the final one (Eh)", "energy", energy), plot("Orbital gradient", "gradient", 0)],
  };
}
