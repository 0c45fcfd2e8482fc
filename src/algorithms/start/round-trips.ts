/**
 * Leaves the minima that no change of two sites can leave. A particle is taken out where that costs least and put back
 * where it gains most, or the spin is raised and lowered again: a round trip through a neighbouring sector.
 */
import { frontierLevels } from "../../integrals/mean-field.js";
import { elementaryCharges, sumOverSites } from "../../operators/excitation.js";
import type { Journal } from "../../runtime/journal.js";
import { seededRandom } from "../../solvers/random.js";
import { Chain } from "../../states/chain.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveRoots } from "../../states/saving.js";
import { irrepOf, particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";
import { sketched } from "../compress.js";
import type { AnyProblem } from "../dmrg/problem.js";
import { during, type Work } from "../progress.js";
import { distinctFrom, isClearlyLower, isContender, lowestOf, type Root, rootsOf } from "./compare.js";
import { MOST_TRIAL_SWEEPS, oneRdmOf, relax, sweptOnce, type Trial, trialBondDim } from "./trial.js";

/**
 * In hartree. An electron that crosses a gap of the Fock matrix regains the attraction to its hole, which is less than this
 * from 3.5 Å on. Sweeps make nearer moves themselves.
 */
const WIDEST_GAP = 0.15;

const MOVING = "moving a particle or a spin";

/** Checkpoints store this. */
export interface RoundTrips {
  /** The lowest states that were found. */
  readonly leader: Trial;
  /** The other states that were met and may yet come out lower. */
  readonly met: readonly Root[];
  /** How many trips have led to a lower state. */
  readonly moves: number;
}

/** Makes round trips until none leads lower. Each that does puts one site right, so there are no more than sites. */
export async function* makeRoundTrips(problem: AnyProblem, from: Trial, journal: Journal): Work<RoundTrips> {
  const bondDim = trialBondDim(from.roots.length);
  let [leader, met, moves] = [from, new Array<Root>(), 0];
  let sectors = yield* during(MOVING, neighbouringSectors(problem, leader));
  for (let attempt = 0, failed = 0; failed < sectors.length && moves < from.roots[0].order.length; attempt++) {
    // A trip that has succeeded is made again.
    const via = sectors[(attempt - moves) % sectors.length];
    const before = leader;
    const found = yield* journal.once(`trip ${attempt}`, () =>
      during(MOVING, roundTrip(problem, before, via, attempt)),
    );
    for (const trial of found) leader = yield* during(MOVING, lowestOf(problem, leader, trial, bondDim));
    met = [...met, ...[before, ...found].flatMap(rootsOf)].filter(({ energy }) => isContender(leader, energy));
    if (isClearlyLower(leader, before)) {
      [moves, failed] = [moves + 1, 0];
      sectors = yield* during(MOVING, neighbouringSectors(problem, leader));
    } else failed++;
  }
  return { leader, met, moves };
}

/** Gives the trial that the trip leads to, or none if it only leads back to the states that it began with. */
async function* roundTrip(
  problem: AnyProblem,
  from: Trial,
  via: Sector,
  attempt: number,
): AsyncGenerator<unknown, Trial[]> {
  const { length: wanted } = from.roots;
  const common = { bondDim: trialBondDim(wanted), inPairs: false, sweeps: 1, attempt };
  const away = yield* excited(problem, from.roots[0], { ...common, target: via, wanted: 1 });
  const { target } = restoreState(from.roots[0]).chain;
  const back = away && (yield* excited(problem, away.roots[0], { ...common, target, wanted }));
  if (back === undefined || (yield* distinctFrom(rootsOf(from), rootsOf(back), 1)).length === 0) return [];
  return [yield* relax(problem, back, common.bondDim, MOST_TRIAL_SWEEPS)];
}

/**
 * The sectors to pass through: one with the same particles, one with fewer and one with more. Each has the highest spin,
 * which Hund's rule makes the simplest. Several roots also go through the lowest. A molecule's frontier orbitals give the irreps.
 */
async function* neighbouringSectors(problem: AnyProblem, trial: Trial): AsyncGenerator<unknown, Sector[]> {
  const { roots } = trial;
  const { symmetry, sites, target } = restoreState(roots[0]).chain;
  let charges = [...new Set(sites.flatMap((site) => elementaryCharges(symmetry, site)))];
  if ("integrals" in problem) {
    const { hole, particle } = frontierLevels(problem.integrals, yield* oneRdmOf(trial));
    if (!hole || !particle || particle.energy - hole.energy > WIDEST_GAP) return [];
    charges = charges.filter((charge) => irrepOf(charge) === [hole.irrep, 0, particle.irrep][1 + particlesOf(charge)]);
  }
  return [0, -1, 1].flatMap((particles) => {
    const reached = charges
      .filter((charge) => particlesOf(charge) === particles)
      .flatMap((charge) => symmetry.fuse(target, charge));
    const possible = [...new Set(reached)]
      .filter((sector) => sector !== target && new Chain(symmetry, sites, sector).states > 1)
      .sort((a, b) => twiceSpinOf(b) - twiceSpinOf(a));
    return possible.slice(0, particles === 0 && roots.length > 1 ? 2 : 1);
  });
}

interface Excitation {
  readonly target: Sector;
  readonly wanted: number;
  readonly bondDim: number;
  /** Whether two sites may act at once, as it takes to move an electron to another orbital. */
  readonly inPairs: boolean;
  /** The most sweeps that relax the result. */
  readonly sweeps: number;
  /** Tells apart the random operators of one run. */
  readonly attempt: number;
}

/**
 * Leads from a state to the lowest ones of a neighbouring sector, wherever the extra particle or spin belongs.
 * Σ_i O_i |ψ⟩ has the excitation on every site at once. A sweep keeps it in the bases as a last root that is never
 * optimised, so that each window can compare the excitation there with the best one so far, however far back that lies.
 * It gives undefined if the operators do not lead to the target.
 */
export async function* excited(
  problem: AnyProblem,
  from: SavedState,
  { target, wanted, bondDim, inPairs, sweeps, attempt }: Excitation,
): AsyncGenerator<unknown, Trial | undefined> {
  const ket = restoreState(from);
  const { symmetry, sites } = ket.chain;
  const chain = new Chain(symmetry, sites, target);
  if (chain.states < wanted) return undefined;
  const [charge] = symmetry.fuse(target, symmetry.conjugate(ket.chain.target));
  const random = seededRandom(problem.settings.seed, attempt, target);
  const mpo = sumOverSites(symmetry, sites, charge, inPairs && particlesOf(charge) === 0, () => random());
  const spread = yield* sketched(mpo, ket, chain, 2 * bondDim);
  if (spread === undefined) return undefined;
  const copies = new Array<SavedState>(wanted + 1).fill(saveRoots(spread, from.order)[0]);
  const roots = yield* sweptOnce(problem, copies, bondDim, { holdsLast: true });
  return yield* relax(problem, { roots: roots.slice(0, wanted) }, bondDim, sweeps);
}
