/** Rotation of the active orbitals among themselves (Murg, Verstraete, Legeza and Noack, Phys. Rev. B 82, 205105). */
import { FullBasis } from "../../../chemistry/basis/full.js";
import type { ScfProblem } from "../../../chemistry/scf/types.js";
import { naturalOrder } from "../../../integrals/ordering/weights.js";
import { requireMolecule, type Step, withSummary } from "../step.js";
import { optimize, scf } from "./index.js";

const ROTATE = ["dmrg", "rotate"];
const DEFAULT_ROTATIONS = 10;
/** It does not follow the truncation error, since that is what many small steps are to lower. */
const TOLERANCE = 1e-6;

/** It is DMRG-SCF on the active space alone. */
export const rotation: Step<"rotation", ScfProblem> = {
  name: "rotation",

  resolve(input) {
    const { job, document } = input;
    const { guess } = input.system.calculations[0].settings;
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
    const { integrals } = requireMolecule(input, ROTATE).molecule;
    const refusal = (cause: string, cure: string) => document.error(ROTATE, `\`dmrg.rotate\` ${cause}`, cure);
    if (job["scf"])
      throw refusal("is for a job whose active space is fixed.", "Use `scf: {active_rotations: true}` in its place.");
    if (job["pt"])
      throw refusal("does not go with perturbation theory.", "Remove it, or use `scf: {active_rotations: true}`.");
    if (!integrals.restricted) throw refusal("needs restricted orbitals.", "Remove it, or use RHF or ROHF orbitals.");
    const maxIterations = given === true ? DEFAULT_ROTATIONS : given;
    const problem = {
      basis: new FullBasis(integrals),
      roles: { frozen: [], core: [], active: naturalOrder(integrals.orbitals), virtual: [] },
      settings: { coupled: true, activeRotations: true, tolerance: job.dmrg?.tolerance ?? TOLERANCE, maxIterations },
      start,
    };
    return { settings: problem, described: { dmrg: { rotate: maxIterations } } };
  },

  estimate: scf.estimate,

  async *run(problem, { system, result }, context) {
    const { energy, history, states, orbitals, integrals } = yield* optimize(problem, system, context);
    return {
      system,
      roots: states,
      rotated: { rotation: orbitals.rotation, integrals },
      result: withSummary(result, { rotation: { iterations: history.length - 1, gain: history[0].energy - energy } }),
    };
  },
};
