import { type Operand, type Plan, PlanBuilder, precisionOf, View } from "../kernel/index.js";

/** One builder and three cursors serve every plan, so planning allocates nothing for each block. */
export const builder = new PlanBuilder();
export const output = new View();
export const left = new View();
export const right = new View();

/** The sizes that work is cut to. Tests lower them, so that small blocks are cut as large ones are. */
export const grain = {
  /** A thread's intermediate has about so many elements, to stay in the second-level cache. */
  elements: 48 * 1024,
  /** Taller blocks are shared out by rows, so that a few large sectors still keep every thread busy. */
  rows: 96,
  /** About a millisecond of products. Beside that, it costs next to nothing to hand work to another thread. */
  flops: 5e7,
};

/** A flop of a sum of operators, which streams them from memory, takes as long as so many of a product. */
export const STREAMING_COST = 10;

/** The height of the near-equal slices that a block is cut into. */
export function sliceHeight(rows: number, most = grain.rows): number {
  return Math.ceil(rows / Math.ceil(rows / Math.max(1, most)));
}

/** The width of the near-equal panels that an intermediate with so many rows is made in, so that a thread needs little memory. */
export function panelWidth(rows: number, columns: number): number {
  return sliceHeight(columns, Math.max(grain.rows, (2 * grain.elements) / rows));
}

/** A row length that starts each row of an intermediate on a cache line. */
export function paddedWidth(columns: number): number {
  return columns <= 4 ? columns : (columns + 7) & ~7;
}

/** Runs the tasks that `write` gives to the builder, and keeps their plan. With `complex`, only the weights may be real. */
function runAndKeep(buffers: readonly Operand[], write: () => void, complex: boolean, complexWeights = false): Plan {
  if (complexWeights && !complex) throw new TypeError("A complex operator was applied to a real state.");
  const halves = complex
    ? buffers.map(({ length }, slot) => (slot === Slot.weights && !complexWeights ? 0 : length / 2))
    : undefined;
  return builder.writeAndRun(buffers, write, halves);
}

export function runOnce(buffers: readonly Operand[], write: () => void, complex = false, complexWeights = false): void {
  runAndKeep(buffers, write, complex, complexWeights).release();
}

/** A plan that is written during its first run. It must be released. */
export class LazyPlan {
  private plan: Plan | undefined = undefined;

  constructor(
    private readonly write: () => void,
    private readonly complex = false,
  ) {}

  run(buffers: readonly Operand[]): void {
    if (this.plan) this.plan.run(buffers);
    else this.plan = runAndKeep(buffers, this.write, this.complex);
  }

  release(): void {
    this.plan?.release();
    this.plan = undefined;
  }
}

/** Which array each buffer slot of a contraction's plan means. */
export const Slot = {
  result: 0,
  ket: 1,
  bra: 2,
  /** The environment on the side of a wavefunction's rows, and that on the side of its columns. */
  rowOperators: 3,
  columnOperators: 4,
  /** Sums of stored operators, and the weights that they are formed with. */
  mixed: 5,
  weights: 6,
  /** At a fork of a tree, the rows have two environments. */
  secondRowOperators: 7,
  /** The same blocks as `ket` and `result`, each transposed in its place. */
  transposedKet: 8,
  transposedResult: 9,
  /** What one plan makes and the next adds to the result. */
  parts: 10,
} as const;

export type SlotContents = Partial<Record<keyof typeof Slot, Operand>>;

const SLOT_NAMES = Object.keys(Slot) as (keyof typeof Slot)[];
const [NO_SINGLES, NO_DOUBLES] = [new Float32Array(0), new Float64Array(0)];

/** The list that a plan runs on, in the order of `Slot`. Unused slots get an empty array of the others' precision. */
export function buffersOf(contents: SlotContents): Operand[] {
  const given = SLOT_NAMES.map((name) => contents[name]);
  const none = precisionOf(given.find(Boolean) ?? NO_DOUBLES) === "single" ? NO_SINGLES : NO_DOUBLES;
  return given.map((operand) => operand ?? none);
}
