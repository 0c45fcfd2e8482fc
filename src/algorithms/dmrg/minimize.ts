import { timed } from "../../kernel/index.js";
import type { LocalState, Mps } from "../../states/mps.js";
import type { Side } from "../../tensor/topology.js";
import { davidson, type Eigenvalues } from "../../solvers/davidson.js";
import type { PreconditionedOperator } from "../../solvers/operator.js";
import { levelShifted } from "../../solvers/level-shift.js";
import { withMetric } from "../../solvers/metric.js";
import { type Random, seededRandom } from "../../solvers/random.js";
import type { Environments } from "../../environments/environments.js";
import type { ProjectedProduct } from "../../environments/projected-product.js";
import { type Perturbation, type Step, sweep } from "../sweep.js";
import type { HamiltonianBlocks } from "../../environments/distributed-environments.js";
import type { Stage } from "./types.js";

export interface Pass extends Omit<Stage, "sweeps"> {
  readonly side: Side;
  readonly discardedWeight: number;
  /** With the site, these fix every random number of the sweep. */
  readonly seeds: readonly number[];
  /** Where a segment ends. Its blocks are then good for this one sweep only. */
  readonly until?: number;
  readonly restIsSolved?: boolean | undefined;
}

/** What a sweep minimises: Σ weight ⟨H + Σ shift |lower⟩⟨lower|⟩ over the wanted roots. */
export interface Objective {
  readonly environments: HamiltonianBlocks;
  /** Of the spin projector P, if there is one. H then stands for H P, and each lower state for its projection. */
  readonly metric?: Environments | undefined;
  /** They add up to 1. Any extra roots are carried only since they may yet fall below these. */
  readonly weights: readonly number[];
  readonly lower: readonly { readonly image: ProjectedProduct; readonly shift: number }[];
}

export type LocalSolver = (hamiltonian: PreconditionedOperator, vectors: Float64Array[], random: Random) => Eigenvalues;

/** A step that has not converged by now gains more from moving on, since its basis is still changing. */
const MOST_PRODUCTS_PER_ROOT = 100;

/** The share of the basis that goes to all the extra roots, when one root is wanted. */
const EXTRA_ROOTS_WEIGHT = 0.3;

/**
 * Truncation takes the same share of a state's length whatever its weight ⟨P⟩, and so costs about the discarded weight
 * over ⟨P⟩. The metric's penalty charges that. The schedule makes the squared residual a tenth of the discarded weight.
 */
const PENALTY_PER_SQUARED_RESIDUAL = 10;
/** In hartree: above the rounding error of a product. */
const LEAST_PENALTY = { double: 1e-10, single: 1e-4 };

export function lowestRoots(residual: number): LocalSolver {
  return (hamiltonian, vectors, random) =>
    davidson(hamiltonian, vectors, { residual, mostProducts: MOST_PRODUCTS_PER_ROOT * vectors.length, random });
}

/** Lowers ⟨ψ|H|ψ⟩ one window at a time (White, Phys. Rev. Lett. 69, 2863). */
export function minimizeEnergy(
  state: Mps,
  objective: Objective,
  pass: Pass,
  solver = lowestRoots(pass.residual),
): AsyncGenerator<Step<Eigenvalues>> {
  const { side, sites, noise, bondDim, discardedWeight, until, restIsSolved } = pass;
  const weights = withExtraRoots(objective.weights, state.roots.length);
  const randomAt = (site: number): Random => seededRandom(...pass.seeds, site);
  const { environments, metric, lower } = objective;
  const caches = [environments, ...(metric ? [metric] : []), ...lower.map(({ image }) => image)];
  const perturb: Perturbation = (density, local, capacity) => {
    const random = randomAt(local.window.site);
    environments.perturb(density, local, { weight: noise, random, capacity });
  };
  const settings = { side, sites, until, restIsSolved, weights, caches, truncation: { bondDim, discardedWeight } };
  return sweep(state, { ...settings, ...(noise > 0 && { perturb }) }, (local) =>
    solveWindow(
      local,
      objective,
      solver,
      randomAt(local.window.site),
      PENALTY_PER_SQUARED_RESIDUAL * pass.residual ** 2,
    ),
  );
}

/** Overwrites the local wavefunctions. */
export function solveWindow(
  local: LocalState,
  objective: Objective,
  solver: LocalSolver,
  random: Random,
  penalty = 0,
): Eigenvalues {
  const directions = objective.lower.map(({ image }) => image.within(local));
  const shifts = objective.lower.map(({ shift }) => shift);
  const hamiltonian = objective.environments.effectiveOperator(local.window, local.superblock);
  const metric = objective.metric?.effectiveOperator(local.window, local.superblock);
  const vectors = local.roots.map(({ data }) => data);
  const shifted = levelShifted(hamiltonian, directions, shifts);
  const least = LEAST_PENALTY[objective.environments.precision];
  try {
    const operator = metric ? withMetric(shifted, metric, Math.max(least, penalty)) : shifted;
    return timed("davidson", () => solver(operator, vectors, random));
  } finally {
    hamiltonian.release();
    metric?.release();
  }
}

export function withExtraRoots(wanted: readonly number[], roots: number): number[] {
  const extraRoots = roots - wanted.length;
  const share = extraRoots === 0 ? 0 : EXTRA_ROOTS_WEIGHT / Math.sqrt(wanted.length);
  return [...wanted.map((weight) => (1 - share) * weight), ...new Array<number>(extraRoots).fill(share / extraRoots)];
}
