import { BlockMatrix } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { builder, left, output, runOnce } from "../tensor/planning.js";
import type { Side } from "../tensor/topology.js";

export const SIDES = ["left", "right"] as const;

export function opposite(side: Side): Side {
  return side === "left" ? "right" : "left";
}

/** A site's tensor as a matrix from (the bond on `side`) ⊗ site to the other bond, in that side's labels. */
export interface SiteTensor {
  readonly side: Side;
  readonly fused: FusedSpace;
  readonly matrix: BlockMatrix;
}

/** The same wavefunction with the site fused to the bond on `side`. */
export function turnedTo(side: Side, tensor: SiteTensor): SiteTensor {
  if (tensor.side === side) return tensor;
  const fused = new FusedSpace(tensor.matrix.columns.conjugate(), tensor.fused.site);
  const { data, complex } = tensor.matrix;
  const turned = { side, fused, matrix: BlockMatrix.zeros(fused.space, tensor.fused.block.conjugate(), complex) };
  runOnce([turned.matrix.data, data], () => planTurn(tensor, turned), complex);
  return turned;
}

function planTurn({ fused: from, matrix }: SiteTensor, { side, fused, matrix: turned }: SiteTensor): void {
  const { symmetry } = from.block;
  for (let c = 0; c < from.space.size; c++) {
    const width = matrix.layout.widths[c];
    if (width === 0) continue;
    builder.beginGroup();
    for (let segment = from.firstSegment[c]; segment < from.firstSegment[c + 1]; segment++) {
      const [near, state] = [from.blockIndex[segment], from.siteIndex[segment]];
      const height = from.block.dims[near];
      const nearSector = symmetry.conjugate(from.block.sectors[near]);
      const row = fused.space.indexOf(nearSector);
      const start = fused.start[fused.findSegment(row, matrix.layout.columnOf[c], state)];
      const sign =
        side === "right"
          ? symmetry.turnSign(from.block.sectors[near], from.site.sectors[state], from.space.sectors[c])
          : symmetry.turnSign(symmetry.conjugate(from.space.sectors[c]), from.site.sectors[state], nearSector);
      output.set(0, turned.layout.offsets[row] + start * height, height, 1, 0);
      left.set(1, matrix.layout.offsets[c] + from.start[segment] * width, 1, width, 0);
      builder.add(output, left, width, height, 1, sign, false);
    }
  }
}
