/** The lowest eigenpairs of a symmetric or Hermitian operator, perhaps with a metric (Davidson, J. Comput. Phys. 17, 87). */
import { allocate, copy, divideByShifted, dot, release, selectedDevice } from "../kernel/index.js";
import type { RitzPair } from "./metric.js";
import type { PreconditionedOperator } from "./operator.js";
import { fillRandom, type Random } from "./random.js";
import { Subspace } from "./subspace.js";

export interface DavidsonSettings {
  /** The norm of H x − θ x at which a root has converged. */
  readonly residual: number;
  readonly mostProducts: number;
  /** So many of the highest roots are improved only while they might yet fall below one of the others. */
  readonly spareRoots?: number;
  /** Whether a step that is expected to reach `residual` may be the last without a check, where that saves half its cost. */
  readonly trustsLastStep?: boolean | undefined;
  /** Replaces guesses that are zero or depend on one another. */
  readonly random: Random;
}

export interface Eigenvalues {
  /** Ascending. Fewer than the guesses if the space is that small. */
  readonly values: number[];
  readonly products: number;
  readonly converged: boolean;
  /** By root: how far it lies below its guess, and to second order what its residual r still holds, Σ r² / (H_ii − θ). */
  readonly gains?: readonly number[];
}

/** The subspace restarts at this many vectors, and three more for each further root. */
export const SUBSPACE_LIMIT = 12;

/** About this share of the residual is left after a step: three steps gain a factor of ten or twenty. */
const RESIDUAL_LEFT = 0.4;

/** Second order with the diagonal alone misses the slow directions, so a root may gain several times what it predicts. */
const MOST_GAIN_PER_REMAINDER = 4;

/** Keeps the preconditioner positive and bounded; in the operator's units. */
const SMALLEST_DENOMINATOR = 1e-3;
/** The same for a metric's diagonal, which is at most 1. */
const SMALLEST_WEIGHT = 0.03;

/** The error of a product in single precision, over the operator's largest diagonal element. */
const SINGLE_ROUND_OFF = 4 * 2 ** -24;
/** The share of the residual that the round-off of one product may have. */
const ROUND_OFF_SHARE = 0.1;

/** The guesses are overwritten by the eigenvectors; any beyond the size of the space become zero. */
export function davidson(
  operator: PreconditionedOperator,
  guesses: readonly Float64Array[],
  settings: DavidsonSettings,
): Eigenvalues {
  const { metric } = operator;
  let roots = Math.min(guesses.length, operator.complex ? operator.size / 2 : operator.size);
  const subspace = new Subspace(operator);
  const [work, correction] = [subspace.newVector(), subspace.newVector()];
  const onDevice: Float64Array[] = [];
  /** A device gets a copy of each diagonal, once for the whole solve. */
  const beside = (array: Float64Array): Float64Array => {
    if (!operator.takesDeviceVectors || !selectedDevice()) return array;
    onDevice.push(subspace.newVector());
    copy(onDevice[onDevice.length - 1], array);
    return onDevice[onDevice.length - 1];
  };
  const extendBy = (fill: (direction: Float64Array) => void): void => {
    const direction = allocate(operator.size);
    fill(direction);
    subspace.extend(direction);
    release(direction);
  };
  const valueOf = ({ value, weights }: RitzPair): number => value - (metric?.penalty ?? 0) * dot(weights, weights);
  try {
    for (const guess of guesses) subspace.extend(guess);
    while (subspace.size < roots) extendBy((direction) => fillRandom(direction, settings.random));
    // A random direction that adds no root shows that the metric has no more.
    for (let rank = metric ? subspace.ritzPairs().length : roots; rank < roots; rank++) {
      extendBy((direction) => fillRandom(direction, settings.random));
      if (subspace.ritzPairs().length === rank) roots = rank;
    }
    if (roots === 0) throw new Error("The state has lost all its weight in the target spin.");

    const guessed = subspace.ritzPairs().map(valueOf);

    // No diagonal element lies below the lowest eigenvalue, so one below the guess shows a better direction.
    const diagonal = operator.diagonal();
    const lowest = indexOfMinimum(diagonal);
    if (diagonal[lowest] < subspace.ritzPairs()[0].value - settings.residual)
      extendBy((direction) => (direction.fill(0)[lowest] = 1));
    const [denominators, weights] = [beside(diagonal), metric && beside(metric.diagonal())];

    const trustsLastStep = settings.trustsLastStep && guesses.length === 1 && !metric && operator.expectation?.isCheap;
    const scale = operator.applyRoughly ? diagonal.reduce((most, each) => Math.max(most, Math.abs(each)), 0) : 0;
    const wanted = Math.max(1, guesses.length - (settings.spareRoots ?? 0));
    /** What the residual in `work` still holds, to second order. */
    const remainder = (value: number): number => {
      divideByShifted(correction, work, denominators, Math.min(value, diagonal[lowest]), SMALLEST_DENOMINATOR);
      return Math.abs(dot(work, correction));
    };
    const mayFallTo = (bar: number, value: number): boolean => value - MOST_GAIN_PER_REMAINDER * remainder(value) < bar;
    let root = 0;
    let settled = 0;
    let pairs = subspace.ritzPairs();
    while (settled < roots && subspace.products < settings.mostProducts) {
      subspace.residual(pairs[root], work);
      const norm = Math.sqrt(dot(work, work));
      if (norm > settings.residual && (root < wanted || mayFallTo(pairs[wanted - 1].value, pairs[root].value))) {
        if (subspace.size >= SUBSPACE_LIMIT + 3 * (roots - 1)) {
          subspace.restart(pairs.slice(0, roots + 2));
          pairs = subspace.ritzPairs();
        }
        const shift = root === 0 ? Math.min(pairs[0].value, diagonal[lowest]) : pairs[root].value;
        divideByShifted(work, work, denominators, shift, SMALLEST_DENOMINATOR);
        if (weights) divideByShifted(work, work, weights, 0, SMALLEST_WEIGHT);
        const converged = RESIDUAL_LEFT * norm <= settings.residual;
        const isLast = converged || subspace.products + 1 === settings.mostProducts;
        if (trustsLastStep && isLast && subspace.extend(work, { expectation: operator.expectation })) {
          const [last] = subspace.ritzPairs();
          subspace.vector(last, guesses[0]);
          const gain = guessed[0] - last.value + RESIDUAL_LEFT ** 2 * (pairs[0].value - last.value);
          return { values: [last.value], products: subspace.products, converged, gains: [Math.max(0, gain)] };
        }
        // A correction enters the root with a weight of at most its residual over the gap, and so does its image's error.
        const error = SINGLE_ROUND_OFF * scale * Math.min(1, norm / SMALLEST_DENOMINATOR);
        let extended = subspace.extend(work, { roughly: !metric && error <= ROUND_OFF_SHARE * settings.residual });
        if (!extended) {
          // With an exact preconditioner the correction is the vector itself; the residual is still new.
          subspace.residual(pairs[root], work);
          extended = subspace.extend(work);
        }
        pairs = subspace.ritzPairs();
        settled = extended ? 0 : settled + 1;
      } else settled++;
      root = (root + 1) % roots;
    }

    guesses.forEach((guess, i) => (i < roots ? subspace.vector(pairs[i], guess) : guess.fill(0)));
    const values = pairs.slice(0, roots).map(valueOf);
    const gains = values.map((value, i) => {
      subspace.residual(pairs[i], work);
      return Math.max(0, guessed[i] - value) + remainder(value);
    });
    return { values, products: subspace.products, converged: settled === roots, gains };
  } finally {
    subspace.release();
    [work, correction, ...onDevice].forEach(release);
  }
}

function indexOfMinimum(values: Float64Array): number {
  let best = 0;
  for (let i = 1, least = values[0]; i < values.length; i++) if (values[i] < least) least = values[(best = i)];
  return best;
}
