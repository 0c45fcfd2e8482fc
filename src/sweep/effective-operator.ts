import { allocate, allocateAs, copy, type Dense, type Plan, type Precision, release, timed } from "../kernel/index.js";
import type { PreconditionedOperator } from "../solvers/davidson.js";
import { planDiagonal } from "../tensor/diagonal.js";
import { Mixer } from "../tensor/mixer.js";
import { builder, runOnce } from "../tensor/planning.js";
import { type Bundle, type Frame, planSandwich } from "../tensor/sandwich.js";
import { buffersOf, type SlotContents } from "../tensor/slots.js";
import { bundleOperators } from "./bundles.js";
import type { EnlargedBlock } from "./enlarged-block.js";

/** An MPO projected on a window: it maps the ket's local wavefunction to the bra's. It must be released. */
export class EffectiveOperator implements PreconditionedOperator {
  private readonly bundles: Bundle[];
  private readonly operators: SlotContents & { mixed: Dense };
  /** Written during the first application. */
  private plan: Plan | undefined;
  private diagonalElements: Float64Array | undefined;

  constructor(
    rows: EnlargedBlock,
    columns: EnlargedBlock,
    private readonly bra: Frame,
    private readonly ket: Frame,
    private readonly precision: Precision,
    allocateSums?: (length: number) => Dense,
  ) {
    const mixer = new Mixer();
    const stored = { rowOperators: rows.environment.numbers, columnOperators: columns.environment.numbers };
    this.bundles = timed("plan", () => bundleOperators(rows, columns, mixer));
    this.operators = { ...stored, mixed: mixer.run(precision, stored, allocateSums) };
  }

  get size(): number {
    return this.ket.layout.length;
  }

  apply(vector: Float64Array, image: Float64Array): void {
    timed("hamiltonian", () => {
      const ket = this.precision === "double" ? vector : allocateAs(this.precision, vector.length);
      if (ket !== vector) copy(ket, vector);
      this.run({ ket }, image, (buffers) => {
        if (this.plan !== undefined) this.plan.run(buffers);
        else this.plan = builder.writeAndRun(buffers, () => planSandwich(this.bundles, this.bra, this.ket));
      });
      if (ket !== vector) release(ket);
    });
  }

  /** For equal bra and ket. */
  diagonal(): Float64Array {
    return (this.diagonalElements ??= timed("diagonal", () => {
      const elements = allocate(this.bra.layout.length);
      this.run({}, elements, (buffers) => runOnce(buffers, () => planDiagonal(this.bundles, this.ket)));
      return elements;
    }));
  }

  release(): void {
    this.plan?.release();
    release(this.operators.mixed);
    if (this.diagonalElements !== undefined) release(this.diagonalElements);
  }

  private run(inputs: SlotContents, into: Float64Array, execute: (buffers: Dense[]) => void): void {
    const result = this.precision === "double" ? into : allocateAs(this.precision, into.length);
    execute(buffersOf({ ...this.operators, ...inputs, result }));
    if (result === into) return;
    copy(into, result);
    release(result);
  }
}
