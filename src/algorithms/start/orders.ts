/** Chooses the order of the orbitals. Cost functions propose some, and a race decides, since no cost knows the energy. */
import { cutCost, leastCutOrder } from "../../integrals/ordering/cuts.js";
import { fiedlerOrder, fiedlerWithinIrreps } from "../../integrals/ordering/fiedler.js";
import { geneticOrder } from "../../integrals/ordering/genetic.js";
import { exchangeWeights, naturalOrder, type Weights } from "../../integrals/ordering/weights.js";
import { timed } from "../../kernel/index.js";
import type { Journal } from "../../runtime/journal.js";
import { disentangled, reordered } from "../../states/reorder.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreRoots, restoreState, saveRoots } from "../../states/saving.js";
import type { Sector } from "../../symmetry/sector.js";
import type { AnyProblem, Problem } from "../dmrg/problem.js";
import { resolution } from "../dmrg/schedule.js";
import { mutualInformation, orderByInformation } from "../observables/entropies.js";
import { EVERY_OPERATOR, measureMoments } from "../observables/orbital-moments.js";
import { during, type Work } from "../progress.js";
import { race } from "./compare.js";
import { needsNoSearch } from "./guesses.js";
import { cutDown, firstBondDim, meanEnergy, type Order, relax, ROUND, type Trial, trialBondDim } from "./trial.js";

/** At most so many orders enter the race, which then costs about a tenth of a run at bond dimension 500. */
const ENTRANTS = 4;
/** An order that costs this many times the least has won only at bond dimensions below that of the trials. */
const LARGEST_COST_RATIO = 1.5;

/** How strongly the Hamiltonian couples each pair of sites. */
export function closenessOf(problem: AnyProblem): Weights {
  if ("integrals" in problem) return exchangeWeights(problem.integrals);
  return problem.model.closeness();
}

/** Whether `auto` keeps the file's order, which it does if that needs no search. */
export function keepsFileOrder(problem: AnyProblem, target: Sector, wanted: number): boolean {
  return problem.settings.order === "auto" && needsNoSearch(problem, fileOrder(problem), target, wanted);
}

export function fileOrder(problem: AnyProblem): Order {
  return naturalOrder("model" in problem ? problem.model.lattice.length : problem.integrals.orbitals);
}

/** The orders that the Hamiltonian suggests and the settings leave open, the likeliest first. */
export function firstOrders(problem: AnyProblem): Order[] {
  const { order, seed, tree } = problem.settings;
  if ("model" in problem) {
    const weights = tree && closenessOf(problem);
    return [weights ? leastCutOrder(weights, fiedlerOrder(weights), seed) : problem.model.lattice.order];
  }
  if (typeof order !== "string") return [order];
  const natural = fileOrder(problem);
  if (order === "none") return [natural];
  const weights = closenessOf(problem);
  const fiedler = fiedlerOrder(weights);
  if (order === "fiedler" || order === "mutual_information") return [fiedler];
  const known = [natural, fiedler, fiedlerWithinIrreps(weights, problem.integrals.irreps)];
  const genetic = geneticOrder(weights, known, seed);
  if (order === "genetic") return [genetic];
  return distinct([alignedWith(leastCutOrder(weights, genetic, seed), natural), ...known, genetic]);
}

/** The mutual information of the orbitals in the file's order, summed over the roots. */
export async function* informationIn({ storage }: AnyProblem, roots: readonly SavedState[]): Work<Weights> {
  const sum = new Float64Array(roots[0].order.length ** 2);
  for (const root of roots) {
    const measuring = measureMoments(restoreState(root), root.order, EVERY_OPERATOR, storage);
    const information = mutualInformation(yield* during("measuring the mutual information", measuring));
    information.forEach((each, i) => (sum[i] += each));
  }
  return sum;
}

/** The same roots in another order, with room for twice the bond dimension on the way. */
export function inOrder(roots: readonly SavedState[], order: Order, bondDim: number): SavedState[] {
  const from = { state: restoreRoots(roots), order: roots[0].order };
  const { state } = timed("order", () => reordered(from, order, { bondDim: 2 * bondDim, discardedWeight: 0 }));
  return saveRoots(state, order);
}

/** Takes the leader to the order in which it gets lowest, at no more than the run's first bond dimension. */
export async function* inBestOrder(
  problem: AnyProblem,
  leader: Trial,
  known: readonly Order[],
  journal: Journal,
): Work<Trial> {
  const [own, largest] = [trialBondDim(leader.roots.length), firstBondDim(problem.settings)];
  const [isFree, present] = [problem.settings.order === "auto", leader.roots[0].order];
  // No order improves on a state that is exact.
  const isExact = isFree && largest >= own && resolution(leader.discardedWeight) === resolution(0);
  let orders = known;
  if ("integrals" in problem) {
    const largestRatio = largest < own ? Infinity : LARGEST_COST_RATIO;
    orders = isExact ? [present] : yield* cheapestOrders(problem, leader, known, largestRatio);
  }
  if ((isExact || !isFree) && orders[0].join() === present.join())
    return yield* during("cutting the state down", cutDown(problem, leader, largest));

  let laps = 0;
  const [winner] = yield* race(yield* entrantsIn(problem, leader, orders, journal), (trial, round) => {
    const bondDim = raceBondDim(own, largest, round);
    return journal.once(`lap ${laps++}`, () => during(tryingOrders(bondDim), relax(problem, trial, bondDim, ROUND)));
  });
  return winner;
}

/**
 * Orders rank differently at different bond dimensions, so their race is held as near to the run's `largest` as is cheap:
 * first at twice the trials' `own`, and then at up to a quarter of the run's.
 */
export function raceBondDim(own: number, largest: number, round: number): number {
  return Math.floor(Math.min(largest, Math.max(2 * own, Math.min(2 ** (round + 1) * own, largest / 4))));
}

const tryingOrders = (bondDim: number): string => `trying orbital orders at bond dimension ${bondDim}`;

/** The leader after a round in each order. Under `auto`, mirror images and an order from exchanges of neighbours join them. */
async function* entrantsIn(
  problem: AnyProblem,
  leader: Trial,
  orders: readonly Order[],
  journal: Journal,
): Work<Trial[]> {
  const [own, largest] = [trialBondDim(leader.roots.length), firstBondDim(problem.settings)];
  const bondDim = Math.max(own, raceBondDim(own, largest, 0));
  const activity = tryingOrders(Math.min(bondDim, largest));
  // Each entrant is cut down to the run's size for the race, but further ones are made from its uncut roots.
  const [uncut, entrants] = [new Array<readonly SavedState[]>(), new Array<Trial>()];
  async function* enter(roots: readonly SavedState[]): Work<void> {
    const [relaxed, cut] = yield* journal.once(`entrant ${entrants.length}`, async function* () {
      const trial = yield* during(activity, relax(problem, { roots }, bondDim, ROUND));
      return [trial, yield* during(activity, cutDown(problem, trial, largest))];
    });
    uncut.push(relaxed.roots);
    entrants.push(cut);
  }
  const best = (): readonly SavedState[] => {
    const energies = entrants.map((trial) => meanEnergy(trial));
    return uncut[energies.indexOf(Math.min(...energies))];
  };

  for (const order of orders) yield* enter(inOrder(leader.roots, order, own));
  if (problem.settings.order !== "auto") return entrants;
  // The total spin enters at the chain's left end, so an order and its mirror image truncate differently, most of all
  // where there are few states.
  if (leader.roots[0].symmetry === "su2" && leader.roots[0].twiceSpin > 0) {
    for (const roots of largest < own ? [...uncut] : [best()])
      yield* enter(inOrder(roots, roots[0].order.toReversed(), own));
  }
  // Exchanges fit the order to the weights that a bond drops, which the trials know only up to their own size.
  if (largest <= 2 * own) {
    const from = { state: restoreRoots(best()), order: best()[0].order };
    const kept = Math.min(largest, bondDim / 2);
    const { state, order } = timed("order", () => disentangled(from, kept, { bondDim: 2 * own, discardedWeight: 0 }));
    if (order.join() !== from.order.join()) yield* enter(saveRoots(state, order));
  }
  return entrants;
}

/**
 * The orders worth a trial. The mutual information knows the state, and the exchange integrals know what a larger
 * bond dimension would add to it. Either alone can mislead, so orders are ranked by the product of their costs under the two.
 */
async function* cheapestOrders(
  problem: Problem,
  { roots }: Trial,
  known: readonly Order[],
  largestRatio: number,
): Work<readonly Order[]> {
  const { order: asked, seed } = problem.settings;
  if (asked !== "auto" && asked !== "mutual_information") return known;
  const [{ order: present }] = roots;
  const information = yield* informationIn(problem, roots);
  if (asked === "mutual_information") return [orderByInformation(information, present)];
  const exchange = exchangeWeights(problem.integrals);
  const sizes = [information, exchange].map((weights) => Math.sqrt(cutCost(weights, present)) || 1);
  const both = information.map((each, i) => each / sizes[0] + exchange[i] / sizes[1]);
  const measured = timed("order", () => [information, both].map((weights) => leastCutOrder(weights, present, seed)));
  const all = distinct([naturalOrder(present.length), present, ...known, ...measured]);
  const costs = all.map((order) => cutCost(information, order) * cutCost(exchange, order));
  const cheapest = [...all.keys()]
    .sort((a, b) => costs[a] - costs[b])
    .filter((i) => !(costs[i] > largestRatio * Math.min(...costs)));
  // The way to another order may lose the state, so the present one always takes part.
  const chosen = [...new Set([all.findIndex((order) => keyOf(order) === keyOf(present)), ...cheapest])];
  const entering = chosen.slice(0, ENTRANTS).sort((a, b) => a - b);
  return entering.map((i) => alignedWith(all[i], present));
}

/** The order or its mirror image, whichever takes fewer exchanges to reach. */
function alignedWith(order: Order, present: Order): Order {
  const middle = (order.length - 1) / 2;
  const agreement = order.reduce((sum, orbital, site) => sum + (site - middle) * present.indexOf(orbital), 0);
  return agreement < 0 ? order.toReversed() : order;
}

function distinct(orders: readonly Order[]): Order[] {
  return orders.filter((order, i) => orders.findIndex((other) => keyOf(other) === keyOf(order)) === i);
}

/** A key that is the same for an order and its mirror image. */
function keyOf(order: Order): string {
  return (order[0] < order[order.length - 1] ? order : order.toReversed()).join();
}
