/** The keys of `evolve`, their defaults, and what cannot be evolved. */
import { type EvolutionSettings, TRUNCATION_METHODS } from "../../../algorithms/evolution/types.js";
import type { SiteObservable } from "../../../algorithms/observables/site-operators.js";
import { productSectors } from "../../../states/product.js";
import type { Refusal } from "../../input/document.js";
import { rotatingKey } from "../../input/molecule/orbitals.js";
import { operatorOf } from "../../input/initial-state.js";
import { initialStateKeys } from "../../input/keys.js";
import { LIMITS } from "../../input/limits.js";
import { refuseMisfit } from "../../input/load.js";
import { needsInfinite, type ResolvedInput, type System } from "../../input/resolved.js";
import {
  choice,
  flag,
  fraction,
  oneOrList,
  type Parsed,
  real,
  section,
  whole,
  word,
} from "../../input/schema-parts.js";
import { asKeys } from "../../input/spellings.js";
import { requireOneProcess, type StepInput } from "../step.js";

const durations = oneOrList(real(1e-12), LIMITS.stages, "a number above 0");

const options = {
  step: durations.describe(
    "The longest time step. Default: 0.1 for molecules, and 0.025 over the strongest coupling of a model.",
  ),
  imaginary: flag().describe("Apply exp(-Ht) in place of exp(-iHt). Default: false."),
  method: word("tdvp", "tebd", "w1", "w2").describe("Default: tdvp."),
  sites: choice([1, 2], "1 or 2").describe("Of a TDVP window. Default: 2."),
  order: choice([1, 2, 4], "1, 2 or 4").describe("2 or 4 for tdvp and tebd; 1 or 2 for w1 and w2. Default: 2."),
  bond_dim: whole(1, LIMITS.bondDim).describe("The largest bond dimension. Default: that of dmrg."),
  discarded_weight: fraction("from 0").describe(
    "What a bond may lose in a step. Default: 1e-13 for nearest neighbours, and else 0.",
  ),
  truncation: word(...TRUNCATION_METHODS).describe("Default: auto, which goes by size."),
  every: whole(1, LIMITS.timeSteps).describe("The steps from one record to the next. Default: 1."),
  ...initialStateKeys,
};
const schema = section(options, {
  time: durations.describe("How long to evolve. A list gives stages, each with its own step."),
});

export const evolveKeys = { evolve: schema.describe("Present: evolve a state in real or imaginary time.") };
export type JobEvolve = Parsed<typeof schema>;

export interface EvolutionRequest extends Omit<NonNullable<ResolvedInput["initial"]>, "text"> {
  readonly settings: EvolutionSettings;
  /** The job's keys, with their defaults filled in. */
  readonly described: JobEvolve;
  readonly observables: readonly SiteObservable[];
  /** How many states are evolved together. */
  readonly roots: number;
  /** What an energy drift is measured against. */
  readonly energyScale: number;
}

/** A model's step is divided by its energy scale, which gives 0.1 for spins of 1/2 with j = 1. A molecule's is in atomic units. */
const DEFAULT_STEPS = { model: 0.025, molecule: 0.1 };
const DEFAULT_DISCARDED_WEIGHT = 1e-13;

export function resolveEvolution(input: StepInput<typeof evolveKeys>): EvolutionRequest | undefined {
  const { job, document, system, initial, ranks } = input;
  const given = job.evolve;
  if (!given || !initial) return undefined;
  if (given.window) throw needsInfinite(document, ["evolve", "window"]);
  requireOneProcess(document, ranks, ["evolve"], "Time evolution");
  const { text, start, kick, latticeIn } = initial;
  const [{ target, settings: shared }] = system.calculations;
  const model = "model" in system ? system.model : undefined;
  const observables = system.measure.observing?.observables ?? [];
  const refusal = document.refusalUnder("evolve");
  const obstacle = [
    job.tree && "a tree",
    rotatingKey(job) && `\`${rotatingKey(job)}\``,
    (job["scf"] as { state_specific?: boolean } | undefined)?.state_specific && "`scf.state_specific`",
    shared.symmetry === "projected" && "spin projection",
  ].find(Boolean);
  if (obstacle) throw refusal([], `Time evolution does not work with ${obstacle}.`, "Remove one of the two.");
  const settings = settingsOf(given, system, refusal);
  const { method, imaginary, every, stages } = settings;

  const lattice = latticeIn();
  if (start.kind === "random" && !model)
    throw refusal("start", "A random start is for models.", "Give ground, occupations, or a result file.");
  if (start.kind === "saved") refuseMisfit(start.states[0], lattice, ["evolve", "start"], document);
  if (start.kind === "product" && !productSectors(lattice, start.state)) {
    throw refusal("start", "A determinant with open shells has no single total spin.", "Use --set dmrg.symmetry=u1.");
  }
  const roots = start.kind === "saved" ? start.states.length : start.kind === "random" ? target.weights.length : 1;
  if (roots > 1 && !(imaginary && method === "tebd" && !kick)) {
    const cause = `The start has ${roots} roots, which only TEBD in imaginary time evolves together.`;
    throw refusal("method", cause, "Use that with no operator applied, or one root.");
  }
  if (kick) operatorOf(kick, lattice);
  const records = stages.reduce((sum, { steps }) => sum + steps, 0) / every + 2;
  const numbers = observables.reduce((sum, each) => sum + 2 * lattice.length ** each.sites, lattice.length);
  if (records * numbers > LIMITS.recorded) {
    const cause = `The records would hold more than ${LIMITS.recorded} numbers.`;
    throw refusal("every", cause, "Raise `every`, or observe less.");
  }
  const described = { ...given, start: text, ...describeEvolution(settings) };
  return { settings, described, start, kick, observables, latticeIn, roots, energyScale: model?.energyScale ?? 1 };
}

/** The settings as keys of the resolved job. */
export function describeEvolution(settings: EvolutionSettings): Record<string, unknown> {
  const { method, imaginary, sites, order, bondDim, discardedWeight, truncation, every, stages } = settings;
  const step = stages.length > 1 ? stages.map((stage) => stage.step) : stages[0].step;
  const ofWindows = sites === 2 && { discardedWeight, truncation };
  return asKeys({ step, imaginary, method, sites, order, bondDim, ...ofWindows, every });
}

export function settingsOf(given: JobEvolve, system: System, refusal: Refusal): EvolutionSettings {
  const [model, shared] = [
    "model" in system && system.name !== undefined ? system.model : undefined,
    system.calculations[0].settings,
  ];
  const { method = "tdvp", sites = 2, order = 2, imaginary = false, truncation = "auto", every = 1 } = given;
  if (method !== "tdvp" && !model) {
    const cause = `${method} needs a model with terms of short range, and the job has integrals.`;
    throw refusal("method", cause, "Use tdvp.");
  }
  if (method !== "tdvp" && model?.complex)
    throw refusal("method", `${method} needs a real Hamiltonian, and the model is complex.`, "Use tdvp.");
  if (method === "tebd" && !model?.couplesOnlyNeighbors) {
    const cause = "TEBD needs terms between neighbours on the chain, and the model has terms of longer range.";
    throw refusal("method", cause, "Use tdvp or w2.");
  }
  if (sites === 1 && method !== "tdvp")
    throw refusal("sites", `${method} works on two sites.`, "Remove `sites`, or use tdvp.");
  const orders = method === "w1" || method === "w2" ? [1, 2] : [2, 4];
  if (!orders.includes(order))
    throw refusal("order", `${method} has no order ${order}.`, `Give ${orders.join(" or ")}.`);
  const idle = (["discarded_weight", "truncation"] as const).find((key) => sites === 1 && given[key] !== undefined);
  if (idle) throw refusal(idle, `One-site TDVP keeps its bonds full, so it has no \`${idle}\`.`, "Remove it.");

  const stages = stagesOf(given, model?.energyScale, refusal);
  // Terms of longer range reach a window only through states that have no weight yet.
  const discardedWeight =
    given.discarded_weight ?? (sites === 2 && model?.couplesOnlyNeighbors ? DEFAULT_DISCARDED_WEIGHT : 0);
  const { bond_dim: bondDim = shared.bondDim } = given;
  return { method, sites, order, imaginary, truncation, every, stages, bondDim, discardedWeight, seed: shared.seed };
}

/** `energyScale` is that of a model. */
export function stagesOf(
  given: JobEvolve,
  energyScale: number | undefined,
  refusal: Refusal,
): EvolutionSettings["stages"] {
  const defaultStep = energyScale === undefined ? DEFAULT_STEPS.molecule : DEFAULT_STEPS.model / energyScale;
  const [times, longest] = [[given.time].flat(), [given.step ?? defaultStep].flat()];
  const count = Math.max(times.length, longest.length);
  if (![times, longest].every(({ length }) => length === 1 || length === count)) {
    const cause = `There are ${longest.length} steps for ${times.length} times.`;
    throw refusal("step", cause, "Give as many of each, or one for all stages.");
  }
  const stages = Array.from({ length: count }, (_, stage) => {
    const time = times[stage % times.length];
    const steps = Math.max(1, Math.ceil(time / longest[stage % longest.length] - 1e-9));
    return { step: time / steps, steps };
  });
  const total = stages.reduce((sum, { steps }) => sum + steps, 0);
  if (total > LIMITS.timeSteps) {
    const cause = `The evolution has ${total} steps.`;
    throw refusal("step", cause, `Give a longer \`step\` or a shorter \`time\`, for ${LIMITS.timeSteps} at most.`);
  }
  return stages;
}
