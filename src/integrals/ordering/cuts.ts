/**
 * Orders that keep the weight across every bond small. Squared distances, which the Fiedler and genetic orders minimise,
 * lay a branched molecule out breadth first; its bonds are least entangled depth first.
 */
import { seededRandom } from "../../solvers/random.js";
import { orbitalCount, temperatures, type Weights } from "./weights.js";

/** Σ_bonds C², where C is the sum of the weights that cross a bond. The square stresses the worst bonds, as truncation does. */
export function cutCost(weights: Weights, order: readonly number[]): number {
  return cutsOf(weights, order).cost;
}

/** Anneals by mirroring a stretch of the chain or moving it elsewhere. The result costs no more than the start. */
export function leastCutOrder(weights: Weights, start: readonly number[], seed: number): readonly number[] {
  const { length } = start;
  const random = seededRandom(seed);
  const below = (limit: number): number => Math.floor(Math.abs(random()) * limit);
  const cuts = cutsOf(weights, start);
  let best = { order: start, cost: cuts.cost };
  for (const temperature of temperatures(length, cuts.cost)) {
    const x = below(length + 1);
    const y = below(length + 1);
    const z = below(length + 1);
    const from = Math.min(x, y, z);
    const to = Math.max(x, y, z);
    const middle = x + y + z - from - to;
    // The sites from `from` to `middle` are mirrored (0), moved behind those up to `to` (1), or both (2).
    const move = below(3);
    const stretch = move === 0 ? [] : cuts.order.slice(middle, to);
    for (let i = from; i < middle; i++) stretch.push(cuts.order[move === 1 ? i : from + middle - 1 - i]);
    cuts.replace(from, stretch, -temperature * Math.log(Math.abs(random())));
    if (cuts.cost < best.cost * (1 - 1e-9)) best = { order: [...cuts.order], cost: cuts.cost };
  }
  return best.order;
}

/** An order with its cost, which `replace` keeps up to date. */
function cutsOf(weights: Weights, start: readonly number[]) {
  const count = orbitalCount(weights);
  // Row b holds each orbital's weight with the sites before bond b.
  const behind = new Float64Array((count + 1) * count);
  const degrees = Float64Array.from(start, (_, p) =>
    weights.subarray(p * count, (p + 1) * count).reduce((a, b) => a + b),
  );
  const cuts = new Float64Array(count + 1);
  const changed = new Float64Array(count);
  const current = { order: [...start], cost: 0, replace };
  replace(0, start, Infinity);
  return current;

  /** Puts the orbitals from a site on in another order, unless that raises the cost by more than is allowed. */
  function replace(from: number, stretch: readonly number[], allowed: number): void {
    let cut = cuts[from];
    let change = 0;
    for (let i = 0; i < stretch.length; i++) {
      const p = stretch[i];
      let inside = behind[from * count + p];
      for (let j = 0; j < i; j++) inside += weights[p * count + stretch[j]];
      changed[i] = cut += degrees[p] - 2 * inside;
      change += cut ** 2 - cuts[from + i + 1] ** 2;
    }
    if (change > allowed) return;
    current.cost += change;
    for (let i = 0; i < stretch.length; i++) {
      const p = (current.order[from + i] = stretch[i]);
      const row = (from + i) * count;
      cuts[from + i + 1] = changed[i];
      for (let q = 0; q < count; q++) behind[row + count + q] = behind[row + q] + weights[p * count + q];
    }
  }
}
