/** Writes a report. It stands apart from page.ts, whose plotting libraries are slow to load. */
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type InputError, plainReason, refusalOf } from "../../runtime/errors.js";
import { obstacleToReplacing, replaceFile } from "../atomic.js";
import { realOutput } from "../paths.js";
import { folderProblem } from "../writable.js";

type Kind = "a report" | "a table";

function refusalAt(output: string, kind: Kind, reason: string): InputError {
  return refusalOf(output)(
    `The ${kind.slice(2)} cannot be written here: ${reason}.`,
    "Name another file, in a writable folder, with --output.",
  );
}

/** Only another of its kind may be replaced. `source` is the file that it comes from. */
export function checkReport(output: string, source: string, kind: Kind = "a report"): void {
  const path = realOutput(output);
  if (path === realOutput(source)) throw refusalAt(output, kind, "it is the result file itself");
  const obstacle = obstacleToReplacing(path, kind) ?? folderProblem(dirname(path));
  if (obstacle) throw refusalAt(output, kind, obstacle);
}

/** Writes a page or a table in one step. */
export function writeReport(output: string, text: string, source: string, kind: Kind = "a report"): void {
  checkReport(output, source, kind);
  const path = realOutput(output);
  const draft = join(dirname(path), `weft-report.${randomBytes(6).toString("hex")}.tmp`);
  try {
    replaceFile({ path, draft }, kind, () => writeFileSync(draft, text));
  } catch (error) {
    throw refusalAt(output, kind, plainReason(error));
  }
}
