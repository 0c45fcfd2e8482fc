/** The commands that present a result file: `show` and `report`. */
import { parse, resolve } from "node:path";
import { writeReport } from "../../io/report/write.js";
import { readResult, readSummary } from "../../io/result/read.js";
import type { Summary } from "../../io/result/types.js";
import type { JobOverrides } from "../../job/read.js";
import { summariesAsCsv } from "../csv.js";
import { printSummary } from "../summary.js";
import { out, printable, warn } from "../terminal.js";

export interface ShowFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
}

/** Reads every file before it prints, so that a bad one leaves no partial table in a pipe. */
export async function show(paths: readonly string[], { json = false, csv = false }: ShowFlags): Promise<void> {
  const summaries: Summary[] = [];
  for (const path of paths) summaries.push(await readSummary(path));
  summaries.forEach(({ warnings }, i) => {
    for (const warning of warnings) warn(paths.length > 1 ? `${paths[i]}: ${warning}` : warning);
  });
  if (csv) return out.line(summariesAsCsv(summaries));
  if (json && paths.length > 1) return out.line(JSON.stringify(summaries, null, 2));
  summaries.forEach((summary, i) => {
    if (i > 0) out.line();
    printSummary(summary, json);
  });
}

export type ReportFlags = Pick<JobOverrides, "output">;

export async function report(path: string, { output = `${parse(path).name}.html` }: ReportFlags): Promise<void> {
  // These libraries are large, and `show` does not need them.
  const { formatYaml } = await import("../../job/input/yaml.js");
  const { renderReport } = await import("../../io/report/page.js");
  const result = await readResult(path);
  writeReport(output, renderReport(result, formatYaml(result.job)), path);
  out.line(printable(resolve(output)));
}
