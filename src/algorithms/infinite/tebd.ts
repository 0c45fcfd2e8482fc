/**
 * Infinite TEBD (Vidal, Phys. Rev. Lett. 98, 070201): half a step on the even bonds, a step on the odd ones, and half a step on
 * the even ones again. The first site of a gate gets its tensor by a projection, so no Schmidt value is inverted (Hastings, J. Math.
 * Phys. 50, 095207).
 */
import type { Complex } from "../../kernel/index.js";
import { Gates } from "../../operators/lattice/gates.js";
import type { UnitCell } from "../../operators/lattice/periodic.js";
import { normalize } from "../../solvers/exponential.js";
import { applyGate } from "../../states/gate.js";
import { otherHalf, rankOf } from "../../states/infinite/schmidt.js";
import { absorbing, between, type UniformMps } from "../../states/infinite/uniform.js";
import { openWindow } from "../../states/network-state.js";
import { turnedTo } from "../../states/site-tensor.js";
import { adjointTimes } from "../../tensor/block-functions.js";
import { mirrored } from "../../tensor/bond-matrices.js";
import { truncationOf } from "../evolution/sweeps.js";
import type { EvolutionSettings, StepStatistics } from "../evolution/types.js";
import { canonicalFromRight } from "./canonical.js";

export class InfiniteTebd {
  private readonly gates: Gates;

  /** The cell has an even number of sites. */
  constructor(
    private readonly cell: UnitCell,
    private readonly settings: EvolutionSettings,
  ) {
    this.gates = new Gates(cell.model.stretch(2 * cell.model.period.length + 2));
  }

  /** The discarded weight is that of one site. */
  *advance(state: UniformMps, exponents: readonly Complex[], statistics: StepStatistics): Generator<void, UniformMps> {
    const [{ length }, period] = [this.cell, this.cell.model.period.length];
    const [tensors, centers] = [state.path("right").reverse(), [...state.centers]];
    for (const [parity, tau] of layersOf(exponents)) {
      for (let site = parity; site < length; site += 2) {
        const [next, window] = [(site + 1) % length, { side: "right", site: site + 1, sites: 2 } as const];
        const bare = turnedTo("left", tensors[site]);
        const weighted = turnedTo("left", absorbing(tensors[site], mirrored(centers[site])));
        const [plain, local] = [bare, weighted].map((first) => openWindow(window, [tensors[next]], first));
        // The gates of the open stretch share a site's own terms evenly only from its second period on.
        const { gate } = this.gates.at(period + (site % period), tau);
        applyGate(gate, { ...local, roots: [...plain.roots, ...local.roots] });
        const [wavefunction] = local.roots;
        const norm = normalize(wavefunction.data);
        const basis = truncationOf({ bondAhead: () => tensors[next].matrix.columns }, this.settings)(
          local,
          rankOf(wavefunction),
        );
        const { center, kept } = otherHalf(wavefunction, basis, "right");
        const matrix = mirrored(adjointTimes(basis, plain.roots[0]));
        matrix.data.forEach((element, at) => (matrix.data[at] = element / norm / Math.sqrt(kept)));
        const [near, inner, far] = [centers[site].rows, center.rows, tensors[next].fused.block];
        tensors[site] = between(turnedTo("right", { ...bare, matrix }), inner.conjugate(), near.conjugate());
        tensors[next] = between({ ...tensors[next], matrix: basis }, far, inner.conjugate());
        centers[next] = center;
        statistics.discardedWeight += Math.max(0, 1 - kept) / length;
        statistics.products++;
        yield;
      }
    }
    return canonicalFromRight(tensors, centers[0]);
  }
}

/** The parity of the bonds and the exponent of each layer of gates. Half steps that follow each other are joined. */
function layersOf(exponents: readonly Complex[]): [number, Complex][] {
  const halves = (a: Complex = [0, 0], b: Complex = [0, 0]): Complex => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
  return [
    [0, halves(exponents[0])],
    ...exponents.flatMap((tau, i): [number, Complex][] => [
      [1, tau],
      [0, halves(tau, exponents[i + 1])],
    ]),
  ];
}
