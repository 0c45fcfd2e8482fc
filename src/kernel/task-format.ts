// A task is 18 unsigned 32-bit words. `Task` in native/task.h is the same record.

export const TASK_WORDS = 18;

/** The position of each field within a task. */
export const Word = {
  /** A double, in words 0 and 1. */
  alpha: 0,
  /** Flags | slot of C << 8 | slot of A << 16 | slot of B << 24. */
  header: 2,
  m: 3,
  n: 4,
  k: 5,
  count: 6,
  cOffset: 7,
  cRow: 8,
  cStack: 9,
  aOffset: 10,
  aRow: 11,
  aColumn: 12,
  aStack: 13,
  bOffset: 14,
  bRow: 15,
  bColumn: 16,
  bStack: 17,
} as const;

export const MULTIPLY = 0;
export const ADD = 1;
export const ZERO = 2;
export const KIND_MASK = 3;
export const ACCUMULATES = 4;
export const BEGINS_GROUP = 8;

/** The slot of the running thread's private scratch. The caller's buffers have the slots below it. */
export const SCRATCH = 16;
/** It holds the imaginary part of complex scratch. */
export const SECOND_SCRATCH = 17;
