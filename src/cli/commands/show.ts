import { readSummary } from "../../io/result/read.js";
import { printSummary, summaryAsCsv } from "../summary.js";
import { out, warn } from "../terminal.js";

export interface ShowFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
}

export async function show(path: string, { json = false, csv = false }: ShowFlags): Promise<void> {
  const summary = await readSummary(path);
  for (const warning of summary.warnings) warn(warning);
  if (csv) out.line(summaryAsCsv(summary));
  else printSummary(summary, json);
}
