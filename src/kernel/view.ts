/** A reusable cursor: element (w, i, j) is buffers[buffer][offset + w·stack + i·row + j·column]. */
export class View {
  buffer = 0;
  offset = 0;
  row = 0;
  column = 1;
  stack = 0;

  set(buffer: number, offset: number, row: number, column: number, stack: number): this {
    this.buffer = buffer;
    this.offset = offset;
    this.row = row;
    this.column = column;
    this.stack = stack;
    return this;
  }
}
