import { type KernelBuffer, precisionOf, selectedDevice } from "./buffer.js";
import { backend } from "./backend.js";
import { countFlops } from "./profile.js";
import { SCRATCH } from "./task-format.js";
import type { Device, HostArray, PlanRunner } from "./types.js";

/** What a plan has in a slot. Wavefunctions and coefficients are small beside the operators, and are lent for one run. */
export type Operand = KernelBuffer | HostArray;

/** A checked list of tasks, to be run any number of times on operands of either precision. It must be released. */
export class Plan {
  flops = 0;
  tasks = 0;
  /** Bit s is set if a task writes to slot s. */
  writtenSlots = 0;
  private readonly device: Device | undefined = selectedDevice();
  private readonly runner: PlanRunner = this.device?.plans ?? backend();
  private readonly handle = this.runner.createPlan();
  private released = false;

  /** For the `PlanBuilder`, as are the next two. */
  append(words: Uint32Array, count: number): void {
    this.runner.appendTasks(this.handle, words, count);
    this.tasks += count;
  }

  finish(): void {
    this.runner.finishPlan(this.handle);
  }

  /** `write` appends the tasks and finishes the plan, which has then run once. */
  runWhileWriting(operands: readonly Operand[], write: () => void): void {
    this.withMemory(operands, (memory) => {
      this.runner.runWhileWriting(this.handle, memory);
      try {
        write();
      } catch (error) {
        // Other threads may still be at work on the operands, and releasing the plan waits for them.
        this.release();
        throw error;
      }
    });
  }

  run(operands: readonly Operand[]): void {
    if (this.released) throw new Error("the plan has been released");
    this.withMemory(operands, (memory) => this.runner.runPlan(this.handle, memory));
  }

  release(): void {
    if (!this.released) this.runner.releasePlan(this.handle);
    this.released = true;
  }

  /** The processor uses a lent array in place. A device gets a copy, and gives it back if the plan writes to it. */
  private withMemory(operands: readonly Operand[], run: (memory: readonly unknown[]) => void): void {
    if (operands.length > SCRATCH) throw new RangeError(`a plan takes at most ${SCRATCH} buffers`);
    const { device } = this;
    const memory = operands.map((operand) => {
      if (!ArrayBuffer.isView(operand)) return operand.memory;
      if (device === undefined) return operand;
      const copy = device.allocate(precisionOf(operand), operand.length);
      device.write(copy, operand, 0);
      return copy;
    });
    try {
      run(memory);
      countFlops(this.flops);
    } finally {
      // This use also keeps the operands from the garbage collector while other threads read them.
      if (device !== undefined) this.giveBack(device, operands, memory);
    }
  }

  private giveBack(device: Device, operands: readonly Operand[], memory: readonly unknown[]): void {
    operands.forEach((operand, slot) => {
      if (!ArrayBuffer.isView(operand)) return;
      if (this.writtenSlots & (1 << slot)) device.read(operand, memory[slot], 0);
      device.release(memory[slot]);
    });
  }
}
