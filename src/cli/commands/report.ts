import { parse, resolve } from "node:path";
import { renderReport } from "../../io/report/page.js";
import { writeReport } from "../../io/report/write.js";
import { readResult } from "../../io/result/read.js";
import { formatYaml } from "../../job/input/yaml.js";
import { out, printable } from "../terminal.js";

export interface ReportFlags {
  readonly output?: string;
}

export async function report(path: string, { output = `${parse(path).name}.html` }: ReportFlags): Promise<void> {
  const result = await readResult(path);
  writeReport(output, renderReport(result, formatYaml(result.job)), path);
  out.line(printable(resolve(output)));
}
