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
  /** Bytes, besides the two environments that the step reads: at most, and when the solver needs only a few vectors. */
  readonly workspace: number;
  readonly usualWorkspace: number;
  /** Of one application of the effective operator. */
  readonly flops: number;
  readonly tasks: number;
}

const TASKS_PER_BLOCK = 6;
const BYTES_PER_TASK = 72;
/** The density matrix, the noise's, the eigenvectors and the solver's own copy. */
const DENSITY_COPIES = 4;
const USUAL_SUBSPACE = 4;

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
  let tasks = 0;
  let flops = 0;
  for (const { rows: operators, plusAdjoint } of bundles) {
    const { ketOf, length } = layouts.of(operators.charge);
    tasks += (plusAdjoint ? 2 : 1) * TASKS_PER_BLOCK * ketOf.length;
    // Two products, each with about a quarter of the enlarged block's elements.
    flops += (plusAdjoint ? 2 : 1) * operators.count * length * averageWidth;
  }

  const solving = (subspace: number): number =>
    8 * (2 * subspace + 2 * roots + 5) * wavefunction.length + BYTES_PER_TASK * tasks;
  const density = new MatrixLayout(space, space).length;
  const moving =
    8 * (DENSITY_COPIES * density + 2 * roots * wavefunction.length) + bytesPerElement(precision) * nextEnvironment;
  const sums = bytesPerElement(precision) * (mixer.size.elements + mixer.size.weights);
  // The sums of the solver are gone when the centre moves, and those of renormalisation are usually fewer.
  const renormalizing = moving + Math.min(sums, bytesPerElement(precision) * nextEnvironment);
  return {
    workspace: Math.max(sums + solving(SUBSPACE_LIMIT + 3 * (roots - 1)), moving + sums),
    usualWorkspace: Math.max(sums + solving(USUAL_SUBSPACE * roots), renormalizing),
    flops,
    tasks,
  };
}
