import { SCRATCH, SECOND_SCRATCH } from "./task-format.js";
import { CONJUGATE, TIMES_I, View } from "./view.js";

/** By slot: where the imaginary parts start in its buffer, or 0 if it is real. */
export type ImaginaryOffsets = readonly number[];

/** The real or the imaginary part of a complex operand: `sign` times a real view. */
export class RealOrImaginaryView extends View {
  sign = 1;

  of(whole: View, imaginary: number, offsets: ImaginaryOffsets): this {
    const { buffer, conjugation } = whole;
    this.set(buffer, whole.offset, whole.row, whole.column, whole.stack);
    // i·(x + iy) = −y + ix
    const turned = (conjugation & TIMES_I) !== 0;
    this.sign = turned && imaginary === 0 ? -1 : 1;
    if (turned === (imaginary === 1)) return this;
    if (conjugation & CONJUGATE) this.sign = -this.sign;
    if (buffer === SCRATCH) this.buffer = SECOND_SCRATCH;
    else if (offsets[buffer] === 0) this.sign = 0;
    else this.offset += offsets[buffer];
    return this;
  }
}
