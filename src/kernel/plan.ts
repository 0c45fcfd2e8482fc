import { backend, selectedDevice } from "./backend.js";
import type { KernelBuffer } from "./buffer.js";
import { countFlops } from "./profile.js";
import { SCRATCH } from "./task-format.js";
import type { HostArray } from "./types.js";

/** What a plan has in a slot. Wavefunctions and coefficients are small beside the operators, and may be plain arrays. */
export type Operand = KernelBuffer | HostArray;

/** A checked list of tasks, to be run any number of times on operands of either precision. It must be released. */
export class Plan {
  flops = 0;
  tasks = 0;
  private readonly device = selectedDevice();
  private readonly onDevice = this.device?.createPlan();
  private readonly host = backend();
  private readonly handle = this.onDevice ? undefined : this.host.createPlan();
  private released = false;

  /** For the `PlanBuilder`, as are the next two. */
  append(words: Uint32Array, count: number): void {
    if (this.onDevice) this.onDevice.append(words, count);
    else this.host.appendTasks(this.handle, words, count);
    this.tasks += count;
  }

  finish(): void {
    if (!this.onDevice) this.host.finishPlan(this.handle);
  }

  /** `write` appends the tasks and finishes the plan, which has then run once. */
  runWhileWriting(operands: readonly Operand[], write: () => void): void {
    if (!this.onDevice) this.host.runWhileWriting(this.handle, this.memoryOf(operands));
    try {
      write();
      if (this.onDevice) return this.run(operands);
    } catch (error) {
      // Other threads may still be at work on the operands, and releasing the plan waits for them.
      this.release();
      throw error;
    }
    // This use also keeps the operands from the garbage collector while other threads read them.
    this.memoryOf(operands);
    countFlops(this.flops);
  }

  run(operands: readonly Operand[]): void {
    if (this.released) throw new Error("the plan has been released");
    const memory = this.memoryOf(operands);
    if (this.onDevice) this.onDevice.run(operands, this.device !== selectedDevice());
    else this.host.runPlan(this.handle, memory);
    countFlops(this.flops);
  }

  release(): void {
    if (this.released) return;
    if (this.onDevice) this.onDevice.release();
    else this.host.releasePlan(this.handle);
    this.released = true;
  }

  /** Their memory on the host. A plan from before the present device was selected runs there, and so needs their numbers there. */
  private memoryOf(operands: readonly Operand[]): unknown[] {
    if (operands.length > SCRATCH) throw new RangeError(`a plan takes at most ${SCRATCH} buffers`);
    const present = selectedDevice();
    if (present !== this.device) for (const operand of operands) present?.fetch(operand, true);
    return operands.map((operand) => (ArrayBuffer.isView(operand) ? operand : operand.memory));
  }
}
