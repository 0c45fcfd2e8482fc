import { type Precision, threadCount } from "../kernel/index.js";
import { SUBSPACE_LIMIT } from "../solvers/davidson.js";
import { MatrixLayout } from "../tensor/block-matrix.js";
import type { FusedSpace } from "../tensor/fused-space.js";
import { Mixer } from "../tensor/mixer.js";
import { OperatorLayouts } from "../tensor/operator-layout.js";
import { bundleOperators } from "./bundles.js";
import type { EnlargedBlock } from "./enlarged-block.js";
import type { Environment } from "./environment.js";

/** A step as far as its sizes go. The environments need hold no numbers. */
export interface StepShape {
  readonly rows: { readonly block: EnlargedBlock; readonly fused: FusedSpace };
  readonly columns: { readonly block: EnlargedBlock; readonly fused: FusedSpace };
  /** The number of elements in the environment that the step makes. */
  readonly nextEnvironment: number;
  readonly roots: number;
  readonly precision: Precision;
}

/** Bytes at most, besides the environments that a step reads. */
export interface Workspace {
  readonly all: number;
  /** The part that is not operators, and so cannot be used from files. */
  readonly vectors: number;
}

export interface StepCost {
  readonly workspace: Workspace;
  /** In bytes: the largest array of operators that the step makes, and all when the solver needs only a few vectors. */
  readonly largestArray: number;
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
const HELD_BYTES = 12 * 2 ** 20;

export function bytesPerElement(precision: Precision): number {
  return precision === "double" ? 8 : 4;
}

/** The memory that mapped operators need: each thread holds a few pages, and one task may span two stacks' blocks. */
export function pagingWindow(environments: readonly Environment[]): number {
  const largestBlock = 8 * Math.max(0, ...environments.map((environment) => environment.largestStackBlock));
  return threadCount() * (HELD_BYTES + 2 * largestBlock);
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
  const truncating = 8 * (DENSITY_COPIES * density + 2 * roots * wavefunction.length);
  const [next, sums, weights] = [nextEnvironment, mixer.size.elements, mixer.size.weights].map(
    (length) => bytesPerElement(precision) * length,
  );
  // The sums of the solver are gone when the centre moves, and those of renormalisation are usually fewer.
  const renormalizing = truncating + next + Math.min(sums, next);
  const mostSolving = solving(SUBSPACE_LIMIT + 3 * (roots - 1));
  return {
    workspace: {
      all: weights + sums + Math.max(mostSolving, truncating + next),
      vectors: weights + Math.max(mostSolving, truncating),
    },
    largestArray: Math.max(next, sums),
    usualWorkspace: weights + Math.max(sums + solving(USUAL_SUBSPACE * roots), renormalizing),
    flops,
    tasks,
  };
}
