// A task is 20 unsigned 32-bit words. `Task` in native/task.h is the same record.

export const TASK_WORDS = 20;

/** The position of each field within a task. */
export const Word = {
  /** A double, in words 0 and 1. */
  alpha: 0,
  /** Each operand has two words: the low 32 bits of its offset, and then its high 16 | slot << 16. C's also has flags << 24. */
  c: 2,
  a: 4,
  b: 6,
  m: 8,
  n: 9,
  k: 10,
  count: 11,
  cRow: 12,
  cStack: 13,
  aRow: 14,
  aColumn: 15,
  aStack: 16,
  bRow: 17,
  bColumn: 18,
  bStack: 19,
} as const;

/** No task reaches further into a buffer. */
export const LARGEST_EXTENT = 2 ** 48;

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
/** It holds the sums that make a complex product three real ones. */
export const THIRD_SCRATCH = 18;
