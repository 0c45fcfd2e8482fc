/** The Fiedler order of the orbitals, and one that keeps irreps together. */
import { symmetricEigen } from "../../kernel/index.js";
import { laplacian, naturalOrder, orbitalCount, orderingCost, type Weights } from "./weights.js";

/** Couplings below this share of the strongest do not join two fragments. */
const NEGLIGIBLE = 1e-7;

/**
 * Sorts the orbitals by the Laplacian's second eigenvector, which minimises Σ W_ij (x_i − x_j)² over real positions.
 * That vector is constant on each fragment of a disconnected graph, so fragments are ordered one by one.
 */
export function fiedlerOrder(weights: Weights, members = naturalOrder(orbitalCount(weights))): number[] {
  return fragments(weights, members).flatMap((fragment) => {
    const size = fragment.length;
    if (size <= 2) return fragment;
    const { vectors } = symmetricEigen([{ size, data: laplacian(weights, fragment) }])[0];
    const fiedler = vectors.subarray((size - 2) * size, (size - 1) * size);
    // The eigenvector's sign and last bits depend on the kernel; the order should not.
    const sign = Math.sign(fiedler.find((x) => Math.abs(x) > 1e-6) ?? 1);
    const position = fiedler.map((x) => Math.round(-sign * x * 1e8));
    return naturalOrder(size)
      .sort((a, b) => position[a] - position[b])
      .map((a) => fragment[a]);
  });
}

/** The groups of orbitals that no weight joins. */
export function fragments(weights: Weights, members: readonly number[]): number[][] {
  const count = orbitalCount(weights);
  const threshold = NEGLIGIBLE * weights.reduce((a, b) => Math.max(a, b), 0);
  const remaining = new Set(members);
  const result: number[][] = [];
  for (const first of remaining) {
    const fragment = [first];
    remaining.delete(first);
    for (const i of fragment) {
      for (const j of remaining) if (weights[i * count + j] > threshold && remaining.delete(j)) fragment.push(j);
    }
    result.push(fragment.sort((a, b) => a - b));
  }
  return result;
}

/**
 * Keeps the orbitals of each irrep together. Blocks are paired by their strongest coupling, which joins bonding irreps
 * to their antibonding partners (σg σu, πu πg, δg δu), and the two face each other with their most strongly coupled
 * orbitals. A block with no partner has Fiedler order. Of all the ways to line up the pairs, the cheapest wins.
 */
export function fiedlerWithinIrreps(weights: Weights, irreps: ArrayLike<number>): number[] {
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
  for (const block of unpaired) segments.push(fiedlerOrder(weights, block));

  let best = { order: segments.flat(), cost: Infinity };
  for (const order of arrangements(segments)) {
    const cost = orderingCost(weights, order);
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
