/** Steps by the MPO W^I or W^II, whose product with the state is fitted in a sweep each way, starting from the state itself. */
import { type Complex, copy } from "../../kernel/index.js";
import type { LocalState, Mps } from "../../states/mps.js";
import type { Model } from "../../operators/lattice/model.js";
import { type PropagatorKind, propagatorMpo } from "../../operators/lattice/propagator.js";
import type { Mpo } from "../../operators/mpo.js";
import { normalize } from "../../solvers/exponential.js";
import type { Storage } from "../../environments/environment-store.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { splitterOf, thereAndBack } from "./splitting.js";
import type { EvolutionSettings, Integrator, StepStatistics } from "./types.js";

export function propagation(
  state: Mps,
  model: Model,
  kind: PropagatorKind,
  settings: EvolutionSettings,
  storage: Storage | undefined,
): Integrator {
  const known = new Map<string, Mpo>();
  return {
    async *advance(tau: Complex, statistics: StepStatistics) {
      const mpo = known.get(tau.join()) ?? propagatorMpo(model, tau, kind);
      known.set(tau.join(), mpo);
      const image = new ProjectedProduct(mpo, state, state.copy(), storage);
      let length = 1;
      const solve = (local: LocalState): void => {
        copy(local.roots[0].data, image.within(local));
        length = normalize(local.roots[0].data);
        statistics.products++;
      };
      try {
        yield* image.build();
        // The second sweep truncates the same product again, so only the first counts.
        const both = { ...statistics, discardedWeight: 0 };
        for await (const { side } of thereAndBack(
          state,
          settings,
          { caches: [image], solve, basisOf: splitterOf(state, settings) },
          both,
        )) {
          if (side === "left") statistics.discardedWeight += both.discardedWeight;
          both.discardedWeight = 0;
          yield;
        }
        statistics.logNorm += Math.log(length);
      } finally {
        await image.release();
      }
    },
    release: () => Promise.resolve(),
  };
}
