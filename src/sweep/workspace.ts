import type { Precision } from "../kernel/index.js";
import { SUBSPACE_LIMIT } from "../solvers/davidson.js";
import { MatrixLayout } from "../tensor/block-matrix.js";
import type { FusedSpace } from "../tensor/fused-space.js";
import { Mixer } from "../tensor/mixer.js";
import { OperatorLayouts } from "../tensor/operator-layout.js";
import { bundleOperators } from "./bundles.js";
import type { EnlargedBlock } from "./enlarged-block.js";

/** A step as far as its sizes go. The environments need hold no numbers. */
export interface StepShape {
  readonly rows: { readonly block: EnlargedBlock; readonly fused: FusedSpace };
  readonly columns: { readonly block: EnlargedBlock; readonly fused: FusedSpace };
  /** The number of elements in the environment that the step makes. */
  readonly nextEnvironment: number;
  readonly roots: number;
  readonly precision: Precision;
}

export interface StepCost {
  /** Bytes, besides the two environments that the step reads. */
  readonly workspace: number;
  /** Of one application of the effective operator. */
  readonly flops: number;
}

/** A task is held twice, by the builder and by the kernel, and a block of a bundle makes about four. */
const PLAN_BYTES_PER_BLOCK = 4 * 2 * 80;
/** The density matrix, the noise's, the eigenvectors and the solver's own copy. */
const DENSITY_COPIES = 4;

export function bytesPerElement(precision: Precision): number {
  return precision === "double" ? 8 : 4;
}

export function stepCost({ rows, columns, nextEnvironment, roots, precision }: StepShape): StepCost {
  const mixer = new Mixer();
  const bundles = bundleOperators(rows.block, columns.block, mixer);
  const { space } = rows.fused;
  const wavefunction = new MatrixLayout(space, columns.fused.space.conjugate());
  const layouts = new OperatorLayouts(space, space);
  const averageWidth = wavefunction.length / space.dimension;
  let blocks = 0;
  let flops = 0;
  for (const { rows: operators, plusAdjoint } of bundles) {
    const { ketOf, length } = layouts.of(operators.charge);
    blocks += (plusAdjoint ? 2 : 1) * ketOf.length;
    // Two products, each with about a quarter of the enlarged block's elements.
    flops += (plusAdjoint ? 2 : 1) * operators.count * length * averageWidth;
  }

  const vectors = 2 * (SUBSPACE_LIMIT + 3 * (roots - 1)) + 2 * roots + 5;
  const solving = 8 * vectors * wavefunction.length + PLAN_BYTES_PER_BLOCK * blocks;
  const density = new MatrixLayout(space, space).length;
  const moving =
    8 * (DENSITY_COPIES * density + 2 * roots * wavefunction.length) + bytesPerElement(precision) * nextEnvironment;
  const { elements, weights } = mixer.size;
  return { workspace: bytesPerElement(precision) * (elements + weights) + Math.max(solving, moving), flops };
}
