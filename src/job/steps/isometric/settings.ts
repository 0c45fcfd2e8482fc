/** The keys of `isometric`, their defaults, and those of `evolve` on such a network. */
import type { EvolutionSettings } from "../../../algorithms/evolution/types.js";
import type { IsometricSettings } from "../../../algorithms/isometric/types.js";
import type { SiteObservable } from "../../../algorithms/observables/site-operators.js";
import type { Term } from "../../../operators/lattice/operator-sum.js";
import type { Refusal } from "../../input/document.js";
import { LIMITS } from "../../input/limits.js";
import type { IsometricInput } from "../../input/resolved.js";
import { either, flag, fraction, oneOrList, real, section, whole } from "../../input/schema-parts.js";
import { asKeys } from "../../input/spellings.js";
import { type JobEvolve, stagesOf } from "../evolve/settings.js";
import { requireOneProcess, type ResolvedStep, type StepInput } from "../step.js";

/** A move's largest tensor grows as the sixth power, and has 10⁹ numbers here. */
const MOST_BOND_DIM = 16;
const DEFAULT_BOND_DIM = 4;
/** As in the paper. */
const SURFACE_PER_BOND = 6;
const DEFAULT_BOUNDARY_BOND_DIM = 128;
/** With the unitary of the step before to go on from, more gain nothing. */
const DEFAULT_ITERATIONS = 10;

const schema = section({
  bond_dim: whole(1, MOST_BOND_DIM).describe("The most states on a bond between two sites. Default: 4."),
  single_bond_dim: whole(1, MOST_BOND_DIM ** 2).describe(
    "The same for a bond that is a site's only one on that side, as on the honeycomb. Default: bond_dim.",
  ),
  surface_bond_dim: whole(1, 1024).describe("Along the orthogonality surface. Default: 6 times bond_dim."),
  boundary_bond_dim: whole(4, 4096).describe("The most that measuring the network may take. Default: 128."),
  iterations: whole(0, LIMITS.iterations).describe("Of the disentangler's trust regions, in each move. Default: 10."),
  step: oneOrList(real(1e-6), LIMITS.stages, "a number above 0").describe(
    "The imaginary time steps that find the ground state. Default: halved for as long as the energy falls.",
  ),
  tolerance: fraction("above 0").describe("On the energy. The default loosens with the truncation error."),
});

export const isometricKeys = {
  isometric: either([schema, flag()], "{} or its settings, such as {bond_dim: 4}, or false").describe(
    "Present: the state of a spin model is an isometric network in two dimensions.",
  ),
};

export interface IsometricRequest extends Omit<IsometricInput, "evolution"> {
  readonly settings: IsometricSettings;
  readonly observables: readonly SiteObservable[];
  readonly seed: number;
  /** False if an evolution starts from something else. */
  readonly findsGroundState: boolean;
  readonly evolution?: NonNullable<IsometricInput["evolution"]> & {
    readonly settings: EvolutionSettings;
    /** They differ from the ground state's under `evolve.bond_dim`. */
    readonly moves: IsometricSettings;
  };
}

export function resolveIsometric(input: StepInput<typeof isometricKeys>): ResolvedStep<IsometricRequest> | undefined {
  const { job, document, system, ranks } = input;
  if (!job.isometric || !input.isometric) return undefined;
  requireOneProcess(document, ranks, ["isometric"], "An isometric network");
  const given = job.isometric === true ? {} : job.isometric;
  const settingsAt = (bondDim: number): IsometricSettings => ({
    bondDim,
    singleBondDim: given.single_bond_dim ?? bondDim,
    surfaceBondDim: given.surface_bond_dim ?? SURFACE_PER_BOND * bondDim,
    boundaryBondDim: given.boundary_bond_dim ?? DEFAULT_BOUNDARY_BOND_DIM,
    iterations: given.iterations ?? DEFAULT_ITERATIONS,
    steps: given.step === undefined ? undefined : [given.step].flat(),
    tolerance: given.tolerance,
  });
  const settings = settingsAt(given.bond_dim ?? DEFAULT_BOND_DIM);
  const { evolution: initial, ...rest } = input.isometric;
  const findsGroundState = (initial?.start.kind ?? "ground") === "ground";
  const idle = (["step", "tolerance"] as const).find((key) => !findsGroundState && given[key] !== undefined);
  if (idle) {
    const cause = `\`isometric.${idle}\` belongs to the ground state, which this \`evolve.start\` does not need.`;
    throw document.error(["isometric", idle], cause, "Remove it. An evolution has `evolve.step`.");
  }
  const observables = system.measure.observing?.observables ?? [];
  const request = { ...rest, settings, observables, findsGroundState, seed: system.calculations[0].settings.seed };
  const { steps: step, ...sizes } = settings;
  const evolve = job.evolve as JobEvolve | undefined;
  if (!evolve || !initial) return { settings: request, described: { isometric: asKeys({ ...sizes, step }) } };

  const refusal = document.refusalUnder("evolve");
  const energyScale = "model" in system ? system.model.energyScale : undefined;
  const own = evolutionSettings(evolve, request, energyScale, refusal);
  if (initial.kick && !isOneProduct(initial.kick.terms())) {
    const cause =
      "An isometric network takes one product of operators, or a sum on one site, and this is a sum over places.";
    throw initial.kick.refusal(cause, "Give one term with one place under `on`.");
  }
  const { imaginary, method, order, bondDim, every, stages } = own;
  const lengths = stages.length > 1 ? stages.map((stage) => stage.step) : stages[0].step;
  // The defaults that follow the bond dimension stay open where there are two of them.
  const open = bondDim !== settings.bondDim && {
    singleBondDim: given.single_bond_dim,
    surfaceBondDim: given.surface_bond_dim,
  };
  return {
    settings: { ...request, evolution: { ...initial, settings: own, moves: settingsAt(bondDim) } },
    described: {
      isometric: asKeys({ ...sizes, ...open, step }),
      evolve: {
        ...evolve,
        start: initial.text,
        ...asKeys({ step: lengths, imaginary, method, order, bondDim, every }),
      },
    },
  };
}

function isOneProduct(terms: readonly Term[]): boolean {
  return terms.length === 1 || new Set(terms.flatMap(({ operators }) => operators.map(([site]) => site))).size === 1;
}

function evolutionSettings(
  given: JobEvolve,
  { settings, observables, hamiltonian, seed }: IsometricRequest,
  energyScale: number | undefined,
  refusal: Refusal,
): EvolutionSettings {
  const { method = "tebd", order = 2, imaginary = false, every = 1, bond_dim: bondDim = settings.bondDim } = given;
  if (method !== "tebd") throw refusal("method", `An isometric network has no ${method}.`, "Use tebd.");
  if (order === 1) throw refusal("order", "tebd has no order 1.", "Give 2 or 4.");
  const idle = (["sites", "discarded_weight", "truncation"] as const).find((key) => given[key] !== undefined);
  if (idle) throw refusal(idle, `\`evolve.${idle}\` does not work with \`isometric\`.`, "Remove it.");
  if (bondDim > MOST_BOND_DIM)
    throw refusal("bond_dim", `An isometric network cannot have bonds of ${bondDim}.`, `Give 1 to ${MOST_BOND_DIM}.`);
  const stages = stagesOf(given, energyScale, refusal);
  const records = stages.reduce((sum, { steps }) => sum + steps, 0) / every + 2;
  const numbers = observables.reduce((sum, { sites }) => sum + 2 * hamiltonian.lattice.length ** sites, 0);
  if (records * numbers > LIMITS.recorded)
    throw refusal(
      "every",
      `The records would hold more than ${LIMITS.recorded} numbers.`,
      "Raise `every`, or observe less.",
    );
  return { method, order, imaginary, every, stages, bondDim, seed, sites: 2, truncation: "auto", discardedWeight: 0 };
}
