import { CONJUGATE, SCRATCH, View } from "../kernel/index.js";
import type { Sector } from "../symmetry/sector.js";
import type { MatrixLayout } from "./block-matrix.js";
import type { FusedSpace } from "./fused-space.js";
import { type EnlargedStack, OperatorLayouts } from "./operator-stack.js";
import { SubBlocks } from "./sub-blocks.js";
import { builder, grain, left, output, paddedWidth, panelWidth, right, sliceHeight, Slot } from "./planning.js";

export interface Probe {
  /** A single operator. */
  readonly operator: EnlargedStack;
  readonly plusAdjoint: boolean;
}

/** Each slice of a block of ρ makes O ψ anew. Up to so many, that costs about what the symmetry of ρ saves. */
const MOST_SLICES = 6;

const source = new View();

/**
 * Plans ρ = Σ_O (O ψ)(O ψ)ᵀ on the rows of ψ, from `Slot.ket` to `Slot.result`, in the sectors that are `wanted`.
 * The other blocks of ρ are not written. Of ψ, only the blocks that are `used` enter.
 */
export function planImageDensity(
  probes: readonly Probe[],
  fused: { readonly bra: FusedSpace; readonly ket: FusedSpace },
  wavefunction: MatrixLayout,
  density: MatrixLayout,
  wanted: (sector: Sector) => boolean,
  used: readonly boolean[],
): void {
  const { space } = fused.bra;
  const layouts = new OperatorLayouts(space, fused.ket.space);
  const subBlocks = new SubBlocks(fused.bra, fused.ket);
  const passes = probes.flatMap(({ operator, plusAdjoint }) =>
    (plusAdjoint ? [false, true] : [false]).map((transposed) => ({
      routes: subBlocks.routesOf(operator, transposed),
      blocks: layouts.of(transposed ? space.symmetry.conjugate(operator.charge) : operator.charge),
    })),
  );

  for (let to = 0; to < space.size; to++) {
    if (!wanted(space.sectors[to])) continue;
    const [rows, target] = [space.dims[to], density.offsets[to]];
    const height = sliceHeight(rows, Math.max(2 * grain.rows, rows / MOST_SLICES));
    // A slice has its rows up to the diagonal, and their mirror image.
    for (let top = 0; top < rows; top += height) {
      const bottom = Math.min(rows, top + height);
      builder.beginGroup();
      builder.zero(output.set(Slot.result, target + top * rows, rows, 1, 0), bottom - top, bottom, 1);
      for (const { routes, blocks } of passes) {
        for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
          const from = blocks.ketOf[block];
          const columns = wavefunction.widths[from];
          if (columns === 0 || !used[from] || !subBlocks.collect(routes, to, from)) continue;
          for (let column = 0, step = panelWidth(bottom, columns); column < columns; column += step) {
            const width = Math.min(step, columns - column);
            source.set(Slot.ket, wavefunction.offsets[from] + column, columns, 1, 0);
            subBlocks.multiply(source, width, paddedWidth(width), 0, bottom, 0, 1);
            planGram(subBlocks, top, width, target, rows);
          }
        }
      }
      left.set(Slot.result, target + top * rows, 1, rows, 0, CONJUGATE);
      builder.add(output.set(Slot.result, target + top, rows, 1, 0), left, top, bottom - top, 1, 1, false);
    }
  }
}

/** ρ += T Tᵀ over the rows of T that were written, for the rows of ρ from `top` on. */
function planGram({ runs, runCount }: SubBlocks, top: number, width: number, target: number, rows: number): void {
  const pitch = paddedWidth(width);
  for (let i = 0; i < 2 * runCount; i += 2) {
    const first = Math.max(top, runs[i]);
    for (let j = 0; j < 2 * runCount && first < runs[i + 1]; j += 2) {
      output.set(Slot.result, target + first * rows + runs[j], rows, 1, 0);
      left.set(SCRATCH, first * pitch, pitch, 1, 0);
      right.set(SCRATCH, runs[j] * pitch, 1, pitch, 0, CONJUGATE);
      builder.multiply(output, left, right, runs[i + 1] - first, runs[j + 1] - runs[j], width, 1, 1, true);
    }
  }
}
