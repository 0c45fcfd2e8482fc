/**
 * The sweep that every method uses, on chains and trees. A method brings its local problem: dmrg/minimize.ts the lowest
 * eigenvector, compress.ts a projection, evolution/ an exponential.
 */
import type { EnvironmentCache } from "../environments/environments.js";
import { timed } from "../kernel/index.js";
import { Chain } from "../states/chain.js";
import type { LocalState, NetworkState, SweepPosition } from "../states/network-state.js";
import { legOf, type Network, windowAlong } from "../states/network.js";
import { opposite } from "../states/site-tensor.js";
import type { BlockMatrix } from "../tensor/block-matrix.js";
import type { FusedSpace } from "../tensor/fused-space.js";
import type { Side } from "../tensor/topology.js";
import type { Capacity, Truncation } from "../tensor/truncation.js";

/** Adds noise to the density matrix of a window that has been solved. `stop` counts the windows before it on the route. */
export type AddNoise = (density: BlockMatrix, local: LocalState, capacity: Capacity, stop: number) => void;

export interface SweepSettings {
  /** The side whose block grows first, or else the place on a route from which the sweep goes on. */
  readonly side?: Side;
  readonly from?: SweepPosition | undefined;
  readonly sites: 1 | 2;
  readonly truncation: Truncation;
  /** Each root's share in the density matrix. */
  readonly weights: readonly number[];
  readonly caches: readonly EnvironmentCache[];
  readonly perturb?: AddNoise | undefined;
  /** Takes the place of the density matrix in choosing the isometry. Every window is then solved. */
  readonly basisOf?: (local: LocalState, capacity: Capacity) => BlockMatrix;
}

/** What the update of a window or a fork has found. */
export interface Update<Solution> {
  /** Undefined where another update of the sweep contains this one, so that there is nothing to solve. */
  readonly solution: Solution | undefined;
  /** The weight that each root has lost in truncation. */
  readonly lostWeights: readonly number[];
}

export interface SweepStep<Solution> extends Update<Solution> {
  /** The weighted sum of what the roots have lost. */
  readonly discardedWeight: number;
  /** Where a sweep would resume after this step. */
  readonly position: SweepPosition;
}

/**
 * Moves the centre along its route. At each stop `solve` overwrites the local wavefunction, which is then truncated and
 * carried to the next stop as its guess. At a fork, `updateFork` first solves its tensor and moves the site to the leg by which
 * the centre leaves.
 * Whenever a step is yielded, the state is valid and can be saved.
 */
export async function* sweep<Solution>(
  state: NetworkState,
  settings: SweepSettings,
  solve: (local: LocalState, stop: number) => Solution,
  updateFork?: (leg: number, stop: number) => Promise<Update<Solution>>,
): AsyncGenerator<SweepStep<Solution>> {
  const { sites, truncation, weights, caches, perturb, basisOf } = settings;
  const from = settings.from ?? state.route(settings.side ?? state.startingSide);
  const { route } = from;
  let { restIsSolved = false } = from;
  const step = (update: Update<Solution>, reached: number, turned = false): SweepStep<Solution> => {
    const discardedWeight = update.lostWeights.reduce((sum, lost, root) => sum + weights[root] * lost, 0);
    return { ...update, discardedWeight, position: { route, reached, turned, restIsSolved } };
  };

  for (let stop = from.reached; stop <= route.length; stop++) {
    const leg = stop < route.length ? state.network.legTo(state.center, route[stop]) : state.siteLeg();
    // The last fork is solved too, or a sweep could pass for converged without having touched it.
    if (state.fork(state.center) && !(from.turned && stop === from.reached)) {
      if (updateFork === undefined) throw new Error("This method has no update for the forks of a tree.");
      yield step(await updateFork(leg, stop), stop, true);
    }
    if (stop === route.length) break;

    const window = windowAlong(state.center, leg, sites);
    if (sites === 2) for (const cache of caches) cache.dropInside(window);
    for (const cache of caches) await cache.arrange(window, truncation.bondDim);
    const local = timed("move", () => state.open(window.side, sites));
    const { isInNext, containsRest } = containmentOf(state.network, local, settings);
    const shouldSolve: boolean = !restIsSolved && !isInNext;
    const solution = shouldSolve ? solve(local, stop) : undefined;
    restIsSolved ||= shouldSolve && containsRest;
    const capacity = state.capacityIn(local);
    const basis = basisOf?.(local, capacity);
    const addNoise =
      shouldSolve && !restIsSolved ? (density: BlockMatrix) => perturb?.(density, local, capacity, stop) : undefined;
    const lostWeights = timed("move", () =>
      basis ? state.advance(local, basis) : state.split(local, truncation, weights, addNoise),
    );
    for (const cache of caches) cache.advance(window);
    yield step({ solution, lostWeights }, stop + 1);
  }

  // With nowhere to go, the centre's own tensor spans all states.
  if (route.length > 0) return;
  const local = state.open(state.startingSide, 1);
  for (const cache of caches) await cache.arrange(local.window, 0);
  const solution = solve(local, 0);
  state.close(local);
  yield step({ solution, lostWeights: state.roots.map(() => 0) }, 0);
}

/**
 * Near the ends of a chain a bond keeps every state of its block. The next window then contains this one, or this one
 * all that follow, and only the largest needs solving. A tree's route leaves out such branches instead.
 */
function containmentOf(network: Network, { window, superblock }: LocalState, { truncation, basisOf }: SweepSettings) {
  const isKeptWhole = ({ space }: FusedSpace, side: Side): boolean =>
    network instanceof Chain &&
    !basisOf &&
    truncation.discardedWeight === 0 &&
    network.isComplete(space, network.bondInside(window), side, truncation.bondDim);
  const isLast = network.neighbor(network.after(window).site, legOf(window)) < 0;
  return {
    isInNext: !isLast && isKeptWhole(superblock.rows, window.side),
    containsRest: isKeptWhole(superblock.columns, opposite(window.side)),
  };
}
