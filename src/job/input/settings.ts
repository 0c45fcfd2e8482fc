/** The settings of the sweeps under `dmrg`, which every step works with. */
import type { DmrgSettings, Stage } from "../../algorithms/dmrg/types.js";
import { COMPLEMENTARY } from "../../operators/hamiltonian.js";
import { firstSetKey, type Refusal, type Remarks } from "./document.js";
import type { InputJob, JobCentres, JobState } from "./keys.js";
import type { LoadedJob } from "./load.js";
import { asKeys } from "./spellings.js";
import { DEFAULT_TREE_BOND_DIM } from "./tree.js";

export const DEFAULT_BOND_DIM = 500;

/** What all the states of a job have in common. */
export type SharedSettings = Omit<DmrgSettings, "guess" | "order">;

export function resolveSettings({ job, document }: LoadedJob, { warn }: Remarks): SharedSettings {
  const { dmrg = {}, tree } = job;
  const refusal = document.refusalUnder("dmrg");
  const limit = dmrg.bond_dim ?? (tree ? DEFAULT_TREE_BOND_DIM : DEFAULT_BOND_DIM);
  const schedule = dmrg.schedule?.map(
    ({ bond_dim = limit, sweeps = 4, noise = 0, residual = 1e-4, sites = 2, precision = "double" }): Stage => {
      return { bondDim: bond_dim, sweeps, noise, residual, sites, precision };
    },
  );
  const bondDim = schedule ? Math.max(...schedule.map((stage) => stage.bondDim)) : limit;
  if (dmrg.bond_dim !== undefined && bondDim > limit) {
    const cause = `The largest bond dimension is set to ${limit}, but the schedule goes up to ${bondDim}.`;
    throw refusal("bond_dim", cause, "Make them agree. A stage without its own `bond_dim` takes the job's.");
  }
  if (dmrg.bond_dim !== undefined && bondDim < limit) {
    warn(`The schedule stops at bond dimension ${bondDim}, so ${limit} is never reached.`);
  }
  if (dmrg.refine && dmrg.excited === "project") {
    const cause = "`refine` follows an average with a run for each root, and `excited: project` has no average.";
    throw refusal("refine", cause, "Remove one of the two.");
  }
  const obstacle = firstSetKey({
    extrapolate: dmrg.extrapolate,
    segments: (dmrg.segments ?? 1) > 1,
    symmetry: dmrg.symmetry === "projected",
  });
  if (obstacle && dmrg.excited === "riemannian") {
    const cause = `\`excited: riemannian\` does not work with this \`dmrg.${obstacle[0]}\`.`;
    throw refusal(obstacle, cause, "Remove it, or use `excited: average`.");
  }
  if (dmrg.points !== undefined && dmrg.symmetry !== "projected") {
    const cause = "`dmrg.points` belongs to spin projection.";
    throw refusal("points", cause, "Set `dmrg.symmetry: projected`, or remove it.");
  }
  if (dmrg.symmetry === "zn" || dmrg.symmetry === "none") {
    const cause = `The symmetry ${dmrg.symmetry} is for models.`;
    throw refusal("symmetry", cause, "With integrals, give su2, u1 or projected.");
  }
  const ofSum = (["split", "groups"] as const).find((key) => dmrg[key] !== undefined);
  if (ofSum && dmrg.mpo !== "sum")
    throw refusal(ofSum, `\`dmrg.${ofSum}\` belongs to a sum of MPOs.`, "Set `dmrg.mpo: sum`, or remove it.");
  return {
    points: dmrg.points,
    mpo: dmrg.mpo === "sum" ? { kind: "sum", split: dmrg.split ?? "index", groups: dmrg.groups } : COMPLEMENTARY,
    segments: dmrg.segments ?? 1,
    ...(dmrg.scratch_precision && { scratchPrecision: dmrg.scratch_precision }),
    ...(dmrg.factorisation === "polar" && { factorisation: dmrg.factorisation }),
    excited: dmrg.excited ?? "average",
    refine: dmrg.refine ?? false,
    extrapolate: Boolean(dmrg.extrapolate),
    ...(dmrg.extrapolate === "all" && { keepsReverseStates: true }),
    symmetry: dmrg.symmetry ?? "su2",
    bondDim,
    discardedWeight: dmrg.discarded_weight ?? 0,
    tolerance: dmrg.tolerance,
    seed: dmrg.seed ?? 1,
    schedule,
    ...(dmrg.stop_early && { stopEarly: true }),
  };
}

/** The settings as the keys of the resolved job. */
export function describeSettings(settings: SharedSettings, guess: string | JobCentres): InputJob["dmrg"] {
  const { symmetry, points, bondDim, discardedWeight, tolerance, segments, excited, refine, seed } = settings;
  const extrapolate = settings.keepsReverseStates ? "all" : settings.extrapolate;
  const { kind: mpo, ...ofSum } = settings.mpo;
  return {
    ...asKeys({ symmetry, points, bondDim, discardedWeight, tolerance, mpo, ...ofSum, segments }),
    ...asKeys({ scratchPrecision: settings.scratchPrecision, factorisation: settings.factorisation }),
    ...asKeys({ excited, refine, guess, extrapolate, seed, schedule: settings.schedule?.map(asKeys) }),
    ...asKeys({ stopEarly: settings.stopEarly }),
  };
}

export function smallestBondDim({ bondDim, schedule = [] }: SharedSettings): number {
  return Math.min(bondDim, ...schedule.map((stage) => stage.bondDim));
}

/** One weight for each root of an entry under `states`. */
export function resolveWeights(state: JobState, settings: SharedSettings, refusal: Refusal): number[] {
  const { roots = state.weights?.length ?? 1, weights = new Array<number>(roots).fill(1) } = state;
  if (weights.length !== roots)
    throw refusal("weights", `There are ${weights.length} weights for ${roots} roots.`, "Give one for each root.");
  if (roots <= smallestBondDim(settings)) return weights;
  const cause = `${roots} roots do not fit a bond dimension of ${smallestBondDim(settings)}.`;
  throw refusal("roots", cause, "Make every bond dimension at least the number of roots.");
}
