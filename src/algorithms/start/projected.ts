/** The start of a spin-projected run. */
import type { Journal } from "../../runtime/journal.js";
import { spinWeight } from "../../states/recouple.js";
import type { Sector } from "../../symmetry/sector.js";
import type { AnyProblem } from "../dmrg/problem.js";
import { optimize } from "../dmrg/run.js";
import type { Start } from "../dmrg/types.js";
import { during, type Work } from "../progress.js";
import { firstGuess, type GuessRequest } from "./guesses.js";
import { firstBondDim, meanEnergy, MOST_TRIAL_SWEEPS, type Order, relax, type Trial, trialBondDim } from "./trial.js";

/** The least weight of the target spin in a start. The projector magnifies a state's errors by the inverse of this weight. */
const USABLE_WEIGHT = 1e-2;
const PROJECTING = "trying starts under the projector";

/** The same problem under plain U(1), if it is projected. */
export function unprojected<Kind extends AnyProblem>(problem: Kind): Kind {
  return problem.settings.symmetry === "projected"
    ? { ...problem, settings: { ...problem.settings, symmetry: "u1" } }
    : problem;
}

/**
 * A U(1) start breaks spin symmetry where that pays, but may have another spin altogether. A spin-adapted one has the
 * right spin, but fits a U(1) bond badly. The one that gets lower under the projector is taken.
 */
export async function* projectedStart(
  problem: AnyProblem,
  request: GuessRequest,
  broken: Start,
  journal: Journal,
): Work<Start> {
  const { wanted } = request;
  const bondDim = firstBondDim(problem.settings);
  // A whole U(1) run costs about one projected sweep, and leaves a local minimum more readily.
  const count = wanted === 1 ? 1 : Math.min(broken.roots.length, bondDim);
  const plain = unprojected(problem).settings;
  const settings = { ...plain, bondDim, schedule: undefined, tolerance: undefined, segments: 1 };
  const targeted = { weights: new Array<number>(count).fill(1 / count), lower: [] };
  const swept = yield* journal.once("unprojected", (inner) =>
    during(PROJECTING, optimize({ ...problem, settings }, targeted, broken, inner)),
  );
  const usable = [swept.map(({ state }) => state), broken.roots]
    .map((roots) => roots.filter((root) => spinWeight(root) > USABLE_WEIGHT))
    .find((roots) => roots.length >= wanted);

  const small = Math.min(request.bondDim, bondDim);
  const guess = firstGuess(problem, { ...request, order: broken.roots[0].order, bondDim: small });
  const adapted = yield* during(PROJECTING, relax(problem, { roots: guess }, small, 1, wanted));
  const other = usable && (yield* during(PROJECTING, relax(problem, { roots: usable }, bondDim, 1, wanted)));
  // The trial's truncation may have spoilt the U(1) state, so that goes on as it was.
  const isBetter = usable && other && meanEnergy(other, wanted) <= meanEnergy(adapted, wanted);
  return { roots: isBetter ? usable : adapted.roots, complete: false };
}

/**
 * A projected state with few states on a bond can discard nothing and still lie far too high, since its windows have no
 * room for what it lacks. A trial of the same spin shows that, and serves only the error estimate. Starts that are being
 * ranked have none.
 */
export async function* spinAdaptedTrial(
  problem: AnyProblem,
  target: Sector,
  wanted: number,
  order: Order,
): Work<Trial | undefined> {
  const { symmetry, guess } = problem.settings;
  const bondDim = trialBondDim(wanted);
  const isRanked = guess.kind === "occupations" && guess.isHeld === true;
  if (symmetry !== "projected" || problem.settings.bondDim >= bondDim || isRanked) return undefined;
  const settings = { ...problem.settings, symmetry: "su2", points: undefined, guess: { kind: "auto" } } as const;
  const adapted = { ...problem, settings };
  const roots = firstGuess(adapted, { target, wanted, order, bondDim }).slice(0, wanted);
  return yield* during(PROJECTING, relax(adapted, { roots }, bondDim, MOST_TRIAL_SWEEPS));
}
