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
