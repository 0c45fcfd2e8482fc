import { SCRATCH, SECOND_SCRATCH } from "./task-format.js";

/** What a complex plan does to an operand's elements as it reads them, in this order. */
export const [CONJUGATE, TIMES_I] = [1, 2];

/** A reusable cursor: element (w, i, j) is buffers[buffer][offset + w·stack + i·row + j·column]. */
export class View {
  buffer = 0;
  offset = 0;
  row = 0;
  column = 1;
  stack = 0;
  conjugation = 0;

  set(buffer: number, offset: number, row: number, column: number, stack: number, conjugation = 0): this {
    this.buffer = buffer;
    this.offset = offset;
    this.row = row;
    this.column = column;
    this.stack = stack;
    this.conjugation = conjugation;
    return this;
  }
}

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
