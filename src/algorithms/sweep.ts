import type { EnvironmentCache } from "../environments/environments.js";
import { timed } from "../kernel/index.js";
import { bondOf, densityOf, type LocalState, type Mps, nextSite } from "../states/mps.js";
import { opposite } from "../states/site-tensor.js";
import type { Side } from "../tensor/topology.js";
import type { BlockMatrix } from "../tensor/block-matrix.js";
import type { Space } from "../tensor/space.js";
import { type Capacity, leadingBasis, type Truncation } from "../tensor/truncation.js";

/** Adds noise to the density matrix of a window that has been solved. */
export type Perturbation = (density: BlockMatrix, local: LocalState, capacity: Capacity) => void;

export interface SweepSettings {
  /** The side whose block grows. */
  readonly side: Side;
  readonly sites: 1 | 2;
  readonly truncation: Truncation;
  /** Each root's share in the density matrix. */
  readonly weights: readonly number[];
  readonly caches: readonly EnvironmentCache[];
  readonly perturb?: Perturbation;
  /** Takes the place of the density matrix in choosing the isometry. Every window is then solved. */
  readonly basisOf?: (local: LocalState, capacity: Capacity) => BlockMatrix;
  /** The site at which the centre stops, if not the chain's last. */
  readonly until?: number | undefined;
  /** As the last step said, for a sweep that is resumed. */
  readonly restIsSolved?: boolean | undefined;
}

export interface Step<Solution> {
  /** Undefined where another window of the sweep contains this one, so that there is nothing to solve. */
  readonly solution: Solution | undefined;
  /** Of each root, and their weighted sum. */
  readonly lostWeights: readonly number[];
  readonly discardedWeight: number;
  /** Whether a window that has been solved contains all that are still to come. */
  readonly restIsSolved?: boolean;
}

/**
 * Moves the centre to the far end of the chain. At each stop `solve` overwrites the local wavefunction, which is
 * then truncated and carried to the next stop as its guess. The state is whole whenever a step is yielded.
 */
export async function* sweep<Solution>(
  state: Mps,
  settings: SweepSettings,
  solve: (local: LocalState) => Solution,
): AsyncGenerator<Step<Solution>> {
  const { side, sites, truncation, weights, caches, basisOf } = settings;
  const { chain } = state;
  if (chain.length === 1) {
    const local = state.open(side, 1);
    const solution = solve(local);
    state.close(local);
    yield { solution, lostWeights: state.roots.map(() => 0), discardedWeight: 0 };
  }
  const keptWhole = (space: Space, bond: number, of: Side): boolean =>
    !basisOf && truncation.discardedWeight === 0 && chain.isComplete(space, bond, of, truncation.bondDim);
  const end = side === "left" ? chain.length - 1 : 0;
  let { restIsSolved = false } = settings;

  while (state.center !== (settings.until ?? end)) {
    const window = { side, site: state.center, sites };
    const bond = bondOf(window.site, opposite(side));
    if (sites === 2) for (const cache of caches) cache.dropInside(window);
    for (const cache of caches) await cache.arrange(window, truncation.bondDim);
    const local = timed("move", () => state.open(side, sites));
    const { rows, columns } = local.superblock;
    const nextContainsThis = nextSite(window.site, side) !== end && keptWhole(rows.space, bond, side);
    const solving: boolean = !restIsSolved && !nextContainsThis;
    const solution = solving ? solve(local) : undefined;
    restIsSolved ||= solving && keptWhole(columns.space, bond, opposite(side));

    const capacity = chain.capacity(bond, side, local.roots.length);
    let basis = basisOf?.(local, capacity);
    if (basis === undefined) {
      const density = timed("move", () => densityOf(local, weights));
      if (solving && !restIsSolved) settings.perturb?.(density, local, capacity);
      basis = timed("move", () => leadingBasis(density, truncation, capacity));
    }
    const lost = timed("move", () => state.advance(local, basis));
    for (const cache of caches) cache.advance(window);
    const discardedWeight = lost.reduce((sum, weight, i) => sum + weights[i] * weight, 0);
    yield { solution, lostWeights: lost, discardedWeight, restIsSolved };
  }
}
