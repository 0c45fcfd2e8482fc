/** When a correction by perturbation theory is not to be trusted. */
import type { DmrgResult } from "../../../algorithms/dmrg/types.js";
import {
  CLASS_NAMES,
  type Correction,
  type Intruder,
  type PtProblem,
  type PtSettings,
} from "../../../chemistry/perturbation/types.js";

/** A denominator below this, in hartree, marks an intruder. Ordinary ones are above 0.3. */
const SMALL_DENOMINATOR = 0.1;
/** The limit on the squared norm of the first-order state, for each correlated electron. Sound references give less than 0.01. */
const LARGE_NORM = 0.025;
/** The theories take the reference for an eigenstate of the active space. */
const LARGE_DISCARDED_WEIGHT = 1e-4;
/** Compression may cost this much of the correction, in hartree. */
const LARGE_COMPRESSION_ERROR = 1e-4;

/** Reasons to doubt the correction of a state, each with its cure. */
export function doubtsAboutCorrection(correction: Correction, reference: DmrgResult, problem: PtProblem): string[] {
  const { settings, roles } = problem;
  const { second, classes, extrapolation } = correction;
  const { smallestDenominator: denominator, compressionError, norm } = second;
  const leavesActiveSpace = settings.h0 !== "epstein-nesbet";
  const short = (value: number): string => value.toPrecision(2);
  const intruder = CLASS_NAMES.find((each) => classes?.[each].smallestDenominator === denominator);
  const diverges = settings.method === "t-nevpt2" && denominator <= 0 ? ", so that its time integral diverges" : "";
  const intruderCure = leavesActiveSpace
    ? "Add the orbitals nearest in energy to the active space."
    : "Raise `dmrg.bond_dim` instead.";
  const normCure = leavesActiveSpace
    ? "Enlarge the active space, or optimise it with `scf`."
    : "Raise `dmrg.bond_dim`.";
  const electrons = reference.state.electrons + (leavesActiveSpace ? 2 * roles.core.length : 0);
  const doubts = [
    ...(correction.intruders ?? []).slice(0, 1).map((each) => describeIntruder(each, settings)),
    // CASPT2 has many small denominators that do no harm, so it goes by the coefficients.
    settings.method !== "caspt2" &&
      denominator < (leavesActiveSpace ? SMALL_DENOMINATOR : 0) &&
      `has an intruder${intruder ? ` in class ${intruder}` : ""}, with a denominator of ${short(denominator)} Eh${diverges}. ${intruderCure}`,
    norm > LARGE_NORM * Math.max(2, electrons) &&
      `is a poor reference: its first-order correction has a squared norm of ${short(norm)}. ${normCure}`,
    leavesActiveSpace &&
      reference.discardedWeight > LARGE_DISCARDED_WEIGHT &&
      `is a poor reference: it has a discarded weight of ${reference.discardedWeight.toExponential(1)}. Raise \`dmrg.bond_dim\`, or use local active orbitals.`,
    compressionError > Math.max(LARGE_COMPRESSION_ERROR, settings.tolerance) &&
      `loses about ${compressionError.toExponential(1)} Eh of its correction to compression. Raise \`pt.bond_dim\`.`,
    extrapolation?.fitted === false &&
      extrapolation.points.length > 1 &&
      "has second-order energies with no trend in the discarded weight, so they are not extrapolated.",
  ].filter((doubt) => doubt !== false);
  if (second.converged || doubts.length > 0) return doubts;
  return ["has a correction that did not converge. Raise `pt.tolerance`."];
}

function describeIntruder(
  { name, from, to, denominator, coefficient }: Intruder,
  { imaginaryShift = 0 }: PtSettings,
): string {
  const listed = (orbitals: readonly number[]): string => orbitals.map((orbital) => orbital + 1).join(" and ");
  const excitation = `from orbital${from.length > 1 ? "s" : ""} ${listed(from)} to ${listed(to)}`;
  const sizes = `a denominator of ${denominator.toPrecision(2)} Eh and a coefficient of ${coefficient.toPrecision(2)}`;
  const shift = imaginaryShift > 0 ? "raise `pt.imaginary_shift`" : "set `pt.imaginary_shift: 0.2`";
  return `has an intruder in class ${name}, ${excitation}, with ${sizes}. Make those orbitals active, or ${shift}.`;
}
