import type { StateSummary, Summary } from "../io/result/types.js";
import { counted, formatColumns, formatDuration, formatEnergy, formatWeight, gapColumns } from "./format.js";
import { describeMeasurements } from "./measured.js";
import { describeCorrections, describeEvolution, describeStarts } from "./step-tables.js";
import { out, printable } from "./terminal.js";

export function printSummary(summary: Summary, json: boolean): void {
  if (json) return out.line(JSON.stringify(summary, null, 2));
  const [heading, ...rows] = stateTable(summary).map(printable);
  out.line(out.style.bold(heading));
  rows.forEach((row, index) => out.line(isTrusted(summary.states[index]) ? row : out.style.yellow(row)));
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
    ...describeEvolution(summary),
  ]) {
    out.line(`\n${out.style.bold(title)}`);
    for (const line of lines) out.line(printable(line));
  }
  out.line(`\nResult: ${printable(summary.output)} (${formatDuration(summary.seconds)})`);
}

function isTrusted({ converged, doubts = [] }: StateSummary): boolean {
  return converged && doubts.length === 0;
}

function stateTable({ states, symmetry, model, evolution }: Summary): string[] {
  const lowest = Math.min(...states.map(({ energy }) => energy));
  const [several, isModel] = [states.length > 1, model !== undefined];
  return formatColumns(states, [
    ["state", true, (_, index) => index],
    ["sector", isModel, ({ sector = "" }) => sector],
    [symmetry !== "u1" ? "2S+1" : "2Sz+1", !isModel, ({ multiplicity }) => multiplicity],
    ["irrep", !isModel, ({ irrep, irrep_name }) => `${irrep}${irrep_name ? ` (${irrep_name})` : ""}`],
    ["electrons", !isModel, ({ electrons }) => electrons],
    ["root", several, ({ root }) => root],
    ["time", evolution !== undefined, ({ time = "-" }) => time],
    [isModel ? "energy" : "energy (Eh)", true, ({ energy }) => formatEnergy(energy)],
    ["gap", several && isModel, ({ energy }) => formatEnergy(energy - lowest)],
    ...gapColumns(states, several && !isModel),
    ["bond dim", true, ({ bond_dim }) => bond_dim],
    ["discarded", true, ({ discarded_weight }) => formatWeight(discarded_weight)],
    ["sweeps", true, ({ sweeps }) => sweeps],
    ["converged", true, ({ converged }) => (converged ? "yes" : "no")],
    [
      isModel ? "error" : "error (Eh)",
      states.some(({ error_estimate }) => error_estimate !== undefined),
      ({ error_estimate }) => (error_estimate === undefined ? "-" : formatWeight(error_estimate)),
    ],
    ["doubts", states.some(({ doubts }) => doubts?.length), ({ doubts = [] }) => doubts.length],
  ]);
}
