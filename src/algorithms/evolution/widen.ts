import { densityOf, type LocalState, type Mps } from "../../states/mps.js";
import { seededRandom } from "../../solvers/random.js";
import type { HamiltonianBlocks } from "../../environments/distributed-environments.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { type Capacity, leadingBasis } from "../../tensor/truncation.js";
import { thereAndBack } from "./splitting.js";
import type { EvolutionSettings } from "./types.js";

/** Well above the rounding error of a density matrix, and too light to displace a state that matters. */
const SPARE_WEIGHT = 1e-12;

/** An isometry that holds the wavefunction, and fills the room that is left with the states that H leads to from it. */
export function widenedBasis(
  local: LocalState,
  capacity: Capacity,
  blocks: HamiltonianBlocks,
  { bondDim, seed }: EvolutionSettings,
): BlockMatrix {
  const density = densityOf(
    local,
    local.roots.map(() => 1 / local.roots.length),
  );
  blocks.perturb(density, local, { weight: SPARE_WEIGHT, random: seededRandom(seed, local.window.site), capacity });
  return leadingBasis(density, { bondDim, discardedWeight: 0 }, capacity);
}

/**
 * Gives the bonds those spare states. A window sees a term that reaches beyond it only through them, so without them a
 * product state would feel its neighbours alone. Gives the weight that a state with larger bonds has lost.
 */
export async function* widen(
  state: Mps,
  blocks: HamiltonianBlocks,
  settings: EvolutionSettings,
): AsyncGenerator<unknown, number> {
  const statistics = { logNorm: 0, discardedWeight: 0, products: 0 };
  const update = {
    caches: [blocks],
    solve: () => undefined,
    basisOf: (local: LocalState, capacity: Capacity) => widenedBasis(local, capacity, blocks, settings),
  };
  yield* blocks.build();
  yield* thereAndBack(state, { ...settings, sites: 1 }, update, statistics);
  return statistics.discardedWeight;
}
