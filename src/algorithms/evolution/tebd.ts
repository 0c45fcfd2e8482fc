/**
 * Time-evolving block decimation (Vidal, Phys. Rev. Lett. 93, 040502). The gates of half a step act in the order of a sweep
 * and then in the reverse one, which is of second order and keeps the state canonical in imaginary time too. Several
 * roots are made orthonormal after each gate (Li et al., arXiv:2305.15868), and so end in the span of the lowest states.
 */
import { allocate, type Complex, copy, orthogonalFactors, release, timed } from "../../kernel/index.js";
import { type Gate, Gates } from "../../operators/lattice/gates.js";
import type { Model } from "../../operators/lattice/model.js";
import { normalize } from "../../solvers/exponential.js";
import { type Mps, nextSite } from "../../states/mps.js";
import type { LocalState } from "../../states/network-state.js";
import { VACUUM } from "../../symmetry/sector.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { EffectiveProduct } from "../../tensor/effective-product.js";
import type { FusedSpace } from "../../tensor/fused-space.js";
import { type EnlargedStack, OperatorLayout } from "../../tensor/operator-stack.js";
import type { SiteOperator } from "../../tensor/space.js";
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

/** Applies an operator on the window's two sites to each root. It is the identity on both blocks, so it takes only sums. */
function applyGate(gate: Gate, { superblock, roots }: LocalState): void {
  const beside = ({ block }: FusedSpace): ((site: SiteOperator) => EnlargedStack) => {
    const stack = { layout: new OperatorLayout(block, block, VACUUM), count: 1, buffer: 0, base: 0, isUnit: true };
    return (site) => ({
      charge: site.charge,
      count: 1,
      terms: [{ block: { stack, first: 0, adjoint: false, scale: 1 }, site }],
    });
  };
  const [onRows, onColumns] = [beside(superblock.rows), beside(superblock.columns)];
  const pairTerms = gate.map(([first, second]) => ({
    rows: onRows(superblock.rowsFirst ? first : second),
    columns: onColumns(superblock.rowsFirst ? second : first),
    plusAdjoint: false,
  }));
  for (const { data, complex } of roots) {
    const ket = allocate(data.length);
    copy(ket, data);
    const product = new EffectiveProduct(pairTerms, superblock, superblock, { complex });
    timed("gates", () => product.run({ result: data, ket }));
    product.release();
    release(ket);
  }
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
