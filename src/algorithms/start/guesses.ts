/** The states that a search begins with. */
import { occupationsFromText } from "../../integrals/occupations.js";
import { selectedCi } from "../../integrals/selected-ci/index.js";
import { timed } from "../../kernel/index.js";
import { compressExpansion, type DeterminantExpansion, expansionInOrder } from "../../states/guess.js";
import type { SavedState } from "../../states/saved-state.js";
import { saveRoots } from "../../states/saving.js";
import { randomChain } from "../../states/tree/random.js";
import { seededRandom } from "../../solvers/random.js";
import { irrepOf, particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";
import { type AnyProblem, chainIn, type Problem } from "../dmrg/problem.js";

/** So many further roots are carried along until it is clear that none, of another hidden symmetry, is lower. */
export const EXTRA_ROOTS = 2;
/** A selected CI of this size costs about as much as a round of trial sweeps. */
const DETERMINANTS = 2000;
/** For each root, these show its character. They are enough where the bonds have room for the exact state. */
const FEWEST_DETERMINANTS = 50;
/** Gives every sector and hidden symmetry a foothold, and displaces only the lightest determinants. */
const RANDOM_WEIGHT = 1e-4;

export interface Guessing {
  readonly target: Sector;
  readonly wanted: number;
  readonly order: readonly number[];
  readonly bondDim: number;
}

/** The job's own guess, with at least the wanted roots. For `auto` it is a selected CI, which also brings some extra roots. */
export function firstGuess(problem: AnyProblem, guessing: Guessing, isExact = false): SavedState[] {
  const { guess } = problem.settings;
  if ("model" in problem || guess.kind === "random") return randomGuess(problem, guessing, 0);
  const expansion =
    guess.kind === "occupations"
      ? { count: 1, occupations: occupationsFromText(guess.occupations), coefficients: [Float64Array.of(1)] }
      : timed("guess", () => selected(problem, guessing, isExact));
  return compressed(problem, expansion, guessing);
}

/** Unlike a determinant, it has a share in every hidden symmetry. `index` tells several apart. */
export function randomGuess(
  problem: AnyProblem,
  { target, wanted, order, bondDim }: Guessing,
  index: number,
): SavedState[] {
  const random = seededRandom(problem.settings.seed, index);
  return saveRoots(randomChain(chainIn(problem, order, target), { bondDim, roots: wanted, random }), order);
}

/** For so many roots in a sector of so many states. */
export function determinantsFor(states: number, wanted: number, isExact: boolean): number {
  const affordable = isExact ? 0 : Math.min(DETERMINANTS, Math.ceil(states / FEWEST_DETERMINANTS));
  return Math.max(FEWEST_DETERMINANTS * wanted, affordable);
}

function selected(problem: Problem, { target, wanted, order }: Guessing, isExact: boolean): DeterminantExpansion {
  const { states } = chainIn(problem, order, target);
  return selectedCi(problem.integrals, {
    electrons: particlesOf(target),
    twiceSpin: twiceSpinOf(target),
    irrep: irrepOf(target),
    determinants: determinantsFor(states, wanted, isExact),
    roots: isExact && wanted === 1 ? 1 : Math.min(wanted + EXTRA_ROOTS, states),
    spinAdapted: problem.settings.symmetry !== "u1",
  });
}

/** A root that has no determinants starts at random. */
function compressed(
  problem: Problem,
  expansion: DeterminantExpansion,
  { target, wanted, order, bondDim }: Guessing,
): SavedState[] {
  const { count, coefficients } = expansion;
  const empty = Array.from({ length: wanted - coefficients.length }, () => new Float64Array(count));
  const placed = expansionInOrder({ ...expansion, coefficients: [...coefficients, ...empty] }, order);
  const options = { bondDim, randomWeight: RANDOM_WEIGHT, random: seededRandom(problem.settings.seed) };
  return saveRoots(
    timed("guess", () => compressExpansion(chainIn(problem, order, target), placed, options)),
    order,
  );
}
