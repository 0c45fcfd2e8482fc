import { compressExpansion } from "../../src/states/guess.js";
import type { Mps } from "../../src/states/mps.js";
import type { SavedState } from "../../src/states/saved-state.js";
import { type ChainLabels, orbitalChain, restoreState } from "../../src/states/saving.js";
import { turnedTo } from "../../src/states/site-tensor.js";
import { occupationOf } from "../../src/operators/orbital-site.js";
import { seededRandom } from "../../src/solvers/random.js";
import { twiceSpinOf } from "../../src/symmetry/sector.js";
import { addTo, type FockVector, renameModes } from "../oracle/fock.js";

export function randomState(labels: ChainLabels, bondDim: number, seed: number): Mps {
  const nothing = { count: 0, occupations: new Uint8Array(0), coefficients: [new Float64Array(0)] };
  return compressExpansion(orbitalChain(labels), nothing, { bondDim, randomWeight: 1, random: seededRandom(seed) });
}

/** The member Sz = S of a state whose tensors are all fused to the left, expanded with Clebsch–Gordan coefficients. */
export function expandState(state: Mps): FockVector {
  const { symmetry, target, length } = state.chain;
  const walk = (site: number, block: number, projection: number, bits: number, vector: number[], into: FockVector) => {
    if (site === length) return addTo(into, bits, vector[0] * Math.sqrt(symmetry.multipletSize(target)));
    const { fused, matrix } = state.tensor(site);
    fused.space.sectors.forEach((sector, c) => {
      const width = matrix.layout.widths[c];
      for (let segment = fused.firstSegment[c]; segment < fused.firstSegment[c + 1]; segment++) {
        if (width === 0 || fused.blockIndex[segment] !== block) continue;
        const local = fused.site.sectors[fused.siteIndex[segment]];
        const next = Array.from({ length: width }, (_, j) =>
          vector.reduce((sum, value, i) => sum + value * matrix.block(c)[(fused.start[segment] + i) * width + j], 0),
        );
        for (const m of symmetry.projections(local)) {
          const factor = symmetry.clebschGordan(fused.block.sectors[block], projection, local, m, sector);
          const occupied = bits | (occupationOf(local, m) << (2 * site));
          const scaled = next.map((value) => factor * value);
          if (factor !== 0) walk(site + 1, matrix.layout.columnOf[c], projection + m, occupied, scaled, into);
        }
      }
    });
  };
  const amplitudes: FockVector = new Map();
  walk(0, 0, -twiceSpinOf(target), 0, [1], amplitudes);
  return amplitudes;
}

/** With the orbitals in the file's order. Of a projected state, it is the one under the projector. */
export function expandSaved(saved: SavedState): FockVector {
  const state = restoreState(saved).rootCenteredAt(0, saved.order.length - 1);
  state.roots = [turnedTo("left", state.roots[0])];
  return renameModes(expandState(state), (mode) => 2 * saved.order[mode >> 1] + (mode & 1));
}

export async function finish<Result>(
  generator: AsyncGenerator<unknown, Result> | Generator<unknown, Result>,
): Promise<Result> {
  for (;;) {
    const next = await generator.next();
    if (next.done) return next.value;
  }
}
