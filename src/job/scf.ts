import { basisOf, type HamiltonianFile, isRestricted } from "../io/hamiltonian-file.js";
import type { Result } from "../io/result/types.js";
import { Rotations } from "../chemistry/scf/rotations.js";
import type { ScfProblem, ScfSettings } from "../chemistry/scf/types.js";
import type { LoadedJob } from "./input/load.js";
import { describeOrbitals, type OrbitalSpaces, rolesOf } from "./orbitals.js";
import type { Remarks } from "./remarks.js";
import type { Job } from "./input/schema.js";

const DEFAULT_MAX_ITERATIONS = 50;

/** Undefined if the job leaves the orbitals as they are. `guess` is the result that the states start from, if any. */
export function resolveScf(
  { job, document }: LoadedJob,
  file: HamiltonianFile,
  spaces: OrbitalSpaces,
  guess: { readonly result: Result | undefined; readonly integralsHash: string },
  { note }: Remarks,
): ScfProblem | undefined {
  const roles = rolesOf(spaces);
  const { frozen, active, virtual } = roles;
  if (!job.scf) {
    if (frozen.length === 0 || job.pt) return undefined;
    const cure =
      "Add `scf: {}` or `pt: {}`, or remove `frozen`. Orbitals under `core` stay doubly occupied in any case.";
    throw document.error(["orbitals", "frozen"], "Orbitals are frozen, but nothing would change them.", cure);
  }
  if (!isRestricted(file)) {
    throw document.error(
      ["scf"],
      "The orbitals are unrestricted, and `scf` optimises restricted ones.",
      "Use RHF or ROHF orbitals.",
    );
  }
  const given = job.scf === true ? {} : job.scf;
  const settings = {
    coupled: given.coupled ?? true,
    activeRotations: given.active_rotations ?? false,
    tolerance: given.tolerance,
    maxIterations: given.max_iterations ?? DEFAULT_MAX_ITERATIONS,
  };
  const problem = { basis: basisOf(file), roles, settings, start: undefined };
  if (roles.core.length + virtual.length === 0 && !settings.activeRotations) {
    throw document.error(
      ["scf"],
      `There is nothing to optimise: of the file's ${file.integrals.irreps.length} orbitals, ${frozen.length} are frozen and ${active.length} active, which leaves no core and no virtual ones.`,
      "Use a file with all the orbitals, and choose `orbitals.core` and `orbitals.active` among them.",
    );
  }
  if (new Rotations(problem).size === 0)
    note("No two orbitals of different roles share an irrep, so `scf` has nothing to rotate.");

  const { result, integralsHash } = guess;
  const rotation = result?.scf?.["rotation"];
  if (result === undefined || rotation === undefined) return problem;
  const choiceOf = (orbitals: Job["orbitals"]): string =>
    JSON.stringify([orbitals?.frozen, orbitals?.core, orbitals?.active]);
  if (
    result.integralsHash !== integralsHash ||
    choiceOf((result.job as Job).orbitals) !== choiceOf(describeOrbitals(spaces))
  ) {
    note("The guess has other integrals or another choice of orbitals, so only its states are used, not its orbitals.");
    return problem;
  }
  return { ...problem, start: rotation.data as Float64Array };
}

export function describeScf({ coupled, activeRotations, tolerance, maxIterations }: ScfSettings): Job["scf"] {
  return { coupled, active_rotations: activeRotations, tolerance, max_iterations: maxIterations };
}
