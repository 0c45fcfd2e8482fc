import { mutualInformation } from "../observables/entropies.js";
import { EVERY_OPERATOR, measureMoments } from "../observables/orbital-moments.js";
import { during, type Work } from "../progress.js";
import type { Problem } from "./problem.js";
import type { Candidate } from "./trial.js";

export const INFORMING = "measuring the mutual information";

/** Of the candidate's lowest root, between the orbitals in the file's order. */
export async function* informationIn({ storage }: Problem, { order, state }: Candidate): Work<Float64Array> {
  return mutualInformation(yield* during(INFORMING, measureMoments(state.root(0), order, EVERY_OPERATOR, storage)));
}
