/** The settings of the sweeps under `dmrg`, which every step works with. */
import type { DmrgSettings, Stage } from "../../algorithms/dmrg/types.js";
import { COMPLEMENTARY } from "../../operators/hamiltonian.js";
import type { JobDocument } from "./document.js";
import type { InputJob, JobCentres, JobState } from "./keys.js";
import { DEFAULT_TREE_BOND_DIM } from "./tree.js";

export const DEFAULT_BOND_DIM = 500;

/** What all the states of a job have in common. */
export type SharedSettings = Omit<DmrgSettings, "guess" | "order">;

export function resolveSettings(
  { dmrg = {}, tree }: InputJob,
  document: JobDocument,
  warn: (text: string) => void,
): SharedSettings {
  const limit = dmrg.bond_dim ?? (tree ? DEFAULT_TREE_BOND_DIM : DEFAULT_BOND_DIM);
  const schedule = dmrg.schedule?.map(
    ({ bond_dim = limit, sweeps = 4, noise = 0, residual = 1e-4, sites = 2, precision = "double" }): Stage => {
      return { bondDim: bond_dim, sweeps, noise, residual, sites, precision };
    },
  );
  const bondDim = schedule ? Math.max(...schedule.map((stage) => stage.bondDim)) : limit;
  if (dmrg.bond_dim !== undefined && bondDim > limit) {
    throw document.error(
      ["dmrg", "bond_dim"],
      `The largest bond dimension is set to ${limit}, but the schedule goes up to ${bondDim}.`,
      "Make them agree. A stage without its own `bond_dim` takes the job's.",
    );
  }
  if (dmrg.bond_dim !== undefined && bondDim < limit) {
    warn(`The schedule stops at bond dimension ${bondDim}, so ${limit} is never reached.`);
  }
  if (dmrg.refine && dmrg.excited === "project") {
    const cause = "`refine` follows an average with a run for each root, and `excited: project` has no average.";
    throw document.error(["dmrg", "refine"], cause, "Remove one of the two.");
  }
  if (dmrg.points !== undefined && dmrg.symmetry !== "projected") {
    throw document.error(
      ["dmrg", "points"],
      "`dmrg.points` belongs to spin projection.",
      "Set `dmrg.symmetry: projected`, or remove it.",
    );
  }
  if (dmrg.symmetry === "zn" || dmrg.symmetry === "none") {
    throw document.error(
      ["dmrg", "symmetry"],
      `The symmetry ${dmrg.symmetry} is for models.`,
      "With integrals, give su2, u1 or projected.",
    );
  }
  return {
    points: dmrg.points,
    ...resolveDivision(dmrg, document),
    excited: dmrg.excited ?? "average",
    refine: dmrg.refine ?? false,
    extrapolate: dmrg.extrapolate ?? false,
    symmetry: dmrg.symmetry ?? "su2",
    bondDim,
    discardedWeight: dmrg.discarded_weight ?? 0,
    tolerance: dmrg.tolerance,
    seed: dmrg.seed ?? 1,
    schedule,
  };
}

/** The keys that divide the work among sub-Hamiltonians, and among segments of the chain. */
function resolveDivision(
  { mpo, split, groups, segments = 1 }: NonNullable<InputJob["dmrg"]>,
  document: JobDocument,
): Pick<DmrgSettings, "mpo" | "segments"> {
  if (mpo === "sum") return { mpo: { kind: "sum", split: split ?? "index", groups }, segments };
  for (const [key, value] of Object.entries({ split, groups })) {
    if (value === undefined) continue;
    throw document.error(
      ["dmrg", key],
      `\`dmrg.${key}\` belongs to a sum of MPOs.`,
      "Set `dmrg.mpo: sum`, or remove it.",
    );
  }
  return { mpo: COMPLEMENTARY, segments };
}

/** As the resolved job gives them. */
export function describeSettings(settings: SharedSettings, guess: string | JobCentres): InputJob["dmrg"] {
  const { mpo } = settings;
  return {
    symmetry: settings.symmetry,
    points: settings.points,
    bond_dim: settings.bondDim,
    discarded_weight: settings.discardedWeight,
    tolerance: settings.tolerance,
    mpo: mpo.kind,
    ...(mpo.kind === "sum" && { split: mpo.split, groups: mpo.groups }),
    segments: settings.segments,
    excited: settings.excited,
    refine: settings.refine,
    guess,
    extrapolate: settings.extrapolate,
    seed: settings.seed,
    schedule: settings.schedule?.map(({ bondDim, ...rest }) => ({ bond_dim: bondDim, ...rest })),
  };
}

export type StateRefusal = (key: keyof JobState, cause: string, cure: string) => Error;

export function smallestBondDim({ bondDim, schedule = [] }: SharedSettings): number {
  return Math.min(bondDim, ...schedule.map((stage) => stage.bondDim));
}

/** One weight for each root of an entry under `states`. */
export function resolveWeights(state: JobState, settings: SharedSettings, refusal: StateRefusal): number[] {
  const { roots = state.weights?.length ?? 1, weights = new Array<number>(roots).fill(1) } = state;
  if (weights.length !== roots)
    throw refusal("weights", `There are ${weights.length} weights for ${roots} roots.`, "Give one for each root.");
  if (roots <= smallestBondDim(settings)) return weights;
  const cause = `${roots} roots do not fit a bond dimension of ${smallestBondDim(settings)}.`;
  throw refusal("roots", cause, "Make every bond dimension at least the number of roots.");
}
