/** The Hamiltonian of a result, for measuring its states and for exporting its active space. */
import { existsSync } from "node:fs";
import { type Integrals, integralsFromArrays } from "../integrals/integrals.js";
import { type HamiltonianFile, readHamiltonian, withoutSymmetry } from "../io/hamiltonian-file.js";
import { looksLikeHdf5 } from "../io/hdf5/format.js";
import { InputError } from "../runtime/errors.js";
import { scfOf } from "../io/result/orbitals.js";
import type { Result } from "../io/result/types.js";
import { orbitalIrreps } from "../states/saving.js";
import { listedOrbitals } from "./input/molecule/orbitals.js";
import type { Job } from "./read.js";

const CURE = "Name the file that the result was computed from with --integrals.";

/** The integral file of a result, unless `moved` is the file or its new path. */
export async function sourceOf(
  { job, integralsHash }: Result,
  moved: string | HamiltonianFile | undefined,
): Promise<HamiltonianFile> {
  if (typeof moved === "object") return moved;
  const { fcidump, hdf5, model, numbering, spinors } = (job as Job).hamiltonian;
  if (model) {
    const cause = "The result is of a model, which has no integrals.";
    throw new InputError({ cause, cure: "Use a result of a job with an integral file." });
  }
  if (spinors !== undefined) {
    const cause = `This needs the integrals of real orbitals, and the result is of ${spinors ? "spinors" : "complex ones"}.`;
    throw new InputError({ cause, cure: "Use the job's own file, and ask for the variance in the job." });
  }
  const file = moved ?? fcidump ?? hdf5 ?? "";
  if (!existsSync(file))
    throw new InputError({ file, cause: "The result's integrals are needed, and are not there.", cure: CURE });
  const source = await readHamiltonian(file, looksLikeHdf5(file) ? "hdf5" : "fcidump", undefined, numbering);
  if (source.integrals.hash() === integralsHash) return source;
  throw new InputError({ file, cause: "These are not the integrals of the result.", cure: CURE });
}

/** The Hamiltonian that one of a result's states belongs to. A result with optimised orbitals holds it itself. */
export async function hamiltonianOf(
  result: Result,
  moved: string | HamiltonianFile | undefined,
  state = 0,
): Promise<Integrals> {
  const scf = scfOf(result, state);
  if (scf) {
    const [constant, one, two] = ["constant", "one_electron", "two_electron"].map(
      (name) => scf[`active/${name}`].data as Float64Array,
    );
    return integralsFromArrays(orbitalIrreps(result.states[0].mps), constant[0], one, two);
  }
  const [{ orbitals }, file] = [result.job as Job, await sourceOf(result, moved)];
  const active = result.orbitals.active.map((number) => number - 1);
  return (orbitals?.symmetry === false ? withoutSymmetry(file) : file).integrals.activeSpace(
    listedOrbitals(orbitals?.core),
    active,
  );
}
