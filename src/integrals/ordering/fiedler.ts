import { symmetricEigen } from "../../kernel/index.js";
import { laplacian, naturalOrder, orbitalCount, type Weights } from "./weights.js";

/** Couplings below this share of the strongest do not join two fragments. */
const NEGLIGIBLE = 1e-7;

/**
 * Sorts the orbitals by the Laplacian's second eigenvector, which minimises Σ W_ij (x_i − x_j)² over real positions.
 * That vector is constant on each fragment of a disconnected graph, so fragments are ordered one by one.
 */
export function fiedlerOrderOfWeights(weights: Weights, members = naturalOrder(orbitalCount(weights))): number[] {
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
