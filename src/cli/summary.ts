import type { Summary } from "../io/result/types.js";
import { describeCorrections } from "./corrected.js";
import { counted, formatDuration, formatEnergy, formatGaps, formatTable, formatWeight } from "./format.js";
import { describeMeasurements } from "./measured.js";
import { describeStarts } from "./starts.js";
import { out, printable } from "./terminal.js";

export function printSummary(summary: Summary, json: boolean): void {
  if (json) return out.line(JSON.stringify(summary, null, 2));
  const spin = summary.symmetry !== "u1" ? "2S+1" : "2Sz+1";
  const lowest = Math.min(...summary.states.map(({ energy }) => energy));
  const ifSeveral = (...cells: string[]): string[] => (summary.states.length > 1 ? cells : []);
  const [heading, ...rows] = formatTable([
    [
      "state",
      spin,
      "irrep",
      "electrons",
      ...ifSeveral("root"),
      "energy (Eh)",
      ...ifSeveral("gap (eV)", "gap (cm⁻¹)"),
      "bond dim",
      "discarded",
      "sweeps",
      "converged",
    ],
    ...summary.states.map((state, index) => [
      String(index),
      String(state.multiplicity),
      `${state.irrep}${state.irrep_name ? ` (${state.irrep_name})` : ""}`,
      String(state.electrons),
      ...ifSeveral(String(state.root)),
      formatEnergy(state.energy),
      ...ifSeveral(...formatGaps(state.energy - lowest)),
      String(state.bond_dim),
      formatWeight(state.discarded_weight),
      String(state.sweeps),
      state.converged ? "yes" : "no",
    ]),
  ]).map(printable);
  out.line(out.style.bold(heading));
  rows.forEach((row, index) => out.line(summary.states[index].converged ? row : out.style.yellow(row)));
  if (summary.scf) {
    const { energy, iterations, converged, gradient } = summary.scf;
    const outcome = `${converged ? "converged" : "not converged"} after ${counted(iterations, "iteration")}`;
    const line = `\nOrbitals: ${outcome}, average energy ${formatEnergy(energy)}, gradient ${formatWeight(gradient)}`;
    out.line(converged ? line : out.style.yellow(line));
  }
  if (summary.rotation) {
    const { iterations, gain } = summary.rotation;
    out.line(`\nActive orbitals: ${counted(iterations, "rotation")} lowered the energy by ${formatWeight(gain)} Eh`);
  }
  if (summary.tree) out.line(`\nTree: [${summary.tree.map((edge) => `[${edge.join(", ")}]`).join(", ")}]`);
  for (const [title, ...lines] of [
    ...describeStarts(summary.starts),
    ...describeCorrections(summary.states),
    ...describeMeasurements(summary),
  ]) {
    out.line(`\n${out.style.bold(title)}`);
    for (const line of lines) out.line(printable(line));
  }
  out.line(`\nResult: ${printable(summary.output)} (${formatDuration(summary.seconds)})`);
}
