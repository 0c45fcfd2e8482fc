import type { Summary } from "../io/result/types.js";
import { counted, formatGaps, formatTable, formatWeight } from "./format.js";

/** The rest are left to --json. */
const PEAKS_SHOWN = 12;

/** An evolution as paragraphs of text, each with its heading first. */
export function describeEvolution({ evolution, model }: Summary): string[][] {
  if (evolution === undefined) return [];
  const {
    method,
    imaginary,
    time,
    steps,
    energy_drift: drift,
    log_norm: logNorm,
    strength,
    peaks = [],
    line_width: width = 0,
  } = evolution;
  const facts = [
    `${method} to the ${imaginary ? "imaginary " : ""}time ${time} in ${counted(steps, "step")}`,
    ...(drift === undefined ? [] : [`energy drift ${formatWeight(drift)}`]),
    ...(logNorm === undefined ? [] : [`ln of the norm ${logNorm.toFixed(8)}`]),
    ...(strength === undefined ? [] : [`strength ${strength.toFixed(6)}`]),
  ];
  const strongest = peaks.toSorted((a, b) => b.weight - a.weight).slice(0, PEAKS_SHOWN);
  const gaps = evolution.reference_energy === undefined ? [] : model ? ["gap"] : ["gap (Eh)", "gap (eV)"];
  const rows = peaks
    .filter((peak) => strongest.includes(peak))
    .map(({ energy, gap = 0, weight }) => [
      energy.toFixed(6),
      ...[gap.toFixed(6), formatGaps(gap)[0]].slice(0, gaps.length),
      weight.toFixed(6),
    ]);
  const table = formatTable([[model ? "energy" : "energy (Eh)", ...gaps, "weight"], ...rows]).map(
    (line) => `  ${line}`,
  );
  const title = `Peaks of the spectrum (levels closer than ${(2 * width).toPrecision(2)} merge)`;
  return [["Evolution", `  ${facts.join(", ")}`], ...(peaks.length > 0 ? [[title, ...table]] : [])];
}
