import type { Precision } from "../../kernel/index.js";
import { SUBSPACE_LIMIT } from "../../solvers/davidson.js";
import type { Environment } from "../environment.js";
import { bytesPerElement, type Workspace } from "../workspace.js";
import { MOST_KEPT_TASKS } from "./fork-operator.js";

/** The numbers of elements in a fork's tensor and in a window's, and the roots that are solved for in them. */
export interface TensorSizes {
  readonly fork: number;
  readonly window: number;
  readonly roots: number;
}

/** Sums, written-out adjoints and products that wait to be summed, over the blocks that they come from. */
const OPERATOR_COPIES = 2;
/** The whole tensor of a node in two groupings, and the fork's own in two orders with their images. */
const FORK_COPIES = 10;
const BYTES_PER_TASK = 72;
/** A fork has about so many tasks for each element while its blocks are small. */
const TASKS_PER_ELEMENT = 100;

/** For a step that reads some blocks and makes others. */
export function stepWorkspace(
  read: readonly Environment[],
  made: readonly Environment[],
  { fork, window, roots }: TensorSizes,
  precision: Precision,
): Workspace {
  const bytesOf = (blocks: readonly Environment[]): number =>
    bytesPerElement(precision) * blocks.reduce((sum, { length }) => sum + length, 0);
  const solver = roots === 0 ? 0 : 2 * SUBSPACE_LIMIT + 8 * roots;
  const plans = BYTES_PER_TASK * Math.min(1.5 * MOST_KEPT_TASKS, TASKS_PER_ELEMENT * (fork + window));
  const vectors = 8 * Math.max((solver + FORK_COPIES * Math.max(1, roots)) * fork, (solver + 16) * window) + plans;
  return { all: vectors + bytesOf(made) + OPERATOR_COPIES * Math.max(bytesOf(read), bytesOf(made)), vectors };
}
