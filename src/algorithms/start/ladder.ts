/**
 * A guess for coupled open shells, by way of the spin ladder. With all their spins parallel they are nearly one
 * determinant, which no sweep can miss. The spin is then lowered one unit at a time.
 */
import { symmetricEigen } from "../../kernel/index.js";
import { seededRandom } from "../../solvers/random.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreTree, saveRoots } from "../../states/saving.js";
import { withTarget } from "../../states/tree/random.js";
import { makeSector, type Sector } from "../../symmetry/sector.js";
import { type AnyProblem, chainIn } from "../dmrg/problem.js";
import { race } from "./compare.js";
import type { GuessRequest } from "./guesses.js";
import { excited } from "./round-trips.js";
import { MOST_TRIAL_SWEEPS, oneRdmOf, relax, ROUND, sweptOnce, type Trial } from "./trial.js";

/**
 * The sectors from the highest spin that a state's open shells allow down to its own. There are none for a model,
 * for a guess that the job gives, and where that spin is only one unit away, which a round trip covers.
 */
export async function* rungsAbove(problem: AnyProblem, trial: Trial): AsyncGenerator<unknown, Sector[]> {
  if ("model" in problem || problem.settings.guess.kind !== "auto") return [];
  const [{ electrons, twiceSpin, irrep, order }] = trial.roots;
  const [{ values }] = symmetricEigen([{ size: order.length, data: yield* oneRdmOf(trial) }]);
  const open = values.filter((occupation) => Math.round(occupation) === 1).length;
  const steps = Math.floor((open - twiceSpin) / 2);
  const rungs = Array.from({ length: steps + 1 }, (_, step) =>
    makeSector(electrons, twiceSpin + 2 * (steps - step), irrep),
  );
  return twiceSpin < 0 || steps < 2 || chainIn(problem, order, rungs[0]).states === 0 ? [] : rungs;
}

/** The guesses for the first rung race, and the winner comes down one unit of spin at a time. */
export async function* downTheLadder(
  problem: AnyProblem,
  guesses: readonly (readonly SavedState[])[],
  rungs: readonly Sector[],
  wanted: number,
  bondDim: number,
): AsyncGenerator<unknown, Trial | undefined> {
  const entrants: Trial[] = [];
  for (const roots of guesses) entrants.push(yield* relax(problem, { roots }, bondDim, ROUND));
  const [winner] = yield* race(entrants, (each) => relax(problem, each, bondDim, ROUND));
  let trial: Trial | undefined = yield* relax(problem, winner, bondDim, MOST_TRIAL_SWEEPS);
  for (let step = 1; trial && step < rungs.length; step++) {
    const isLast = step === rungs.length - 1;
    const next = { target: rungs[step], wanted: isLast ? wanted : 1, bondDim };
    trial = trial.roots[0].tree
      ? yield* loweredOnTree(problem, trial, next)
      : yield* excited(problem, trial.roots[0], { ...next, inPairs: false, sweeps: isLast ? ROUND : 1, attempt: step });
  }
  return trial;
}

/** The spin is turned at the root. Among parallel spins it gains by spreading out, so sweeps with noise carry it on from there. */
async function* loweredOnTree(
  problem: AnyProblem,
  { roots }: Trial,
  { target, wanted, bondDim }: Omit<GuessRequest, "order">,
): AsyncGenerator<unknown, Trial | undefined> {
  const [{ center, tree }] = roots;
  const route: number[] = [];
  for (let node = tree?.parents[center] ?? -1; node >= 0; node = tree?.parents[node] ?? -1) route.push(node);
  const atRoot = route.length > 0 ? yield* sweptOnce(problem, roots, bondDim, { route }) : roots;
  const lowered = withTarget(restoreTree(atRoot), target, wanted, seededRandom(problem.settings.seed, target));
  return lowered && (yield* relax(problem, { roots: saveRoots(lowered) }, bondDim, 1 + ROUND));
}
