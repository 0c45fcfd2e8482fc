/** `weft export`: the active space of a result as an FCIDUMP file. */
import { fcidumpLines, type IrrepNaming, writtenNumbering } from "../../io/fcidump/write.js";
import { readOneResult } from "../../io/result/read.js";
import type { Result } from "../../io/result/types.js";
import { PROGRAMS } from "../../job/input/molecule/irrep-labels.js";
import type { Job } from "../../job/read.js";
import { hamiltonianOf, sourceOf } from "../../job/saved-hamiltonian.js";
import { InputError } from "../../runtime/errors.js";
import { note, out, warn } from "../terminal.js";

export interface ExportFlags {
  readonly integrals?: string;
  readonly state?: number;
}

const LINES_PER_WRITE = 10_000;

/** Prints the active space's FCIDUMP file, with one of the states in its header. */
export async function exportActiveSpace(path: string, flags: ExportFlags): Promise<void> {
  const [result, { state = 0 }] = [await readOneResult(path), flags];
  if (state >= result.states.length) {
    throw new InputError({
      file: path,
      cause: `The result has no state ${state}.`,
      cure: `Give 0 to ${result.states.length - 1}.`,
    });
  }
  if (!result.orbitals.restricted) {
    const cause = "The orbitals are unrestricted, and weft writes restricted files only.";
    throw new InputError({ file: path, cause, cure: "Use the job's own file." });
  }
  const integrals = await hamiltonianOf(result, flags.integrals, state);
  const naming = await namingOf(result, flags.integrals);
  const written = writtenNumbering(naming);
  if (written !== naming.numbering && integrals.irreps.some((irrep) => irrep > 0)) {
    note(
      `The job's irreps are in ${PROGRAMS[naming.numbering]}'s numbering, and this file has ${PROGRAMS[written]}'s. Run it with \`hamiltonian.numbering: ${written}\`.`,
    );
  }
  // The new file cannot show what was doubtful about the old one's integrals or names.
  for (const warning of result.summary.warnings) if (!warning.startsWith("State ")) warn(warning);
  const lines: string[] = [];
  for (const line of fcidumpLines(integrals, result.states[state].mps, naming)) {
    if (lines.length === LINES_PER_WRITE) out.line(lines.splice(0).join("\n"));
    lines.push(line);
  }
  out.line(lines.join("\n"));
}

/** An older result does not record its numbering. Its labels or its integral file then tell what the run assumed. */
async function namingOf(result: Result, moved: string | undefined): Promise<IrrepNaming> {
  const { point_group: pointGroup, numbering } = (result.job as Job).hamiltonian;
  if (numbering !== undefined) return { pointGroup, numbering };
  if (result.summary.states[0].irrep === result.states[0].mps.irrep) return { pointGroup, numbering: "pyscf" };
  try {
    return { pointGroup, numbering: (await sourceOf(result, moved)).numbering };
  } catch (error) {
    // A result with optimised orbitals can be exported without its integral file.
    if (error instanceof InputError) return { pointGroup, numbering: "molpro" };
    throw error;
  }
}
