/** Rotation of the active orbitals among themselves (Murg, Verstraete, Legeza and Noack, Phys. Rev. B 82, 205105). */
import { FullBasis } from "../chemistry/basis/full.js";
import type { Integrals } from "../integrals/integrals.js";
import { naturalOrder } from "../integrals/ordering/weights.js";
import type { Calculation } from "../algorithms/dmrg/types.js";
import type { ScfProblem } from "../chemistry/scf/types.js";
import type { LoadedJob } from "./input/load.js";

const ROTATE = ["dmrg", "rotate"];
const DEFAULT_ROTATIONS = 10;
/** It does not follow the truncation error, since that is what many small steps are to lower. */
const TOLERANCE = 1e-6;

/** It is DMRG-SCF on the active space alone. Undefined if the job leaves the active orbitals as they are. */
export function resolveRotation(
  { job, document }: LoadedJob,
  integrals: Integrals,
  calculations: readonly Calculation[],
): ScfProblem | undefined {
  const { guess } = calculations[0].settings;
  const start = guess.kind === "states" ? guess.states[0].rotation : undefined;
  const given = job.dmrg?.rotate;
  if (!given) {
    if (start === undefined) return undefined;
    throw document.error(
      ["dmrg", "guess"],
      "The guess is a state in rotated orbitals.",
      "Set `dmrg.rotate: true`, or use another guess.",
    );
  }
  const refusal = (cause: string, cure: string) => document.error(ROTATE, `\`dmrg.rotate\` ${cause}`, cure);
  if (job.scf)
    throw refusal("is for a job whose active space is fixed.", "Use `scf: {active_rotations: true}` in its place.");
  if (job.pt)
    throw refusal("does not go with perturbation theory.", "Remove it, or use `scf: {active_rotations: true}`.");
  if (!integrals.restricted) throw refusal("needs restricted orbitals.", "Remove it, or use RHF or ROHF orbitals.");
  return {
    basis: new FullBasis(integrals),
    roles: { frozen: [], core: [], active: naturalOrder(integrals.orbitals), virtual: [] },
    settings: {
      coupled: true,
      activeRotations: true,
      tolerance: job.dmrg?.tolerance ?? TOLERANCE,
      maxIterations: given === true ? DEFAULT_ROTATIONS : given,
    },
    start,
  };
}
