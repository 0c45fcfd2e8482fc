/** Steps by the MPO W^I or W^II. Its product with the state is fitted in a sweep each way, starting from the state itself. */
import type { Storage } from "../../environments/environment-store.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { type Complex, copy } from "../../kernel/index.js";
import type { Model } from "../../operators/lattice/model.js";
import { type PropagatorKind, propagatorMpo } from "../../operators/lattice/propagator.js";
import type { Mpo } from "../../operators/mpo.js";
import { normalize } from "../../solvers/exponential.js";
import type { Mps } from "../../states/mps.js";
import type { LocalState } from "../../states/network-state.js";
import { sweepBothWays, truncationOf } from "./sweeps.js";
import type { EvolutionSettings, Integrator, StepStatistics } from "./types.js";

export function propagation(
  state: Mps,
  model: Model,
  kind: PropagatorKind,
  settings: EvolutionSettings,
  storage: Storage | undefined,
): Integrator {
  const mpos = new Map<string, Mpo>();
  return {
    async *advance(tau: Complex, statistics: StepStatistics) {
      const mpo = mpos.get(tau.join()) ?? propagatorMpo(model, tau, kind);
      mpos.set(tau.join(), mpo);
      const product = new ProjectedProduct(mpo, state, state.copy(), storage);
      let norm = 1;
      const solve = (local: LocalState): void => {
        copy(local.roots[0].data, product.within(local));
        norm = normalize(local.roots[0].data);
        statistics.products++;
      };
      try {
        yield* product.build();
        // The second sweep truncates the same product again, so only the first counts.
        const both = { ...statistics, discardedWeight: 0 };
        const update = { caches: [product], solve, basisOf: truncationOf(state, settings) };
        for await (const { side } of sweepBothWays(state, settings, update, both)) {
          if (side === "left") statistics.discardedWeight += both.discardedWeight;
          both.discardedWeight = 0;
          yield;
        }
        statistics.logNorm += Math.log(norm);
      } finally {
        await product.release();
      }
    },
  };
}
