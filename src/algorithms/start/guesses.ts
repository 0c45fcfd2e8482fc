/** The states that a search begins with: a selected CI, a given determinant, or a random state. */
import { occupationsFromText } from "../../integrals/occupations.js";
import { fragments } from "../../integrals/ordering/fiedler.js";
import { exchangeWeights } from "../../integrals/ordering/weights.js";
import { selectedCi } from "../../integrals/selected-ci/index.js";
import { timed } from "../../kernel/index.js";
import { seededRandom } from "../../solvers/random.js";
import { compressExpansion, type DeterminantExpansion, expansionInOrder } from "../../states/guess.js";
import type { SavedState } from "../../states/saved-state.js";
import { saveRoots } from "../../states/saving.js";
import { randomChain } from "../../states/tree/random.js";
import { irrepOf, particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";
import { type AnyProblem, chainIn, isComplex, type ModelProblem, type Problem } from "../dmrg/problem.js";
import type { DmrgSettings } from "../dmrg/types.js";
import { firstBondDim, type Order } from "./trial.js";

export const GUESSING = "making the first guess";

/** Up to here a run with room for the exact state starts at that size, which is cheaper than a search. */
export const SMALL_EXACT_BOND_DIM = 500;
/** So many further roots are carried along until it is clear that none, of another hidden symmetry, is lower. */
export const EXTRA_ROOTS = 2;
/** A selected CI of this size costs about as much as a round of trial sweeps. */
const DETERMINANTS = 2000;
/** So many determinants for each root show its character. They are enough where the bonds have room for the exact state. */
const FEWEST_DETERMINANTS = 50;
/** A random part of this weight gives every sector and hidden symmetry a share, and displaces only the lightest determinants. */
const RANDOM_WEIGHT = 1e-4;

export interface GuessRequest {
  readonly target: Sector;
  readonly wanted: number;
  readonly order: Order;
  readonly bondDim: number;
}

/** Whether the job's guess is to be swept just as it is, since a schedule says how, or since its own minimum is wanted. */
export function isHeld({ guess, schedule, symmetry }: DmrgSettings): boolean {
  if (guess.kind === "auto") return false;
  return schedule !== undefined || symmetry === "projected" || (guess.kind === "occupations" && guess.isHeld === true);
}

/**
 * Whether a model's search is for its lowest root alone. A search among many roots of a long chain, whose guesses are all
 * random, would cost many times as much as optimising them on the manifold.
 */
export function searchesOneRoot({ excited, guess }: DmrgSettings, wanted: number): boolean {
  return excited === "riemannian" && wanted > 1 && guess.kind !== "states";
}

/**
 * Whether sweeps reach the exact roots from any guess, as they do on a chain whose bonds can hold them. Distant fragments
 * are the exception, since no sweep lets electrons or spin pass between those.
 */
export function needsNoSearch(problem: AnyProblem, order: Order, target: Sector, wanted: number): boolean {
  const { settings } = problem;
  if ("model" in problem || settings.tree || settings.discardedWeight > 0) return false;
  return (
    chainIn(problem, order, target).exactBondDim(wanted) <= Math.min(firstBondDim(settings), SMALL_EXACT_BOND_DIM) &&
    fragments(exchangeWeights(problem.integrals), order).length === 1
  );
}

/** The job's own guess, with at least the wanted roots. For `auto` it is a selected CI, which also brings some extra roots. */
export function firstGuess(problem: AnyProblem, request: GuessRequest, isExact = false): SavedState[] {
  const { guess } = problem.settings;
  if (guess.kind === "random") return randomGuess(problem, request, 0);
  if ("model" in problem) return fromDeterminants(problem, request) ?? randomGuess(problem, request, 0);
  const expansion =
    guess.kind === "occupations"
      ? { count: 1, occupations: occupationsFromText(guess.occupations), coefficients: [Float64Array.of(1)] }
      : timed("guess", () => selected(problem, request, isExact));
  return compressed(problem, expansion, request);
}

/** Each root is one determinant. Undefined for a lattice model, which has none to offer. */
function fromDeterminants(problem: ModelProblem, request: GuessRequest): SavedState[] | undefined {
  const found = problem.model.determinants?.(request.target, request.wanted) ?? [];
  if (found.length === 0) return undefined;
  const occupations = Uint8Array.from(found.flatMap((each) => [...each]));
  const coefficients = found.map((_, root) => Float64Array.from(found, (_, i) => Number(i === root)));
  return compressed(problem, { count: found.length, occupations, coefficients }, request);
}

/** Unlike a determinant, a random state has a share in every hidden symmetry. `index` tells several apart. */
export function randomGuess(
  problem: AnyProblem,
  { target, wanted, order, bondDim }: GuessRequest,
  index: number,
): SavedState[] {
  const random = seededRandom(problem.settings.seed, index);
  const state = randomChain(chainIn(problem, order, target), { bondDim, roots: wanted, random });
  return saveRoots(isComplex(problem) ? state.asComplex() : state, order);
}

/** The size of the selected CI for so many roots in a sector of so many states. */
export function determinantsFor(states: number, wanted: number, isExact: boolean): number {
  const affordable = isExact ? 0 : Math.min(DETERMINANTS, Math.ceil(states / FEWEST_DETERMINANTS));
  return Math.max(FEWEST_DETERMINANTS * wanted, affordable);
}

function selected(problem: Problem, { target, wanted, order }: GuessRequest, isExact: boolean): DeterminantExpansion {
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
  problem: AnyProblem,
  expansion: DeterminantExpansion,
  { target, wanted, order, bondDim }: GuessRequest,
): SavedState[] {
  const { count, coefficients } = expansion;
  const empty = Array.from({ length: wanted - coefficients.length }, () => new Float64Array(count));
  const placed = expansionInOrder({ ...expansion, coefficients: [...coefficients, ...empty] }, order);
  const options = { bondDim, randomWeight: RANDOM_WEIGHT, random: seededRandom(problem.settings.seed) };
  const state = timed("guess", () => compressExpansion(chainIn(problem, order, target), placed, options));
  return saveRoots(isComplex(problem) ? state.asComplex() : state, order);
}
