import { fcidumpLines } from "../../io/fcidump/write.js";
import { InputError } from "../../io/input-error.js";
import { readResult } from "../../io/result/read.js";
import { hamiltonianOf } from "../../job/saved-hamiltonian.js";
import { out } from "../terminal.js";

const LINES_PER_WRITE = 10_000;

/** Prints the active space's FCIDUMP file, with the first state in its header. */
export async function exportActiveSpace(path: string, flags: { readonly integrals?: string }): Promise<void> {
  const result = await readResult(path);
  if (!result.orbitals.restricted) {
    throw new InputError({
      file: path,
      cause: "The orbitals are unrestricted, and weft writes restricted files only.",
      cure: "Use the job's own file.",
    });
  }
  const lines: string[] = [];
  for (const line of fcidumpLines(await hamiltonianOf(result, flags.integrals), result.states[0].mps)) {
    if (lines.length === LINES_PER_WRITE) out.line(lines.splice(0).join("\n"));
    lines.push(line);
  }
  out.line(lines.join("\n"));
}
