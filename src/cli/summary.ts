/** Prints a summary: the table of states, and then a paragraph for each step. A paragraph's first line is its heading. */
import { basename } from "node:path";
import type { Comparison } from "../io/result/comparison.js";
import { couplingsOf } from "../io/result/couplings.js";
import { spinOrbitTables } from "../io/result/spin-orbit.js";
import { gapTable, withError } from "../io/result/gaps.js";
import type { GapSummary, ScanSummary, StartSummary, StateSummary, Summary } from "../io/result/types.js";
import { describeCorrections } from "./corrections.js";
import {
  counted,
  formatColumns,
  formatDuration,
  formatEnergy,
  formatGaps,
  formatTable,
  formatWeight,
  gapColumns,
  type TableColumn,
} from "./format.js";
import { describeInfinite } from "./infinite.js";
import { describeMeasurements } from "./measured.js";
import { out, printable } from "./terminal.js";

/** With more groups, their correlations are left to --json. */
const MOST_GROUPS = 4;
/** In hartree: a gap with a smaller error is right to the last digit that the table of states has. */
const EXACT_GAP = 4e-7;
/** Weaker peaks of a spectrum are left to --json. */
const PEAKS_SHOWN = 12;

export function printSummary(summary: Summary, json: boolean): void {
  if (json) return out.line(JSON.stringify(summary, null, 2));
  if (summary.scan) printScan(summary.scan, summary.model !== undefined);
  else printCalculation(summary);
  out.line(`\nResult: ${printable(summary.output)} (${formatDuration(summary.seconds)})`);
}

/** The states of several results in one table, with their gaps above the lowest of all. */
export function printComparison({ states, gaps, couplings }: Comparison, isModel: boolean): void {
  const columns: TableColumn<Comparison["states"][number]>[] = [
    ["file", true, ({ output }) => basename(output)],
    ["state", true, (_, index) => index],
    ...labelColumns(states, isModel, "2S+1"),
    ["root", true, ({ root }) => root],
    [isModel ? "energy" : "energy (Eh)", true, ({ energy }) => formatEnergy(energy)],
    ...verdictColumns(states, isModel),
  ];
  printStates(formatColumns(states, columns, 1), states);
  printParagraphs([...describeGaps(gaps), ...describeFits({ ...(couplings && { couplings }) })]);
}

function printScan({ parameter, points }: ScanSummary, isModel: boolean): void {
  const rows = points.flatMap((point, index) => point.states.map((state) => ({ ...state, point, index })));
  const several = points.some(({ states }) => states.length > 1);
  const some = (key: "pt" | "extrapolated" | "overlap"): boolean => rows.some((row) => row[key] !== undefined);
  const table = formatColumns(rows, [
    ["point", true, ({ index }) => index],
    [parameter, parameter !== "point", ({ point }) => point.value],
    ["curve", several, ({ curve = "" }) => curve],
    ...labelColumns(rows, isModel, points[0].symmetry === "u1" ? "2Sz+1" : "2S+1"),
    ["root", several, ({ root }) => root],
    [isModel ? "energy" : "energy (Eh)", true, ({ energy }) => formatEnergy(energy)],
    ["extrapolated", some("extrapolated"), ({ extrapolated: to }) => (to ? withError(to.energy, to.error, 8) : "-")],
    [rows[0].pt?.method ?? "", some("pt"), ({ pt }) => (pt ? formatEnergy(pt.energy) : "-")],
    ["overlap", some("overlap"), ({ overlap }) => overlap?.toFixed(3) ?? "-"],
    ["from", true, ({ point }) => point.start],
    ...verdictColumns(
      rows.map((row) => ({ ...row, converged: row.converged && row.point.converged })),
      isModel,
    ),
  ]);
  printStates(
    table,
    rows.map((row) => ({ ...row, converged: row.point.converged })),
  );
  printParagraphs(describeFits({ scan: { parameter, points } }));
}

/** A row is yellow if its state is not to be trusted. */
function printStates([heading, ...rows]: readonly string[], states: readonly StateSummary[]): void {
  out.line(out.style.bold(printable(heading)));
  const isTrusted = states.map(({ converged, doubts = [] }) => converged && doubts.length === 0);
  rows.map(printable).forEach((row, index) => out.line(isTrusted[index] ? row : out.style.yellow(row)));
}

function printParagraphs(paragraphs: readonly (readonly string[])[]): void {
  for (const [title, ...lines] of paragraphs) {
    out.line(`\n${out.style.bold(printable(title))}`);
    for (const line of lines) out.line(printable(line));
  }
}

function printCalculation(summary: Summary): void {
  printStates(stateTable(summary), summary.states);
  const own = summary.states.flatMap(({ scf }, index) => (scf ? [{ scf, whose: ` of state ${index}`, kind: "" }] : []));
  const optimized = own.length > 0 || !summary.scf ? own : [{ scf: summary.scf, whose: "", kind: "average " }];
  if (optimized.length > 0) out.line();
  for (const { scf, whose, kind } of optimized) {
    const outcome = `${scf.converged ? "converged" : "not converged"} after ${counted(scf.iterations, "iteration")}`;
    const line = `Orbitals${whose}: ${outcome}, ${kind}energy ${formatEnergy(scf.energy)}, gradient ${formatWeight(scf.gradient)}`;
    out.line(scf.converged ? line : out.style.yellow(line));
  }
  if (summary.rotation) {
    const { iterations, gain } = summary.rotation;
    out.line(`\nActive orbitals: ${counted(iterations, "rotation")} lowered the energy by ${formatWeight(gain)} Eh`);
  }
  if (summary.tree) out.line(`\nTree: [${summary.tree.map((edge) => `[${edge.join(", ")}]`).join(", ")}]`);
  const { gaps = [] } = summary;
  printParagraphs([
    ...describeStarts(summary.starts),
    ...describeCorrections(summary.states),
    ...describeGaps(gaps.some(({ error, extrapolated }) => extrapolated ?? error > EXACT_GAP) ? gaps : []),
    ...describeFits(summary),
    ...describeSpinOrbit(summary),
    ...(summary.model?.infinite ? describeInfinite(summary) : describeMeasurements(summary)),
    ...describeEvolution(summary),
  ]);
}

function stateTable({ states, symmetry, model, evolution }: Summary): string[] {
  const lowest = Math.min(...states.map(({ energy }) => energy));
  const [several, isModel] = [states.length > 1, model !== undefined];
  const isIsometric = states.some(({ isometric }) => isometric);
  return formatColumns(states, [
    ["state", true, (_, index) => index],
    ...labelColumns(states, isModel, symmetry !== "u1" ? "2S+1" : "2Sz+1"),
    ["root", several, ({ root }) => root],
    ["time", evolution !== undefined, ({ time = "-" }) => time],
    [
      model?.infinite ? "energy per site" : isModel ? "energy" : "energy (Eh)",
      true,
      ({ energy }) => formatEnergy(energy),
    ],
    ["gap", several && isModel && !model?.infinite, ({ energy }) => formatEnergy(energy - lowest)],
    ...gapColumns(states, several && !isModel),
    ["move error", isIsometric, ({ isometric }) => formatWeight(isometric?.move_error ?? 0)],
    ["contraction", isIsometric, ({ isometric }) => formatWeight(isometric?.contraction_error ?? 0)],
    ["bond dim", true, ({ bond_dim }) => bond_dim],
    ["discarded", true, ({ discarded_weight }) => formatWeight(discarded_weight)],
    ["sweeps", true, ({ sweeps }) => sweeps],
    ...verdictColumns(states, isModel),
  ]);
}

function labelColumns(states: readonly StateSummary[], isModel: boolean, spin: string): TableColumn<StateSummary>[] {
  // Spinors have no label but their number, which is then the whole sector.
  const hasLabels = !isModel && !states.every(({ sector = "" }) => /^N = \d+$/.test(sector));
  return [
    ["sector", isModel || states.some(({ sector }) => sector !== undefined), ({ sector = "" }) => sector],
    [spin, hasLabels, ({ multiplicity }) => multiplicity],
    ["irrep", hasLabels, ({ irrep, irrep_name }) => `${irrep}${irrep_name ? ` (${irrep_name})` : ""}`],
    ["electrons", hasLabels, ({ electrons }) => electrons],
  ];
}

function verdictColumns(states: readonly StateSummary[], isModel: boolean): TableColumn<StateSummary>[] {
  const hasErrors = states.some(({ error_estimate }) => error_estimate !== undefined);
  return [
    ["converged", true, (_, index) => (states[index].converged ? "yes" : "no")],
    [isModel ? "error" : "error (Eh)", hasErrors, ({ error_estimate: e }) => (e === undefined ? "-" : formatWeight(e))],
    ["doubts", states.some(({ doubts }) => doubts?.length), ({ doubts = [] }) => doubts.length],
  ];
}

function describeGaps(gaps: readonly GapSummary[]): string[][] {
  return gaps.length > 0 ? [[`Gaps above state ${gaps[0].lowest}`, ...formatTable(gapTable(gaps), 2)]] : [];
}

function describeSpinOrbit({ spin_orbit: levels }: Summary): string[][] {
  return levels ? spinOrbitTables(levels).map(({ title, table }) => [title, ...formatTable(table)]) : [];
}

function describeFits(summary: Pick<Summary, "couplings" | "scan">): string[][] {
  const described = couplingsOf(summary);
  return described ? [[described.title, ...formatTable(described.table, described.table[0].length)]] : [];
}

function describeStarts(starts: readonly StartSummary[] = []): string[][] {
  const entries = [...new Set(starts.map(({ entry }) => entry))];
  return entries.map((entry) => {
    const own = starts.filter((start) => start.entry === entry);
    const [{ groups, spin_weight: weight }] = own;
    const shown = groups.length > MOST_GROUPS ? [] : [...groups.keys()];
    const pairs = shown.flatMap((a) => shown.slice(a + 1).map((b) => [a, b]));
    const columns: TableColumn<StartSummary>[] = [
      ["start", true, ({ label }) => label],
      ["energy (Eh)", true, ({ energy }) => formatEnergy(energy)],
      ...gapColumns(own, true),
      ["<P_S>", weight !== undefined, ({ spin_weight = 0 }) => spin_weight.toFixed(4)],
      ...pairs.map(([a, b]): TableColumn<StartSummary> => [
        `S·S ${groups[a].name} ${groups[b].name}`,
        true,
        (start) => start.groups[a].spin_correlation[b].toFixed(4),
      ]),
    ];
    const title = `Starts${entries.length > 1 ? ` of entry ${entry}` : ""}, from the lowest up`;
    return [title, ...formatColumns(own, columns, 1)];
  });
}

function describeEvolution({ evolution, model }: Summary): string[][] {
  if (evolution === undefined) return [];
  const { method, imaginary, time, steps, energy_drift: drift, log_norm: logNorm, strength } = evolution;
  const { peaks = [], line_width: width = 0 } = evolution;
  const facts = [
    `${method} to the ${imaginary ? "imaginary " : ""}time ${time} in ${counted(steps, "step")}`,
    ...(drift === undefined ? [] : [`energy drift ${formatWeight(drift)}`]),
    ...(logNorm === undefined ? [] : [`ln of the norm ${logNorm.toFixed(8)}`]),
    ...(strength === undefined ? [] : [`strength ${strength.toFixed(6)}`]),
  ];
  const strongest = peaks.toSorted((a, b) => b.weight - a.weight).slice(0, PEAKS_SHOWN);
  const hasGaps = evolution.reference_energy !== undefined;
  const table = formatColumns(
    peaks.filter((peak) => strongest.includes(peak)),
    [
      [model ? "energy" : "energy (Eh)", true, ({ energy }) => energy.toFixed(6)],
      [model ? "gap" : "gap (Eh)", hasGaps, ({ gap = 0 }) => gap.toFixed(6)],
      ["gap (eV)", hasGaps && !model, ({ gap = 0 }) => formatGaps(gap)[0]],
      ["weight", true, ({ weight }) => weight.toFixed(6)],
    ],
  ).map((line) => `  ${line}`);
  const title = `Peaks of the spectrum (levels closer than ${(2 * width).toPrecision(2)} merge)`;
  return [["Evolution", `  ${facts.join(", ")}`], ...(peaks.length > 0 ? [[title, ...table]] : [])];
}
