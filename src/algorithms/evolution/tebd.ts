/**
 * Time-evolving block decimation (Vidal, Phys. Rev. Lett. 93, 040502). The gates of half a step act in the order of a sweep
 * and then in the reverse one, which is of second order and keeps the state canonical in imaginary time too. Several
 * roots are made orthonormal after each gate (Li et al., arXiv:2305.15868), and so end in the span of the lowest states.
 */
import { type Complex, orthogonalFactors } from "../../kernel/index.js";
import { Gates } from "../../operators/lattice/gates.js";
import type { Model } from "../../operators/lattice/model.js";
import { normalize } from "../../solvers/exponential.js";
import { applyGate } from "../../states/gate.js";
import { type Mps, nextSite } from "../../states/mps.js";
import type { LocalState } from "../../states/network-state.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { sweepBothWays, truncationOf } from "./sweeps.js";
import type { EvolutionSettings, Integrator, StepStatistics } from "./types.js";

export function tebd(state: Mps, model: Model, settings: EvolutionSettings): Integrator {
  const gates = new Gates(model);
  return {
    async *advance(tau: Complex, statistics: StepStatistics) {
      const solve = (local: LocalState): void => {
        const { site, side } = local.window;
        const { gate, logScale } = gates.at(Math.min(site, nextSite(site, side)), [tau[0] / 2, tau[1] / 2]);
        applyGate(gate, local);
        statistics.logNorm += logScale + Math.log(normalize(local.roots[0].data));
        statistics.products += local.roots.length;
        if (local.roots.length > 1) orthonormalize(local);
      };
      yield* sweepBothWays(state, settings, { caches: [], solve, basisOf: truncationOf(state, settings) }, statistics);
    },
  };
}

/** Makes real roots orthonormal by QR. The first keeps its direction, and those that a small window has no room for stay as they are. */
function orthonormalize({ roots }: LocalState): void {
  const [rows, columns] = [roots[0].data.length, roots.length];
  const [{ q, r }] = orthogonalFactors([DenseMatrix.from(rows, columns, (i, root) => roots[root].data[i])]);
  const kept = Math.min(rows, columns);
  roots.slice(0, kept).forEach(({ data }, root) => {
    const sign = r[root * (columns + 1)] < 0 ? -1 : 1;
    for (let i = 0; i < rows; i++) data[i] = sign * q[i * kept + root];
  });
}
