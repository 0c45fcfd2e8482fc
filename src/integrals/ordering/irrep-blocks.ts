import { fiedlerOrderOfWeights } from "./fiedler.js";
import { naturalOrder, orbitalCount, orderingCostOfWeights, type Weights } from "./weights.js";

/**
 * Keeps the orbitals of each irrep together. Blocks are paired by their strongest coupling, which joins bonding irreps
 * to their antibonding partners (σg σu, πu πg, δg δu), and the two face each other with their most strongly coupled
 * orbitals. A block with no partner has Fiedler order. Of all the ways to line up the pairs, the cheapest wins.
 */
export function fiedlerWithinIrrepsOfWeights(weights: Weights, irreps: ArrayLike<number>): number[] {
  const count = orbitalCount(weights);
  const coupling = (i: number, block: number[]) => Math.max(...block.map((j) => weights[i * count + j]));
  const towards = (block: number[], partner: number[]) =>
    block.toSorted((i, j) => coupling(i, partner) - coupling(j, partner));

  const blocks = [...new Set(Array.from(irreps))].map((irrep) =>
    naturalOrder(count).filter((i) => irreps[i] === irrep),
  );
  const pairs = blocks
    .flatMap((right, n) => blocks.slice(0, n).map((left) => ({ left, right })))
    .map((pair) => ({ ...pair, strength: Math.max(...pair.left.map((i) => coupling(i, pair.right))) }))
    .sort((a, b) => b.strength - a.strength);

  const unpaired = new Set(blocks);
  const segments: number[][] = [];
  for (const { left, right } of pairs) {
    if (!unpaired.has(left) || !unpaired.has(right)) continue;
    unpaired.delete(left);
    unpaired.delete(right);
    segments.push([...towards(left, right), ...towards(right, left).reverse()]);
  }
  for (const block of unpaired) segments.push(fiedlerOrderOfWeights(weights, block));

  let best = { order: segments.flat(), cost: Infinity };
  for (const order of arrangements(segments)) {
    const cost = orderingCostOfWeights(weights, order);
    if (cost < best.cost * (1 - 1e-9)) best = { order, cost };
  }
  return best.order;
}

/** Every sequence of the segments, each either way round: at most 4! × 2⁴. */
function arrangements(segments: number[][]): number[][] {
  if (segments.length === 0) return [[]];
  return segments.flatMap((first, n) =>
    arrangements(segments.toSpliced(n, 1)).flatMap((rest) => [first.concat(rest), first.toReversed().concat(rest)]),
  );
}
