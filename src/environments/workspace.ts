/** The memory that a step needs beside its environments, which decides what goes to disk. The estimates use it too. */
import { bytesPerElement, type Precision, threadCount } from "../kernel/index.js";
import { SUBSPACE_LIMIT } from "../solvers/davidson.js";
import { KRYLOV_LIMIT } from "../solvers/lanczos.js";
import { MatrixLayout } from "../tensor/block-matrix.js";
import type { Superblock } from "../tensor/superblock.js";
import { type EnlargedStack, OperatorLayouts } from "../tensor/operator-stack.js";
import { spreadLength } from "../tensor/product-slices.js";
import type { SiteOperator } from "../tensor/space.js";
import type { EnlargedBlock } from "./enlarged-block.js";
import type { Environment } from "./environment.js";
import { MOST_KEPT_TASKS } from "./fork/operator.js";
import { pairTermsOf } from "./pair-terms.js";

/** One term of an operator in a step. The environments need hold no numbers. */
export interface TermShape {
  readonly rows: EnlargedBlock;
  readonly columns: EnlargedBlock;
  /** The number of elements in the environment that the step makes. */
  readonly nextEnvironment: number;
}

/** A step as far as its sizes go. */
export interface StepShape {
  readonly superblock: Pick<Superblock, "rows" | "layout">;
  readonly terms: readonly TermShape[];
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
  /** The bytes of the sums of operators that the solver reads. */
  readonly sums: number;
  /** Of one application of the effective operator. */
  readonly flops: number;
  readonly tasks: number;
  /** The bytes of one wavefunction. */
  readonly vector: number;
  /** The bytes of operators that this rank sends to others before it can apply the effective operator. */
  readonly sent: number;
}

const TASKS_PER_BLOCK = 6;
const BYTES_PER_TASK = 80;
/** The density matrix, the noise's, the eigenvectors and the solver's own copy. */
const DENSITY_COPIES = 4;
const USUAL_SUBSPACE = 4;
/** The bytes of mapped files that each thread holds in memory. */
export const HELD_BYTES = 12 * 2 ** 20;

export function bytesOf(environments: readonly Environment[], precision: Precision): number {
  return bytesPerElement(precision) * environments.reduce((sum, { length }) => sum + length, 0);
}

/** The memory that mapped operators need: each thread holds a few pages, and one task may span two stacks' blocks. */
export function pagingWindow(environments: readonly Environment[]): number {
  const largestBlock = 8 * Math.max(0, ...environments.map((environment) => environment.largestStackBlock));
  return threadCount() * (HELD_BYTES + 2 * largestBlock);
}

/**
 * More bytes than a step can take, as if no symmetry left out any block. `states` are those of the larger enlarged
 * block, and each term has so many `channels`.
 */
export function denseWorkspace(states: number, channels: readonly number[], roots: number): number {
  const vectors = Math.max(KRYLOV_LIMIT, 2 * SUBSPACE_LIMIT + 8 * roots) + DENSITY_COPIES;
  // The sums on both sides and the next environment, then the weights of the sums, and the plan.
  const ofTerm = (count: number): number =>
    count * (8 * (3 * states ** 2 + count) + 2 * TASKS_PER_BLOCK * BYTES_PER_TASK * states);
  return channels.reduce((sum, count) => sum + ofTerm(count), 8 * vectors * states ** 2);
}

export function stepCost({ superblock, terms, roots, precision }: StepShape): StepCost {
  const operatorSums = terms.map(({ rows }) => rows.newSums());
  const pairTerms = terms.flatMap(({ rows, columns }, term) => pairTermsOf(rows, columns, operatorSums[term]));
  const [{ space }, wavefunction] = [superblock.rows, superblock.layout];
  const layouts = new OperatorLayouts(space, space);
  const averageWidth = wavefunction.length / space.dimension;
  let tasks = 0;
  let flops = 0;
  for (const { rows: operators, columns, plusAdjoint } of pairTerms) {
    const { ketOf, length } = layouts.of(operators.charge);
    tasks += (plusAdjoint ? 2 : 1) * TASKS_PER_BLOCK * ketOf.length;
    // Two products. With the unit on its site, each has about a quarter of the enlarged block's elements.
    const filling = (fillingOf(operators) + fillingOf(columns)) / 2;
    flops += (plusAdjoint ? 2 : 1) * operators.count * length * averageWidth * filling;
  }

  const parts = bytesPerElement(precision) * spreadLength(wavefunction, flops);
  const solving = (subspace: number): number =>
    8 * (2 * subspace + 3 * roots + 6) * wavefunction.length + parts + BYTES_PER_TASK * tasks;
  const density = new MatrixLayout(space, space).length;
  const truncating = 8 * (DENSITY_COPIES * density + 2 * roots * wavefunction.length);
  const bytes = (lengths: number[]): number[] => lengths.map((length) => bytesPerElement(precision) * length);
  const sizes = operatorSums.map((each) => each.finish());
  const byTerm = [bytes(terms.map((term) => term.nextEnvironment)), bytes(sizes.map((size) => size.elements))];
  const [next, sums] = byTerm.map((list) => list.reduce((sum, size) => sum + size));
  const weights = Math.max(...bytes(sizes.map((size) => size.weights)));
  // The sums of the solver are gone when the centre moves, and those of renormalisation are usually fewer.
  const renormalizing = truncating + next + Math.min(sums, next);
  const mostSolving = solving(SUBSPACE_LIMIT + 3 * (roots - 1));
  return {
    workspace: {
      all: weights + sums + Math.max(mostSolving, truncating + next),
      vectors: weights + Math.max(mostSolving, truncating),
    },
    largestArray: Math.max(...byTerm.flat()),
    usualWorkspace: weights + Math.max(sums + solving(USUAL_SUBSPACE * roots), renormalizing),
    sums,
    flops,
    // A task needs a block of the wavefunction to read and one to write.
    tasks: tasks * (wavefunction.widths.filter((width) => width > 0).length / space.size) ** 2,
    vector: 8 * wavefunction.length,
    sent: bytes(sizes.map((size) => size.sent)).reduce((sum, each) => sum + each),
  };
}

/** The nonzero elements of a stack's site operators, over those of the unit. */
function fillingOf({ terms }: EnlargedStack): number {
  const share = ({ elements }: SiteOperator): number =>
    elements.filter((each) => each !== 0).length / Math.sqrt(elements.length);
  return terms.reduce((sum, { site }) => sum + share(site), 0);
}

/** The Lanczos vectors of a time step take about the room of Davidson's for so many roots. */
export const ROOTS_LIKE_KRYLOV = 2;

/** The numbers of elements in a fork's tensor and in a window's, and the roots that are solved for in them. */
export interface NodeSizes {
  readonly fork: number;
  readonly window?: number;
  readonly roots?: number;
}

/** Sums, written-out adjoints and products that wait to be summed, over the blocks that they come from. */
const OPERATOR_COPIES = 2;
/** The whole tensor of a node in two groupings, and the fork's own in two orders with their images. */
const FORK_COPIES = 10;
/** A fork has about so many tasks for each element while its blocks are small. */
const TASKS_PER_ELEMENT = 100;

/** For work at a node of a tree that reads some blocks and makes others. */
export function nodeWorkspace(
  read: readonly Environment[],
  made: readonly Environment[],
  { fork, window = 0, roots = 0 }: NodeSizes,
  precision: Precision,
): Workspace {
  const solver = roots === 0 ? 0 : 2 * SUBSPACE_LIMIT + 8 * roots;
  const plans = BYTES_PER_TASK * Math.min(1.5 * MOST_KEPT_TASKS, TASKS_PER_ELEMENT * (fork + window));
  const vectors = 8 * Math.max((solver + FORK_COPIES * Math.max(1, roots)) * fork, (solver + 16) * window) + plans;
  const [before, after] = [read, made].map((blocks) => bytesOf(blocks, precision));
  return { all: vectors + after + OPERATOR_COPIES * Math.max(before, after), vectors };
}
