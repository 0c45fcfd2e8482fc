import { allocate, allocateAs, copy, type Dense, type Plan, type Precision, release, timed } from "../kernel/index.js";
import type { PreconditionedOperator } from "../solvers/davidson.js";
import { Mixer } from "../tensor/mixer.js";
import { type Bundle, type Frame, planDiagonal, planSandwich } from "../tensor/sandwich.js";
import { buffersOf, type SlotContents } from "../tensor/slots.js";
import { bundleOperators } from "./bundles.js";
import type { EnlargedBlock } from "./enlarged-block.js";

/** An MPO projected on a window: it maps the ket's local wavefunction to the bra's. It must be released. */
export class EffectiveOperator implements PreconditionedOperator {
  private readonly bundles: Bundle[];
  private readonly operators: SlotContents & { mixed: Dense };
  private readonly plan: Plan;
  private diagonalElements: Float64Array | undefined;

  constructor(
    rows: EnlargedBlock,
    columns: EnlargedBlock,
    private readonly bra: Frame,
    private readonly ket: Frame,
    private readonly precision: Precision,
  ) {
    const mixer = new Mixer();
    const stored = { rowOperators: rows.environment.numbers, columnOperators: columns.environment.numbers };
    this.bundles = timed("plan", () => bundleOperators(rows, columns, mixer));
    this.operators = { ...stored, mixed: mixer.run(precision, stored) };
    this.plan = timed("plan", () => planSandwich(this.bundles, bra, ket));
  }

  get size(): number {
    return this.ket.layout.length;
  }

  apply(vector: Float64Array, image: Float64Array): void {
    timed("hamiltonian", () => {
      const ket = this.precision === "double" ? vector : allocateAs(this.precision, vector.length);
      if (ket !== vector) copy(ket, vector);
      this.run(this.plan, { ket }, image);
      if (ket !== vector) release(ket);
    });
  }

  /** For equal bra and ket. */
  diagonal(): Float64Array {
    return (this.diagonalElements ??= timed("diagonal", () => {
      const elements = allocate(this.bra.layout.length);
      const plan = planDiagonal(this.bundles, this.ket);
      this.run(plan, {}, elements);
      plan.release();
      return elements;
    }));
  }

  release(): void {
    this.plan.release();
    release(this.operators.mixed);
    if (this.diagonalElements !== undefined) release(this.diagonalElements);
  }

  private run(plan: Plan, inputs: SlotContents, into: Float64Array): void {
    const result = this.precision === "double" ? into : allocateAs(this.precision, into.length);
    plan.run(buffersOf({ ...this.operators, ...inputs, result }));
    if (result === into) return;
    copy(into, result);
    release(result);
  }
}
