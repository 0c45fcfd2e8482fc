/** The order of the orbitals: cost functions propose some, and a race decides, since no cost knows the energy. */
import { cutCost, leastCutOrder } from "../../integrals/ordering/cuts.js";
import {
  exchangeWeights,
  fiedlerOrder,
  fiedlerOrderOfWeights,
  fiedlerWithinIrreps,
  geneticOrder,
  type Weights,
} from "../../integrals/ordering/index.js";
import { naturalOrder } from "../../integrals/ordering/weights.js";
import { timed } from "../../kernel/index.js";
import { disentangled, reordered } from "../../states/reorder.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreRoots, restoreState, saveRoots } from "../../states/saving.js";
import { couplingWeights } from "../../operators/lattice/model.js";
import type { AnyProblem, Problem } from "../dmrg/problem.js";
import { resolution } from "../dmrg/schedule.js";
import type { Journal } from "../../runtime/journal.js";
import { mutualInformation } from "../observables/entropies.js";
import { EVERY_OPERATOR, measureMoments } from "../observables/orbital-moments.js";
import { orderByInformation } from "../observables/suggestions.js";
import { during, type Work } from "../progress.js";
import { cutDown, meanEnergy, race, relax, ROUND, type Trial, trialBondDim } from "./trial.js";

type Order = readonly number[];

/** The cheapest so many enter the race, which then costs about a tenth of a run at bond dimension 500. */
const ENTRANTS = 4;
/** An order that costs this many times the least has won only at bond dimensions below that of the trials. */
const DEAREST = 1.5;

/** Those that the integrals suggest and the settings leave open, the likeliest first. */
export function firstOrders(problem: AnyProblem): Order[] {
  const { order, seed, tree } = problem.settings;
  if ("model" in problem) {
    const { terms, lattice } = problem.model;
    const weights = couplingWeights(terms, lattice.length);
    return [tree ? leastCutOrder(weights, fiedlerOrderOfWeights(weights), seed) : lattice.order];
  }
  const { integrals } = problem;
  if (typeof order !== "string") return [order];
  if (order === "none") return [naturalOrder(integrals.orbitals)];
  const fiedler = fiedlerOrder(integrals);
  if (order === "fiedler" || order === "mutual_information") return [fiedler];
  const known = [naturalOrder(integrals.orbitals), fiedler, fiedlerWithinIrreps(integrals)];
  const genetic = geneticOrder(integrals, known, seed);
  if (order === "genetic") return [genetic];
  const weights = exchangeWeights(integrals);
  return distinct([alignedWith(leastCutOrder(weights, genetic, seed), known[0]), ...known, genetic]);
}

/** Summed over the roots, between the orbitals in the file's order. */
export async function* informationIn({ storage }: AnyProblem, roots: readonly SavedState[]): Work<Weights> {
  const sum = new Float64Array(roots[0].order.length ** 2);
  for (const root of roots) {
    const measuring = measureMoments(restoreState(root), root.order, EVERY_OPERATOR, storage);
    mutualInformation(yield* during("measuring the mutual information", measuring)).forEach(
      (each, i) => (sum[i] += each),
    );
  }
  return sum;
}

/** The same roots in another order, with room for twice the bond dimension on the way. */
export function inOrder(roots: readonly SavedState[], order: Order, bondDim: number): SavedState[] {
  const from = { state: restoreRoots(roots), order: roots[0].order };
  const { state } = timed("order", () => reordered(from, order, { bondDim: 2 * bondDim, discardedWeight: 0 }));
  return saveRoots(state, order);
}

/**
 * Takes a state to the order in which it gets lowest, at a bond dimension of `largest` at most. Orders rank differently at
 * different sizes, so the race is held as near to that one as is cheap: at twice the trials' size, or a quarter of the run's.
 */
export async function* inBestOrder(
  problem: AnyProblem,
  leader: Trial,
  known: readonly Order[],
  largest: number,
  journal: Journal,
): Work<Trial> {
  const own = trialBondDim(leader.roots.length);
  const isFree = problem.settings.order === "auto";
  // No order improves on a state that is exact.
  const isExact = resolution(leader.discardedWeight) === resolution(0) && largest >= own && isFree;
  const orders =
    "model" in problem
      ? known
      : isExact
        ? [leader.roots[0].order]
        : yield* entrants(problem, leader, known, largest < own ? Infinity : DEAREST);
  if ((isExact || !isFree) && orders[0].join() === leader.roots[0].order.join())
    return yield* during("cutting the state down", cutDown(problem, leader, largest));
  const bondDimOf = (round: number): number =>
    Math.min(largest, Math.max(2 * own, Math.min(2 ** (round + 1) * own, largest / 4)));
  const activity = (round: number): string => `trying orbital orders at bond dimension ${Math.floor(bondDimOf(round))}`;
  const [whole, trials] = [new Array<Trial>(), new Array<Trial>()];
  async function* enter(roots: readonly SavedState[]): Work<void> {
    const [relaxed, cut] = yield* journal.once(`entrant ${whole.length}`, async function* () {
      const trial = yield* during(activity(0), relax(problem, { roots }, Math.max(own, bondDimOf(0)), ROUND));
      return [trial, yield* during(activity(0), cutDown(problem, trial, largest))];
    });
    whole.push(relaxed);
    trials.push(cut);
  }
  for (const order of orders) yield* enter(inOrder(leader.roots, order, own));
  const best = (): readonly SavedState[] => {
    const energies = trials.map((trial) => meanEnergy(trial));
    return whole[energies.indexOf(Math.min(...energies))].roots;
  };
  const [{ symmetry, twiceSpin }] = leader.roots;
  // The total spin enters at the chain's left end, so an order and its mirror image truncate differently, most of all
  // where there are few states.
  const mirrored = largest < own ? whole.map(({ roots }) => roots) : [best()];
  for (const roots of isFree && symmetry === "su2" && twiceSpin > 0 ? mirrored : [])
    yield* enter(inOrder(roots, roots[0].order.toReversed(), own));
  // Exchanges fit the order to the weights that a bond drops, which the trials know only up to their own size.
  if (isFree && largest <= 2 * own) {
    const from = { state: restoreRoots(best()), order: best()[0].order };
    const kept = Math.min(largest, Math.max(own, bondDimOf(0)) / 2);
    const { state, order } = timed("order", () => disentangled(from, kept, { bondDim: 2 * own, discardedWeight: 0 }));
    if (order.join() !== from.order.join()) yield* enter(saveRoots(state, order));
  }
  let laps = 0;
  const [winner] = yield* race(trials, (trial, round) =>
    journal.once(`lap ${laps++}`, () =>
      during(activity(round), relax(problem, trial, Math.floor(bondDimOf(round)), ROUND)),
    ),
  );
  return winner;
}

/**
 * The mutual information knows the state, and the exchange integrals know what a larger bond dimension would add to it.
 * Either alone can mislead, so the orders are ranked by the product of their costs under the two.
 */
async function* entrants(
  problem: Problem,
  { roots }: Trial,
  known: readonly Order[],
  dearest: number,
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
    .filter((i) => !(costs[i] > dearest * Math.min(...costs)));
  // The way to another order may lose the state, so the present one always takes part.
  const chosen = [...new Set([all.findIndex((order) => keyOf(order) === keyOf(present)), ...cheapest])].slice(
    0,
    ENTRANTS,
  );
  return chosen.sort((a, b) => a - b).map((i) => alignedWith(all[i], present));
}

/** The order or its mirror image, whichever takes fewer exchanges to reach. */
function alignedWith(order: Order, present: Order): Order {
  const agreement = order.reduce(
    (sum, orbital, site) => sum + (site - (order.length - 1) / 2) * present.indexOf(orbital),
    0,
  );
  return agreement < 0 ? order.toReversed() : order;
}

function distinct(orders: readonly Order[]): Order[] {
  return orders.filter((order, i) => orders.findIndex((other) => keyOf(other) === keyOf(order)) === i);
}

/** The same for an order and its mirror image. */
function keyOf(order: Order): string {
  return (order[0] < order[order.length - 1] ? order : order.toReversed()).join();
}
