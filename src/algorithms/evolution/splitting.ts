import type { EnvironmentCache } from "../../environments/environments.js";
import { timed } from "../../kernel/index.js";
import { densityOf, type LocalState, type Mps } from "../../states/mps.js";
import { seededRandom } from "../../solvers/random.js";
import { sweep } from "../sweep.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { sketchedBasis, sketchWidths } from "../../tensor/sketched-truncation.js";
import { type Capacity, leadingBasis } from "../../tensor/truncation.js";
import type { EvolutionSettings, StepStatistics } from "./types.js";

/** The subspace pays where the cubes of its blocks add up to this share of those of the density matrix. */
const WORTH_SKETCHING = 0.15;
const LEAST_SKETCHED_COST = 40 ** 3;

export type Splitter = (local: LocalState, capacity: Capacity) => BlockMatrix;

/** Chooses the isometry of a two-site window, by the method of the settings. */
export function splitterOf(state: Mps, settings: EvolutionSettings): Splitter {
  const cost = (dims: Int32Array): number => dims.reduce((sum, dim) => sum + dim ** 3, 0);
  return (local, capacity) =>
    timed("truncate", () => {
      const { window, superblock, roots } = local;
      const [rows, before] = [superblock.rows.space, state.bondAhead(window.side)];
      const pays = (): boolean =>
        cost(rows.dims) > LEAST_SKETCHED_COST &&
        cost(sketchWidths(rows, before, "qr")) < WORTH_SKETCHING * cost(rows.dims);
      const method = settings.truncation === "auto" ? (pays() ? "qr" : "svd") : settings.truncation;
      if (method === "svd")
        return leadingBasis(
          densityOf(
            local,
            roots.map(() => 1 / roots.length),
          ),
          settings,
          capacity,
        );
      return sketchedBasis(roots, settings, capacity, {
        sketch: method,
        before,
        random: seededRandom(settings.seed, window.site),
      });
    });
}

export interface LocalUpdate {
  readonly caches: readonly EnvironmentCache[];
  /** Overwrites the wavefunction of a window. */
  solve(local: LocalState): void;
  readonly basisOf: Splitter;
}

/** A sweep to the right and one back. It pauses after each window, and says whether that was the last of its sweep. */
export async function* thereAndBack(
  state: Mps,
  settings: EvolutionSettings,
  update: LocalUpdate,
  statistics: StepStatistics,
): AsyncGenerator<{ side: "left" | "right"; isLast: boolean }> {
  const weights = state.roots.map(() => 1 / state.roots.length);
  for (const side of ["left", "right"] as const) {
    const steps = sweep(state, { ...update, side, sites: settings.sites, truncation: settings, weights }, (local) =>
      update.solve(local),
    );
    for await (const { discardedWeight } of steps) {
      statistics.discardedWeight += discardedWeight;
      yield { side, isLast: state.center === (side === "left" ? state.chain.length - 1 : 0) };
    }
  }
}
