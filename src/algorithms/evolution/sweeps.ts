/** The sweeps that all integrators make, and the ways in which they truncate a window. */
import type { EnvironmentCache, Environments } from "../../environments/environments.js";
import { timed } from "../../kernel/index.js";
import { seededRandom } from "../../solvers/random.js";
import type { Mps } from "../../states/mps.js";
import { densityOf, type LocalState } from "../../states/network-state.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { sketchedBasis, sketchWidths } from "../../tensor/sketched-truncation.js";
import type { Space } from "../../tensor/space.js";
import { singularBasis } from "../../tensor/svd-truncation.js";
import { type Capacity, leadingBasis } from "../../tensor/truncation.js";
import { sweep } from "../sweep.js";
import type { EvolutionSettings, StepStatistics } from "./types.js";

/** A sketch pays where the cubes of its blocks add up to less than this share of those of the density matrix. */
const WORTH_SKETCHING = 0.15;
const LEAST_SKETCHED_COST = 40 ** 3;
/** The weight of a spare state: well above the round-off of a density matrix, and too light to displace a state that matters. */
const SPARE_WEIGHT = 1e-12;

interface LocalUpdate {
  readonly caches: readonly EnvironmentCache[];
  /** Overwrites the wavefunction of a window. */
  readonly solve: (local: LocalState) => void;
  /** Chooses the isometry that the window leaves behind. */
  readonly basisOf: (local: LocalState, capacity: Capacity) => BlockMatrix;
}

const equalWeights = (roots: readonly unknown[]): number[] => roots.map(() => 1 / roots.length);

/** Sweeps to the right and back. It pauses after each window, and says whether that was the last of its sweep. */
export async function* sweepBothWays(
  state: Mps,
  settings: EvolutionSettings,
  update: LocalUpdate,
  statistics: StepStatistics,
): AsyncGenerator<{ side: "left" | "right"; isLast: boolean }> {
  const weights = equalWeights(state.roots);
  for (const side of ["left", "right"] as const) {
    const plan = { ...update, side, sites: settings.sites, truncation: settings, weights };
    for await (const { discardedWeight } of sweep(state, plan, update.solve)) {
      statistics.discardedWeight += discardedWeight;
      yield { side, isLast: state.center === (side === "left" ? state.chain.length - 1 : 0) };
    }
  }
}

/** Truncates two-site windows by the method that the settings name. */
export function truncationOf(state: Pick<Mps, "bondAhead">, settings: EvolutionSettings): LocalUpdate["basisOf"] {
  return (local, capacity) =>
    timed("truncate", () => {
      const { window, superblock, roots } = local;
      const before = state.bondAhead(window.side);
      const method = settings.truncation === "auto" ? fasterMethod(superblock.rows.space, before) : settings.truncation;
      if (method === "svd") return singularBasis(roots, settings, capacity);
      if (method === "density") return leadingBasis(densityOf(local, equalWeights(roots)), settings, capacity);
      const random = seededRandom(settings.seed, window.site);
      return sketchedBasis(roots, settings, capacity, { sketch: method, before, random });
    });
}

/** Chooses for a window with these rows, whose bond had the states `before`. */
function fasterMethod(rows: Space, before: Space): "qr" | "density" {
  const cost = (dims: Int32Array): number => dims.reduce((sum, dim) => sum + dim ** 3, 0);
  const full = cost(rows.dims);
  const pays = full > LEAST_SKETCHED_COST && cost(sketchWidths(rows, before, "qr")) < WORTH_SKETCHING * full;
  return pays ? "qr" : "density";
}

/** An isometry that holds the wavefunction, and fills the rest of the bond with spare states: those that H leads to from it. */
export function expandedBasis(
  local: LocalState,
  capacity: Capacity,
  environments: Environments,
  { bondDim, seed }: EvolutionSettings,
): BlockMatrix {
  const density = densityOf(local, equalWeights(local.roots));
  const random = seededRandom(seed, local.window.site);
  environments.perturb(density, local, { weight: SPARE_WEIGHT, random, capacity });
  return leadingBasis(density, { bondDim, discardedWeight: 0 }, capacity);
}

/**
 * Gives all bonds their spare states. A window sees a term that reaches beyond it only through them, so without them a
 * product state would feel its neighbours alone. Returns the weight that a state with larger bonds has lost.
 */
export async function* expandBonds(
  state: Mps,
  environments: Environments,
  settings: EvolutionSettings,
): AsyncGenerator<unknown, number> {
  const statistics = { logNorm: 0, discardedWeight: 0, products: 0 };
  const basisOf = (local: LocalState, capacity: Capacity) => expandedBasis(local, capacity, environments, settings);
  yield* environments.build();
  yield* sweepBothWays(state, { ...settings, sites: 1 }, { caches: [environments], solve() {}, basisOf }, statistics);
  return statistics.discardedWeight;
}
