/** Evolves an infinite state as a whole, or a disturbance in a window of it. */
import type { WindowSettings } from "../../../algorithms/infinite/window.js";
import { estimateInfiniteEvolution, infiniteStateBytes } from "../../../estimate/infinite.js";
import type { Refusal } from "../../input/document.js";
import { operatorOf } from "../../input/initial-state.js";
import { LIMITS } from "../../input/limits.js";
import { describeEvolution, type evolveKeys, settingsOf } from "../evolve/settings.js";
import type { JobWith, Step, StepInput } from "../step.js";
import { type correlationKeys, correlationRequest, periodicOf } from "./keys.js";
import type { InfiniteEvolutionRequest } from "./requests.js";

type Keys = typeof evolveKeys & typeof correlationKeys;

const DEFAULT_THRESHOLD = 1e-8;

/** Its keys are those of `evolve` and `correlations`, which other steps declare. */
export const infiniteEvolution: Step<"infiniteEvolution", InfiniteEvolutionRequest> = {
  name: "infiniteEvolution",

  resolve(input) {
    const { job, document, system } = input as StepInput<Keys>;
    const periodic = periodicOf(system);
    if (!periodic?.evolution || !job.evolve) return undefined;
    const { evolution, problem } = periodic;
    const refusal = document.refusalUnder("evolve");
    const { method = "tdvp" } = job.evolve;
    if (method !== "tdvp" && (job.evolve.window || method !== "tebd"))
      throw refusal(
        "method",
        `${method} does not evolve ${job.evolve.window ? "a window" : "an infinite state"}.`,
        job.evolve.window ? "Use tdvp." : "Use tdvp or tebd.",
      );
    const window = windowOf(job.evolve, evolution, refusal);
    const { kick, start } = evolution;
    // The disturbed state holds the background's bonds once for each member of the operator's multiplet, and then spreads.
    const members = kick
      ? problem.cell.symmetry.multipletSize(operatorOf(kick, problem.cell.model.lattice(evolution.windowSites)).charge)
      : 1;
    const bondDim = Math.min(
      LIMITS.bondDim,
      (window && start.kind !== "product" ? members + 1 : 1) * problem.settings.bondDim,
    );
    const settings = settingsOf({ bond_dim: bondDim, ...job.evolve }, system, refusal);
    const correlations = correlationRequest(periodic, job.correlations);
    const records = settings.stages.reduce((sum, { steps }) => sum + steps, 0) / settings.every + 2;
    const sites = window?.sites ?? problem.cell.length;
    const pairs = sites * (window?.sites ?? correlations.distances.length * problem.cell.model.width);
    if (
      records * periodic.observables.reduce((sum, each) => sum + 2 * (each.sites === 1 ? sites : pairs), 3 * sites) >
      LIMITS.recorded
    )
      throw refusal(
        "every",
        `The records would hold more than ${LIMITS.recorded} numbers.`,
        "Raise `every`, or observe less.",
      );
    const described = {
      ...job.evolve,
      start: evolution.text,
      ...describeEvolution(settings),
      ...(window && { window }),
    };
    return {
      settings: { ...periodic, evolution, settings, correlations, window, refusal },
      described: { evolve: described, correlations: job.correlations },
    };
  },

  checkpointKeys: (job) => (job.evolve ? { correlations: job["correlations"] } : {}),

  estimate: ({ problem, settings, window, evolution }) => [
    estimateInfiniteEvolution(problem, settings, window, evolution.start.kind === "product"),
  ],

  resultBytes: ({ problem: { cell }, settings, window }) =>
    2 * ((window?.sites ?? cell.length) / cell.length) * infiniteStateBytes(cell, settings.bondDim),

  async *run(request, before, context) {
    const { addInfiniteEvolution } = await import("./evolution-run.js");
    return { ...before, result: yield* addInfiniteEvolution(request, before.result, context) };
  },
};

function windowOf(
  { window }: NonNullable<JobWith<Keys>["evolve"]>,
  { kick, start, windowSites }: InfiniteEvolutionRequest["evolution"],
  refusal: Refusal,
): WindowSettings | undefined {
  if (window === undefined) return undefined;
  if (!kick)
    throw refusal(
      "window",
      "Nothing disturbs the window.",
      "Give an operator under `apply`, such as [{ops: Sz, on: [20]}].",
    );
  if (start.kind === "random")
    throw refusal(
      "start",
      "The ends of a window stay as they are, so the start must be an eigenstate.",
      "Give ground.",
    );
  const { absorb = false, grow = !absorb, threshold = DEFAULT_THRESHOLD } = window;
  if (absorb && grow)
    throw refusal(["window", "grow"], "A window that absorbs at its edges does not grow.", "Keep one of the two.");
  if (absorb && window.threshold)
    throw refusal(["window", "threshold"], "A window that absorbs has no `threshold`.", "Remove it.");
  return { sites: windowSites, grow, absorb, threshold };
}
