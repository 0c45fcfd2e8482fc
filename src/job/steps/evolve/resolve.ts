import type { EvolutionSettings } from "../../../algorithms/evolution/types.js";
import type { Observable } from "../../../algorithms/observables/site-operators.js";
import { productSectors } from "../../../states/product.js";
import { type ChargedOperator, chargedOperator } from "../../../operators/lattice/charged.js";
import type { Lattice } from "../../../operators/lattice/local-space.js";
import type { Model } from "../../../operators/lattice/model.js";
import { expandTerms } from "../../../operators/lattice/operator-sum.js";
import { LIMITS } from "../../input/limits.js";
import type { LoadedJob } from "../../input/load.js";
import { refuseMisfit } from "../../saved-start.js";
import type { SharedSettings } from "../../settings.js";
import type { JobEvolve } from "./schema.js";
import type { Kick, Starting } from "./start.js";

export interface EvolutionRequest extends Pick<Starting, "start" | "kick"> {
  readonly settings: EvolutionSettings;
  /** With its defaults. */
  readonly described: JobEvolve;
  readonly observables: readonly Observable[];
  /** The sites in a state's order, and by default in that of a product state. */
  readonly latticeIn: (order?: readonly number[]) => Lattice;
  /** What an energy drift is measured against. */
  readonly energyScale: number;
}

export interface EvolvedSystem {
  readonly lattice: Lattice;
  /** Undefined for integrals, whose scale is 1 hartree. */
  readonly model: Model | undefined;
  readonly shared: SharedSettings;
  readonly observables: readonly Observable[];
  /** Of the job's first entry. */
  readonly roots: number;
}

/** Over the model's energy scale, which makes it 0.1 for spins of 1/2 with j = 1, or in atomic units. */
const DEFAULT_STEPS = { model: 0.025, molecule: 0.1 };
const DEFAULT_DISCARDED_WEIGHT = 1e-13;

export function operatorOf(kick: Kick, lattice: Lattice, dipoles?: Float64Array): ChargedOperator {
  const products = expandTerms(kick.terms(dipoles), lattice);
  if (products.length === 0) throw kick.refusal("The operator that is applied is 0 on these sites.", "Choose another.");
  if (products.some(({ components }) => components.some(({ weight }) => weight[1] !== 0))) {
    throw kick.refusal(
      "The operator that is applied has imaginary matrix elements.",
      "Write it with real ones, such as S+ and S-.",
    );
  }
  const operator = chargedOperator(lattice, products);
  if (operator) return operator;
  throw kick.refusal(
    "The operator that is applied leads to several sectors of the symmetry.",
    "Use a lower `dmrg.symmetry`, orbitals of one irrep, or apply its parts in separate jobs.",
  );
}

export function resolveEvolution(
  loaded: LoadedJob,
  { given, start, kick }: Starting,
  subject: EvolvedSystem,
): EvolutionRequest {
  const { job, document } = loaded;
  const { lattice, model, shared, observables } = subject;
  const refusal = (key: string, cause: string, cure: string) => document.error(["evolve", key], cause, cure);
  const obstacle = job.tree
    ? "a tree"
    : job.dmrg?.rotate
      ? "`dmrg.rotate`"
      : shared.symmetry === "projected" && "spin projection";
  if (obstacle)
    throw document.error(["evolve"], `Time evolution does not work with ${obstacle}.`, "Remove one of the two.");
  const settings = settingsOf(given, subject, refusal);
  const { method, imaginary, sites, order, bondDim, discardedWeight, truncation, every, stages } = settings;

  if (start.kind === "random" && !model)
    throw refusal("start", "A random start is for models.", "Give ground, occupations, or a result file.");
  if (start.kind === "saved") refuseMisfit(start.states[0], lattice, ["evolve", "start"], document);
  if (start.kind === "product" && !productSectors(lattice, start.state)) {
    throw refusal("start", "A determinant with open shells has no single total spin.", "Use --set dmrg.symmetry=u1.");
  }
  const roots = start.kind === "saved" ? start.states.length : start.kind === "random" ? subject.roots : 1;
  if (roots > 1 && !(imaginary && method === "tebd" && !kick)) {
    throw refusal(
      "method",
      `The start has ${roots} roots, which only TEBD in imaginary time evolves together.`,
      "Use that with no operator applied, or one root.",
    );
  }
  if (kick) {
    operatorOf(kick, lattice);
    const isComplex =
      start.kind === "saved"
        ? start.states[0].complex
        : start.kind === "product" && start.state.flat().some(([, part]) => part !== 0);
    if (isComplex)
      throw kick.refusal(
        "An operator is applied to real states only, and the start is complex.",
        "Start from the ground state.",
      );
  }
  const records = stages.reduce((sum, { steps }) => sum + steps, 0) / every + 2;
  if (
    records * observables.reduce((sum, each) => sum + 2 * lattice.length ** each.sites, lattice.length) >
    LIMITS.recorded
  ) {
    throw refusal(
      "every",
      `The records would hold more than ${LIMITS.recorded} numbers.`,
      "Raise `every`, or observe less.",
    );
  }
  const steps = stages.map(({ step }) => step);
  const ofWindows = sites === 2 && { discarded_weight: discardedWeight, truncation };
  const described = {
    ...given,
    step: steps.length > 1 ? steps : steps[0],
    imaginary,
    method,
    sites,
    order,
    bond_dim: bondDim,
    ...ofWindows,
    every,
  };
  return {
    settings,
    described,
    start,
    kick,
    observables,
    latticeIn: () => lattice,
    energyScale: model?.energyScale ?? 1,
  };
}

function settingsOf(
  given: JobEvolve,
  { model, shared }: EvolvedSystem,
  refusal: (key: string, cause: string, cure: string) => Error,
): EvolutionSettings {
  const { method = "tdvp", sites = 2, order = 2, imaginary = false, truncation = "auto", every = 1 } = given;
  if (method !== "tdvp" && !model)
    throw refusal(
      "method",
      `${method} needs a model with terms of short range, and the job has integrals.`,
      "Use tdvp.",
    );
  if (method === "tebd" && !model?.couplesOnlyNeighbors) {
    throw refusal(
      "method",
      "TEBD needs terms between neighbours on the chain, and the model has terms of longer range.",
      "Use tdvp or w2.",
    );
  }
  if (sites === 1 && method !== "tdvp")
    throw refusal("sites", `${method} works on two sites.`, "Remove `sites`, or use tdvp.");
  const orders = method === "w1" || method === "w2" ? [1, 2] : [2, 4];
  if (!orders.includes(order))
    throw refusal("order", `${method} has no order ${order}.`, `Give ${orders.join(" or ")}.`);
  const idle = (["discarded_weight", "truncation"] as const).find((key) => sites === 1 && given[key] !== undefined);
  if (idle) throw refusal(idle, `One-site TDVP keeps its bonds full, so it has no \`${idle}\`.`, "Remove it.");

  const [times, longest] = [
    [given.time].flat(),
    [given.step ?? (model ? DEFAULT_STEPS.model / model.energyScale : DEFAULT_STEPS.molecule)].flat(),
  ];
  const count = Math.max(times.length, longest.length);
  if (![times, longest].every(({ length }) => length === 1 || length === count)) {
    throw refusal(
      "step",
      `There are ${longest.length} steps for ${times.length} times.`,
      "Give as many of each, or one for all stages.",
    );
  }
  const stages = Array.from({ length: count }, (_, stage) => {
    const time = times[stage % times.length];
    const steps = Math.max(1, Math.ceil(time / longest[stage % longest.length] - 1e-9));
    return { step: time / steps, steps };
  });
  const total = stages.reduce((sum, { steps }) => sum + steps, 0);
  if (total > LIMITS.timeSteps)
    throw refusal(
      "step",
      `The evolution has ${total} steps.`,
      `Give a longer \`step\` or a shorter \`time\`, for ${LIMITS.timeSteps} at most.`,
    );
  // Terms of longer range reach a window only through states that have no weight yet.
  const discardedWeight =
    given.discarded_weight ?? (sites === 2 && model?.couplesOnlyNeighbors ? DEFAULT_DISCARDED_WEIGHT : 0);
  return {
    method,
    sites,
    order,
    imaginary,
    truncation,
    every,
    stages,
    bondDim: given.bond_dim ?? shared.bondDim,
    discardedWeight,
    seed: shared.seed,
  };
}
