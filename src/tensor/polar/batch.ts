/** The plans of an iteration on all the blocks of a matrix at once. Only the blocks' traces leave the large arrays. */
import type { Operand } from "../../kernel/index.js";
import { builder, LazyPlan, left, output, Slot } from "../planning.js";

/** A row-major block of a symmetric matrix. `sector` is its place among the sectors of the rows. */
export interface Block {
  readonly sector: number;
  readonly rows: number;
  readonly columns: number;
  readonly offset: number;
}

/** Each stage writes one block's tasks, and becomes one plan for all blocks. It must be released. */
export class Batch<Stage extends string> {
  private plans: Partial<Record<Stage, LazyPlan>> = {};

  constructor(
    private blocks: readonly Block[],
    private readonly stages: Record<Stage, (block: Block) => void>,
    private readonly buffers: readonly Operand[],
    private readonly complex: boolean,
  ) {}

  run(...stages: Stage[]): void {
    for (const stage of stages) {
      this.plans[stage] ??= new LazyPlan(() => this.blocks.forEach(this.stages[stage]), this.complex);
      this.plans[stage].run(this.buffers);
    }
  }

  /** Plans anew for these blocks alone once that halves the work. Until then the others are still iterated. */
  narrowTo(blocks: readonly Block[]): void {
    if (2 * costOf(blocks) > costOf(this.blocks)) return;
    this.release();
    this.blocks = blocks;
  }

  release(): void {
    for (const plan of Object.values<LazyPlan | undefined>(this.plans)) plan?.release();
    this.plans = {};
  }
}

function costOf(blocks: readonly Block[]): number {
  return blocks.reduce((sum, { rows, columns }) => sum + rows * columns ** 2, 0);
}

/** Plans the trace of a square matrix in a slot, as element `index` of `Slot.parts`. */
export function planTrace(index: number, slot: number, offset: number, size: number): void {
  builder.add(output.set(Slot.parts, index, 1, 1, 0), left.set(slot, offset, 1, 1, size + 1), 1, 1, size, 1, false);
}
