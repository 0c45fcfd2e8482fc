/**
 * The DMRG update, on two sites or one (White, Phys. Rev. Lett. 69, 2863). In each window of a sweep, Davidson's method
 * finds the lowest eigenvectors of the effective Hamiltonian. sweep.ts then truncates them and moves on.
 */
import type { Environments } from "../../environments/environments.js";
import type { ProjectedProduct } from "../../environments/projected-product.js";
import { keepOnDevice, release, timed } from "../../kernel/index.js";
import { davidson, type Eigenvalues } from "../../solvers/davidson.js";
import { levelShifted, type PreconditionedOperator } from "../../solvers/operator.js";
import { withMetric } from "../../solvers/metric.js";
import { type Random, seededRandom } from "../../solvers/random.js";
import { Mps } from "../../states/mps.js";
import type { LocalState, NetworkState, SweepPosition } from "../../states/network-state.js";
import type { Factorisation } from "../../tensor/truncation.js";
import { type AddNoise, sweep, type SweepStep, type Update } from "../sweep.js";
import { updateFork } from "./fork-update.js";
import type { SweepPlan } from "./types.js";

/** The settings of one sweep. */
export interface Pass extends SweepPlan {
  readonly discardedWeight: number;
  readonly factorisation?: Factorisation;
  /** With the place on the route, these fix every random number of the sweep. */
  readonly seeds: readonly number[];
  /** Set where weft has chosen the residual itself, so that a solver may stop where it expects to have reached it. */
  readonly trustsLastStep?: boolean;
  /** Set where the operators of H may go to scratch in single precision. */
  readonly roundsScratch?: boolean;
}

/** What a sweep minimises: Σ weight ⟨H + Σ shift |lower⟩⟨lower|⟩ over the wanted roots. */
export interface Objective {
  readonly environments: Environments;
  /** Of the spin projector P, if there is one. H then stands for H P, and each lower state for its projection. */
  readonly metric?: Environments | undefined;
  /** They add up to 1. Any extra roots are carried only since they may yet fall below these. */
  readonly weights: readonly number[];
  readonly lower: readonly { readonly image: ProjectedProduct; readonly shift: number }[];
}

export type LocalSolver = (hamiltonian: PreconditionedOperator, vectors: Float64Array[], random: Random) => Eigenvalues;

/** A step that has not converged by now gains more from moving on, since its basis is still changing. */
const MOST_PRODUCTS_PER_ROOT = 100;
/** A fork is met up to three times in a sweep, and each product costs as much as joining two of its blocks, O(M⁴K²). */
const MOST_FORK_PRODUCTS_PER_ROOT = 16;
/** Under heavy truncation the next visit undoes a closer solution: one step gains as much in a sweep as three or four. */
const [HEAVY_RESIDUAL, HEAVY_FORK_PRODUCTS_PER_ROOT] = [3e-3, 2];

/** The share of the basis that goes to all the extra roots, when one root is wanted. */
const EXTRA_ROOTS_WEIGHT = 0.3;

/**
 * Under a projector, the truncation error is about the discarded weight over ⟨P⟩, so the metric's penalty is a charge on
 * states of small ⟨P⟩. The schedule makes the squared residual a tenth of the discarded weight.
 */
const PENALTY_PER_SQUARED_RESIDUAL = 10;
/** In hartree: above the rounding error of a product. */
const LEAST_PENALTY = { double: 1e-10, single: 1e-4 };

/** Lowers ⟨ψ|H|ψ⟩ by one sweep, or by the rest of one. */
export function minimizeEnergy(
  state: NetworkState,
  objective: Objective,
  pass: Pass,
  solver = lowestRoots(pass.residual, pass.trustsLastStep),
  from?: SweepPosition,
): AsyncGenerator<SweepStep<Eigenvalues>> {
  const { sites, noise, residual, bondDim, seeds, trustsLastStep } = pass;
  const { environments } = objective;
  const weights = withExtraRoots(objective.weights, state.roots.length);
  // A tree's route passes a site more than once, so there the stop tells the windows apart.
  const randomAt = ({ window }: LocalState, stop: number): Random =>
    seededRandom(...seeds, state instanceof Mps ? window.site : stop);

  const solve = (local: LocalState, stop: number): Eigenvalues =>
    solveWindow(local, objective, solver, randomAt(local, stop), residual);
  const perturb: AddNoise = (density, local, capacity, stop) => {
    if (noise > 0) environments.perturb(density, local, { weight: noise, random: randomAt(local, stop), capacity });
  };
  const turn = (leg: number, stop: number): Promise<Update<Eigenvalues>> => {
    // A run can be resumed between a fork and the window after it, so they share no random numbers.
    const random = seededRandom(...seeds, stop, 1);
    const isHeavy = trustsLastStep && residual >= HEAVY_RESIDUAL;
    const mostProducts = (isHeavy ? HEAVY_FORK_PRODUCTS_PER_ROOT : MOST_FORK_PRODUCTS_PER_ROOT) * weights.length;
    return updateFork(state, leg, environments, { bondDim, noisy: noise > 0, weights, random }, (operator, vectors) =>
      davidson(operator, vectors, { residual, mostProducts, trustsLastStep, random }),
    );
  };
  return sweep(state, { from, sites, truncation: pass, weights, caches: cachesOf(objective), perturb }, solve, turn);
}

/** Solves H x = E x in a window, or H P x = E P x under a projector. It overwrites the local wavefunctions. */
export function solveWindow(
  local: LocalState,
  objective: Objective,
  solver: LocalSolver,
  random: Random,
  residual = 0,
): Eigenvalues {
  const { environments, lower } = objective;
  const [directions, shifts] = [lower.map(({ image }) => image.within(local)), lower.map(({ shift }) => shift)];
  const hamiltonian = environments.effectiveOperator(local.window, local.superblock);
  const metric = objective.metric?.effectiveOperator(local.window, local.superblock);
  const vectors = local.roots.map(({ data }) => data);
  const penalty = Math.max(LEAST_PENALTY[environments.precision], PENALTY_PER_SQUARED_RESIDUAL * residual ** 2);
  try {
    for (const direction of directions) keepOnDevice(direction, true);
    const shifted = levelShifted(hamiltonian, directions, shifts);
    const operator = metric ? withMetric(shifted, metric, penalty) : shifted;
    return timed("davidson", () => solver(operator, vectors, random));
  } finally {
    directions.forEach(release);
    hamiltonian.release();
    metric?.release();
  }
}

export function lowestRoots(residual: number, trustsLastStep = false): LocalSolver {
  return (hamiltonian, vectors, random) =>
    davidson(hamiltonian, vectors, {
      residual,
      mostProducts: MOST_PRODUCTS_PER_ROOT * vectors.length,
      trustsLastStep,
      random,
    });
}

/** All blocks that must follow the centre, with those of H first. */
export function cachesOf({ environments, metric, lower }: Objective): (Environments | ProjectedProduct)[] {
  return [environments, ...(metric ? [metric] : []), ...lower.map(({ image }) => image)];
}

function withExtraRoots(wanted: readonly number[], roots: number): number[] {
  const extraRoots = roots - wanted.length;
  const share = extraRoots === 0 ? 0 : EXTRA_ROOTS_WEIGHT / Math.sqrt(wanted.length);
  return [...wanted.map((weight) => (1 - share) * weight), ...new Array<number>(extraRoots).fill(share / extraRoots)];
}
