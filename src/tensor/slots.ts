import { type Operand, precisionOf } from "../kernel/index.js";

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
} as const;

export type SlotContents = Partial<Record<keyof typeof Slot, Operand>>;

const NAMES = Object.keys(Slot) as (keyof typeof Slot)[];
const [NO_SINGLES, NO_DOUBLES] = [new Float32Array(0), new Float64Array(0)];

/** The list that a plan runs on. Unused slots get an empty array of the result's precision. */
export function buffersOf(contents: SlotContents): Operand[] {
  const none = precisionOf(Object.values(contents)[0]) === "single" ? NO_SINGLES : NO_DOUBLES;
  return NAMES.map((name) => contents[name] ?? none);
}
