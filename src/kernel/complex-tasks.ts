/** Writes the tasks of a complex plan as real ones. */
import { THIRD_SCRATCH } from "./task-format.js";
import { type ImaginaryOffsets, RealOrImaginaryView, View } from "./view.js";

/** The sizes, the factor and the mode of a task, as `PlanBuilder.multiply` takes them. */
export type Shape = [m: number, n: number, k: number, count: number, alpha: number, accumulate: boolean];

export interface RealTasks {
  multiply(c: View, a: View, b: View, ...shape: Shape): void;
  add(c: View, a: View, m: number, n: number, count: number, alpha: number, accumulate: boolean): void;
  zero(c: View, m: number, n: number, count: number): void;
}

/** Adding one element to another takes about as long as so many flops of a product. */
const FLOPS_PER_ADDITION = 12;
/** The sums of one product stay in the second-level cache if they have at most so many elements. */
const CACHED_SUMS = 8 * 1024;
/** Each thread holds the sums of one matrix at least, so larger matrices than this are multiplied in the plain way. */
const LARGEST_SUMS = 2 ** 20;

const partsOfOperand = (): RealOrImaginaryView[] => [new RealOrImaginaryView(), new RealOrImaginaryView()];
const [C, A, B] = [partsOfOperand(), partsOfOperand(), partsOfOperand()];
const [sum, common, source, target] = [new View(), new View(), new View(), new View()];

/** A complex product, or with no `b` a complex sum. */
export function writeComplexTask(
  real: RealTasks,
  offsets: ImaginaryOffsets,
  c: View,
  a: View,
  b: View | undefined,
  ...[m, n, k, count, alpha, accumulate]: Shape
): void {
  for (let part = 0; part < 2; part++) {
    C[part].of(c, part, offsets);
    A[part].of(a, part, offsets);
    if (b) B[part].of(b, part, offsets);
  }
  if (b && A[0].sign * A[1].sign * B[0].sign * B[1].sign !== 0) {
    if (inThreeProducts(real, m, n, k, count, alpha, accumulate)) return;
  }
  for (let part = 0; part < 2; part++) {
    let written = accumulate;
    for (let ofB = 0; ofB < (b ? 2 : 1); ofB++) {
      const first = A[part ^ ofB];
      const sign = first.sign * (b ? B[ofB].sign : 1) * (ofB > part ? -1 : 1);
      if (sign === 0) continue;
      if (b) real.multiply(C[part], first, B[ofB], m, n, k, count, sign * alpha, written);
      else real.add(C[part], first, m, n, count, sign * alpha, written);
      written = true;
    }
    if (!written) real.zero(C[part], m, n, c.stack === 0 ? 1 : count);
  }
}

/**
 * Gauss's form of a complex product, if its sums cost less than the fourth product would. With P = (X′ + X″) Y′, the
 * real part of X Y is P − X″ (Y′ + Y″), and the imaginary part P + X′ (Y″ − Y′). Y is the smaller operand, on either side.
 */
function inThreeProducts(real: RealTasks, ...[m, n, k, count, alpha, accumulate]: Shape): boolean {
  const copies = ({ stack }: View, of: number): number => (stack === 0 ? 1 : of);
  const [ofA, ofB, ofC] = [copies(A[0], count) * m * k, copies(B[0], count) * k * n, copies(C[0], count) * m * n];
  const additions = 2 * (ofA + ofB + Math.min(ofA, ofB)) + (accumulate ? 2 : 1) * ofC;
  if (2 * m * n * k * count <= FLOPS_PER_ADDITION * additions) return false;
  const largest = Math.max(m * k, k * n, m * n);
  if (largest > LARGEST_SUMS) return false;

  const stacked = Math.max(A[0].stack && m * k, B[0].stack && k * n, C[0].stack && m * n, 1);
  const batch = Math.ceil(count / Math.ceil(count / Math.max(1, Math.floor(CACHED_SUMS / stacked))));
  const [X, Y] = ofA >= ofB ? [A, B] : [B, A];
  for (let first = 0; first < count; first += batch) {
    const some = Math.min(batch, count - first);
    const adds = accumulate || (first > 0 && C[0].stack === 0);
    /** into (+)= factor · (part of one operand) · (other′ + other″), with `realFactor` on other′. */
    const product = (
      into: View,
      part: RealOrImaginaryView,
      other: typeof A,
      realFactor: number,
      factor: number,
      keeps: boolean,
    ): void => {
      const isLeft = other === A;
      addParts(real, other, realFactor, isLeft ? m : k, isLeft ? k : n, first, some);
      moved(source, part, first);
      real.multiply(
        into,
        isLeft ? sum : source,
        isLeft ? source : sum,
        m,
        n,
        k,
        some,
        factor * part.sign * alpha,
        keeps,
      );
    };
    if (adds) common.set(THIRD_SCRATCH, some * largest, n, 1, C[0].stack && m * n);
    else moved(common, C[0], first);
    product(common, Y[0], X, 1, 1, false);
    for (let part = adds ? 0 : 1; part < 2; part++)
      real.add(moved(target, C[part], first), common, m, n, copies(C[0], some), 1, adds);
    product(moved(target, C[0], first), X[1], Y, 1, -1, true);
    product(moved(target, C[1], first), X[0], Y, -1, 1, true);
  }
  return true;
}

/** Makes `sum` the matrices realFactor · M′ + M″, at the start of the scratch. They are transposed there if M is. */
function addParts(
  real: RealTasks,
  parts: readonly RealOrImaginaryView[],
  realFactor: number,
  rows: number,
  columns: number,
  first: number,
  some: number,
): void {
  const { row, column, stack } = parts[0];
  const [size, count] = [rows * columns, stack === 0 ? 1 : some];
  const isTransposed = column !== 1 && row === 1;
  const [height, width, pitch, step] = isTransposed ? [columns, rows, column, row] : [rows, columns, row, column];
  const isContiguous = step === 1 && pitch === width;
  parts.forEach((part, index) => {
    sum.set(THIRD_SCRATCH, 0, width, 1, size);
    source.set(part.buffer, part.offset + first * stack, pitch, step, stack);
    const factor = (index === 0 ? realFactor : 1) * part.sign;
    real.add(sum, source, isContiguous ? 1 : height, isContiguous ? size : width, count, factor, index > 0);
  });
  sum.set(THIRD_SCRATCH, 0, isTransposed ? 1 : columns, isTransposed ? rows : 1, stack && size);
}

/** The matrices of a stack from one of them on. */
function moved(view: View, { buffer, offset, row, column, stack }: View, first: number): View {
  return view.set(buffer, offset + first * stack, row, column, stack);
}
