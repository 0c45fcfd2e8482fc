/**
 * Finds the projector on the leading states of a density matrix by products alone (Ganahl et al., PRX Quantum 4, 010317,
 * appendix B). Both X² and 2X − X² keep the order of the occupations and drive them to 0 or 1. The first lowers the
 * trace and the second raises it, so choosing between them steers X to the wanted rank, with no search for a threshold.
 */
import type { Block } from "./batch.js";
import type { Occupations, Polynomial } from "./occupations.js";

/** Blocks that compete for `wanted` states, with one threshold. */
export interface Pool {
  readonly blocks: readonly Block[];
  readonly wanted: number;
}

const LOWER: Polynomial = [0, 1];
const RAISE: Polynomial = [2, -1];
/**
 * With α > 1, 1 − (1 − α X)² raises small occupations α times as fast. It mixes up the order of those that end above
 * 1 − (1 − α)², which is harmless while all of them will be kept. The first α that passes this test is taken.
 */
const STRETCHES = [1.8, 1.5, 1.25];
/** A block with less impurity is a projector. It lies well above the rounding of the traces, and the basis squares it. */
const PURE = 1e-9;
/** A gap takes about three steps to double, and none is below 2⁻⁶⁰, so a purification needs about 250 steps at most. */
const MOST_STEPS = 1000;
/** Where the allowed weight is within rounding of what some count loses, no step can decide between that and the next. */
const MOST_COUNTING_STEPS = 300;
/** A negative occupation has grown to at most about this, in terms of its first slope, by the time that it shows. */
const UNSEEN_GROWTH = 64;
/** A matrix that needs a larger shift is no density matrix. */
const LARGEST_SHIFT = 0.05;

/** A pool in the course of one attempt. */
class Course {
  /** What is added to X at the start. It changes neither the eigenvectors nor their order. */
  shift = 0;
  /** The blocks that are not yet projectors. */
  open: readonly Block[];
  /** The factor by which the first, rising steps have multiplied the smallest occupations. */
  private growth = 1;
  private isRising = true;

  constructor(readonly blocks: readonly Block[]) {
    this.open = blocks;
  }

  move(polynomial: Polynomial): [readonly Block[], Polynomial] {
    this.isRising &&= polynomial !== LOWER;
    if (this.isRising) this.growth *= polynomial[0];
    return [this.open, polynomial];
  }

  /** Noise in single precision leaves ρ with negative eigenvalues above the floor, which run away if the cut lies below them. */
  hasRunAway(occupations: Occupations): boolean {
    return this.open.some((block) => !(occupations.impurity(block) > -1));
  }

  /** The same pool, shifted above the negative eigenvalue that has shown. */
  shifted(): Course {
    const course = new Course(this.blocks);
    course.shift = Math.max(4 * this.shift, Math.min(LARGEST_SHIFT / 4, UNSEEN_GROWTH / this.growth));
    if (course.shift > LARGEST_SHIFT) throw new Error("Purification has met a density matrix that is not positive.");
    return course;
  }
}

export function isPure(occupations: Occupations, block: Block): boolean {
  return Math.abs(occupations.impurity(block)) <= PURE;
}

function sumOver(blocks: readonly Block[], term: (block: Block) => number): number {
  return blocks.reduce((sum, block) => sum + term(block), 0);
}

/**
 * Makes X the projector on the wanted states of each pool. A block counts for no more than its limit, by sector. One whose
 * trace ends above that would have kept more, and is left unfinished.
 */
export function purify(occupations: Occupations, pools: readonly Pool[], limits: ArrayLike<number>): void {
  let pending = pools.map(({ blocks, wanted }) => ({ course: new Course(blocks), wanted }));
  while (pending.length > 0) {
    let running = pending;
    occupations.start(running.map(({ course }) => course));
    pending = [];
    for (let step = 0; running.length > 0; step++) {
      if (step === MOST_STEPS) throw new Error("Purification has not converged.");
      const moves: [readonly Block[], Polynomial][] = [];
      const unfinished: typeof running = [];
      for (const { course, wanted } of running) {
        if (course.hasRunAway(occupations)) {
          pending.push({ course: course.shifted(), wanted });
          continue;
        }
        const polynomial = nextPolynomial(occupations, course, wanted, limits);
        if (polynomial === undefined) continue;
        moves.push(course.move(polynomial));
        unfinished.push({ course, wanted });
      }
      running = unfinished;
      if (moves.length > 0) occupations.step(moves);
    }
  }
}

/** Closes the blocks that have become projectors. Gives undefined once the pool is finished. */
function nextPolynomial(occupations: Occupations, course: Course, wanted: number, limits: ArrayLike<number>) {
  const limited = (count: (block: Block) => number): number =>
    sumOver(course.blocks, (block) => Math.min(limits[block.sector], count(block)));
  const excess = limited((block) => occupations.count(block)) - wanted;
  // Only with the right trace is the cut away from 0 and 1. Before that, a light block merely looks pure.
  if (Math.abs(excess) < 0.5) {
    course.open = course.open.filter((block) => !isPure(occupations, block));
    if (course.open.every((block) => occupations.count(block) >= limits[block.sector])) return undefined;
  }
  if (excess > 0) return LOWER;
  for (const stretch of excess < -0.5 ? STRETCHES : []) {
    const [linear, quadratic] = [2 * stretch, -(stretch ** 2)];
    // No more occupations can lie above a value than the trace over that value.
    const mixed = (block: Block): number =>
      occupations.count(block) - (quadratic * occupations.impurity(block)) / (linear + quadratic);
    if (limited(mixed) < wanted) return [linear, quadratic] as const;
  }
  return RAISE;
}

/**
 * The fewest states, up to `most`, that leave out no more than this weight. The steps steer the loss of Y = 2X − X² to that
 * weight, which makes every occupation 0 or 1 but that of the last state needed. The loss of X itself would not do: each
 * X² doubles the rounding error of an occupation of 1, which enters tr ρ (1 − Y) only in second order.
 */
export function statesNeeded(occupations: Occupations, blocks: readonly Block[], weight: number, most: number): number {
  let course = new Course(blocks);
  occupations.start([course]);
  let [tooFew, enough] = [0, most];
  for (let step = 0; step < MOST_COUNTING_STEPS && tooFew + 1 < enough; step++) {
    const count = sumOver(blocks, (block) => occupations.count(block));
    const impurity = sumOver(blocks, (block) => occupations.impurity(block));
    const fraction = count - Math.floor(count);
    const hasOnePartlyFilled = Math.abs(impurity - fraction * (1 - fraction)) < PURE;
    const isEnough = occupations.lostWeight(blocks) <= weight;
    // The leading tr Y states lose no more than Y does. If only one state is partly filled, those before it lose no less.
    if (isEnough) enough = Math.min(enough, Math.max(1, Math.ceil(count + impurity - PURE)));
    else if (hasOnePartlyFilled) tooFew = Math.max(tooFew, Math.floor(count + PURE));
    occupations.step([course.move(isEnough ? LOWER : RAISE)]);
    if (!course.hasRunAway(occupations)) continue;
    course = course.shifted();
    occupations.start([course]);
    [tooFew, enough, step] = [0, most, 0];
  }
  return enough;
}
