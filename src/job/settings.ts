import type { DmrgSettings, Stage } from "../algorithms/dmrg/types.js";
import { resolveDivision } from "./division.js";
import type { JobDocument } from "./input/document.js";
import type { Job } from "./input/schema.js";
import { DEFAULT_TREE_BOND_DIM } from "./tree.js";

export const DEFAULT_BOND_DIM = 500;

/** What all the states of a job have in common. */
export type SharedSettings = Omit<DmrgSettings, "guess" | "order">;

export function resolveSettings(
  { dmrg = {}, tree }: Job,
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
