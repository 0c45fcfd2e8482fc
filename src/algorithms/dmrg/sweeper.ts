import { Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import type { State } from "../../states/state.js";
import { TreeOptimizer } from "../tree/optimizer.js";
import type { SweepStatistics } from "./history.js";
import type { LocalSolver, Pass } from "./minimize.js";
import { Optimizer } from "./optimizer.js";
import type { AnyProblem, TargetedRoots } from "./problem.js";

/** A state on a chain or a tree, with its Hamiltonian and environments. It must be released. */
export interface Sweeper {
  readonly state: State;
  readonly targeted: TargetedRoots;
  /** One state for each root. */
  save(): SavedState[];
  emptyStatistics(): SweepStatistics;
  /** How far the sweep of these statistics has come. */
  progress(statistics: SweepStatistics): { readonly done: number; readonly steps: number };
  /** Sweeps on from `statistics`, and yields it anew after every step, also while the environments are built. */
  sweep(
    pass: Omit<Pass, "side">,
    statistics: SweepStatistics,
    solver?: LocalSolver,
  ): AsyncGenerator<SweepStatistics, SweepStatistics>;
  /** ⟨H⟩ of each root as it stands, after truncation, in double precision. Several roots are diagonalised first. */
  energies(): AsyncGenerator<undefined, number[]>;
  /** The weight of the targeted lower states in the first root. */
  weightOfLower?(): AsyncGenerator<undefined, number>;
  release(): Promise<void>;
}

export function sweeperOf(
  problem: AnyProblem,
  order: readonly number[],
  state: State,
  targeted: TargetedRoots,
): Sweeper {
  return state instanceof Mps
    ? new Optimizer(problem, order, state, targeted)
    : new TreeOptimizer(problem, state, targeted);
}
