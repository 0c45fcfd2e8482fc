import { countFlops } from "./profile.js";
import { SCRATCH } from "./task-format.js";
import type { Backend, Dense } from "./types.js";

/** A checked list of tasks, to be run any number of times on buffers of either precision. */
export interface Plan {
  readonly flops: number;
  readonly tasks: number;
  run(buffers: readonly Dense[]): void;
  release(): void;
}

export class FinishedPlan implements Plan {
  private released = false;

  constructor(
    private readonly owner: Backend,
    private readonly handle: unknown,
    readonly flops: number,
    readonly tasks: number,
  ) {}

  run(buffers: readonly Dense[]): void {
    if (this.released) throw new Error("the plan has been released");
    if (buffers.length > SCRATCH) throw new RangeError(`a plan takes at most ${SCRATCH} buffers`);
    this.owner.runPlan(this.handle, buffers);
    countFlops(this.flops);
  }

  release(): void {
    if (!this.released) this.owner.releasePlan(this.handle);
    this.released = true;
  }
}
