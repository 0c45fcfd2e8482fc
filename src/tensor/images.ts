import { CONJUGATE, SCRATCH, View } from "../kernel/index.js";
import type { Sector } from "../symmetry/sector.js";
import type { MatrixLayout } from "./block-matrix.js";
import type { FusedSpace } from "./fused-space.js";
import { type EnlargedStack, OperatorLayouts } from "./operator-stack.js";
import { SubBlocks } from "./sub-blocks.js";
import { builder, left, output, paddedWidth, right, Slot } from "./planning.js";

export interface Probe {
  /** A single operator. */
  readonly operator: EnlargedStack;
  readonly plusAdjoint: boolean;
}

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
    const rows = space.dims[to];
    builder.beginGroup();
    builder.zero(output.set(Slot.result, density.offsets[to], rows, 1, 0), rows, rows, 1);
    for (const { routes, blocks } of passes) {
      for (let block = blocks.firstBlock[to]; block < blocks.firstBlock[to + 1]; block++) {
        const from = blocks.ketOf[block];
        const width = wavefunction.widths[from];
        if (width === 0 || !used[from] || !subBlocks.collect(routes, to, from)) continue;
        const pitch = paddedWidth(width);
        subBlocks.multiply(source.set(Slot.ket, wavefunction.offsets[from], width, 1, 0), width, pitch, 0, rows, 0, 1);
        planGram(subBlocks, width, pitch, density.offsets[to], rows);
      }
    }
  }
}

/** ρ += T Tᵀ over the rows of T that were written. */
function planGram({ runs, runCount }: SubBlocks, width: number, pitch: number, target: number, rows: number): void {
  for (let i = 0; i < 2 * runCount; i += 2) {
    for (let j = 0; j < 2 * runCount; j += 2) {
      output.set(Slot.result, target + runs[i] * rows + runs[j], rows, 1, 0);
      left.set(SCRATCH, runs[i] * pitch, pitch, 1, 0);
      right.set(SCRATCH, runs[j] * pitch, 1, pitch, 0, CONJUGATE);
      builder.multiply(output, left, right, runs[i + 1] - runs[i], runs[j + 1] - runs[j], width, 1, 1, true);
    }
  }
}
