/** The commands that present a result file: `show` and `report`. */
import { join, parse, resolve } from "node:path";
import type { ReportOptions } from "../../io/report/section.js";
import { writeReport } from "../../io/report/write.js";
import { compareResults } from "../../io/result/comparison.js";
import type { CouplingModel } from "../../io/result/couplings.js";
import { readResult, readSummary, splitPoint } from "../../io/result/read.js";
import type { Result, Summary } from "../../io/result/types.js";
import type { JobOverrides } from "../../job/read.js";
import { InputError } from "../../runtime/errors.js";
import { comparisonAsCsv, summariesAsCsv } from "../csv.js";
import { printComparison, printSummary } from "../summary.js";
import { note, out, printable, warn } from "../terminal.js";

export interface ShowFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly compare?: boolean;
  readonly couplings?: CouplingModel["convention"];
}

/** Reads every file before it prints, so that a bad one leaves no partial table in a pipe. */
export async function show(paths: readonly string[], flags: ShowFlags): Promise<void> {
  const { json = false, csv = false } = flags;
  const summaries: Summary[] = [];
  for (const path of paths) summaries.push(await readSummary(path));
  summaries.forEach(({ warnings }, i) => {
    for (const warning of warnings) warn(paths.length > 1 ? `${paths[i]}: ${warning}` : warning);
  });
  if (flags.compare || flags.couplings) return compare(paths, flags);
  if (csv) return out.line(summariesAsCsv(summaries));
  if (json && paths.length > 1) return out.line(JSON.stringify(summaries, null, 2));
  summaries.forEach((summary, i) => {
    if (i > 0) out.line();
    printSummary(summary, json);
  });
}

async function compare(paths: readonly string[], { json, csv, couplings }: ShowFlags): Promise<void> {
  const { comparison, isModel, isOneHamiltonian } = await compareResults(paths, couplings);
  if (!isOneHamiltonian)
    note("The results differ in their Hamiltonians or active spaces, so their errors are taken as independent.");
  if (json) out.line(JSON.stringify(comparison, null, 2));
  else if (csv) out.line(comparisonAsCsv(comparison, isModel));
  else printComparison(comparison, isModel);
}

export type ReportFlags = Pick<JobOverrides, "output"> & ReportOptions;

export async function report(path: string, flags: ReportFlags): Promise<void> {
  const { file, point } = splitPoint(path);
  const { output = `${parse(file).name}${point === undefined ? "" : `-${point}`}.html` } = flags;
  writeReport(output, await pageOf(await readResult(path), flags), file);
  out.line(printable(resolve(output)));
}

export async function pageOf(result: Result, options: ReportOptions = {}): Promise<string> {
  // These libraries are large, and `show` does not need them.
  const { formatYaml } = await import("../../job/input/yaml.js");
  const { renderReport } = await import("../../io/report/page.js");
  return renderReport(result, formatYaml(result.job), options);
}

/** Writes a scan's table and plot beside its result. The result has all that they show, so a failure is only a warning. */
export async function writeCurves(summary: Summary, job: object): Promise<string[]> {
  const { dir, name } = parse(summary.output);
  const written: string[] = [];
  const { formatYaml } = await import("../../job/input/yaml.js");
  const { renderScan } = await import("../../io/report/page.js");
  const files = [
    [`${name}.csv`, `${summariesAsCsv([summary])}\n`, "a table"],
    [`${name}.html`, renderScan(summary, formatYaml(job)), "a report"],
  ] as const;
  for (const [file, text, kind] of files) {
    try {
      writeReport(join(dir, file), text, summary.output, kind);
      written.push(join(dir, file));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warn(`${error.file}: ${error.cause} \`weft show --csv\` and \`weft report\` make it from the result.`);
    }
  }
  return written;
}
