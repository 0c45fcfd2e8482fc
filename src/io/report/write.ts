/** Writes a report. It stands apart from page.ts, whose plotting libraries are slow to load. */
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { plainReason, refusalOf } from "../../runtime/errors.js";
import { obstacleToReplacing, replaceFile } from "../atomic.js";
import { realOutput } from "../paths.js";

/** Writes the page in one step, and replaces only another report. `source` is the result that the page shows. */
export function writeReport(output: string, page: string, source: string): void {
  const cure = "Name another file, in a writable folder, with --output.";
  const refusal = (reason: string) => refusalOf(output)(`The report cannot be written here: ${reason}.`, cure);
  const path = realOutput(output);
  if (path === realOutput(source)) throw refusal("it is the result file itself");
  const obstacle = obstacleToReplacing(path, "a report");
  if (obstacle) throw refusal(obstacle);
  const draft = join(dirname(path), `weft-report.${randomBytes(6).toString("hex")}.tmp`);
  try {
    replaceFile({ path, draft }, "a report", () => writeFileSync(draft, page));
  } catch (error) {
    throw refusal(plainReason(error));
  }
}
