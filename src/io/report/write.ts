import { randomBytes } from "node:crypto";
import { existsSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { replaceFile } from "../atomic.js";
import { InputError } from "../input-error.js";
import { plainReason } from "../storage-error.js";
import { realOutput } from "../writable.js";

/** Replaces `output` with the page in one step, unless it is `source`, the result that the page shows. */
export function writeReport(output: string, page: string, source: string): void {
  const refusal = (reason: string) =>
    new InputError({
      file: output,
      cause: `The report cannot be written here: ${reason}.`,
      cure: "Name another file, in a writable folder, with --output.",
    });
  const path = realOutput(output);
  if (path === realOutput(source)) throw refusal("it is the result file itself");
  if (existsSync(path) && !statSync(path).isFile()) throw refusal("it is not a plain file");
  const draft = join(dirname(path), `weft-report.${randomBytes(6).toString("hex")}.tmp`);
  try {
    replaceFile({ path, draft }, () => writeFileSync(draft, page), { durable: true, keepPrevious: false });
  } catch (error) {
    throw refusal(plainReason(error));
  }
}
