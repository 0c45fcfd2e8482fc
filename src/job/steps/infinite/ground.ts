/** Finds the ground state of an infinite model, and measures it. */
import { estimateInfiniteGround, infiniteStateBytes } from "../../../estimate/infinite.js";
import { needsInfinite } from "../../input/resolved.js";
import type { Step } from "../step.js";
import { correlationKeys, correlationRequest, periodicOf } from "./keys.js";
import type { GroundRequest } from "./requests.js";

export const infiniteGround: Step<"infiniteGround", GroundRequest, typeof correlationKeys> = {
  name: "infiniteGround",
  keys: correlationKeys,

  resolve({ job, document, system }) {
    const periodic = periodicOf(system);
    if (job.correlations && !periodic) throw needsInfinite(document, ["correlations"]);
    if (!periodic) return undefined;
    if (job.correlations && !job.evolve?.window && periodic.observables.every(({ sites }) => sites === 1))
      throw document.error(
        ["correlations"],
        "The job has no correlation to measure.",
        "Name a pair of operators under `observe`, such as Sz Sz.",
      );
    if ((periodic.evolution?.start.kind ?? "ground") !== "ground") return undefined;
    const correlations = correlationRequest(periodic, job.correlations);
    return { settings: { ...periodic, correlations }, described: { correlations: job.correlations } };
  },

  estimate: ({ problem, correlations }) => [estimateInfiniteGround(problem, correlations)],

  resultBytes: ({ problem: { cell, settings } }) => infiniteStateBytes(cell, settings.bondDim),

  async *run(request, before, context) {
    const { addGround } = await import("./ground-run.js");
    return { ...before, result: yield* addGround(request, before.result, context) };
  },
};
