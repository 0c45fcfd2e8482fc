import { balancedTree, type Edges, placedOn, spanningTree } from "../../integrals/ordering/trees.js";
import { orbitalCount, type Weights } from "../../integrals/ordering/weights.js";
import { parentsOf } from "../../tensor/topology.js";
import type { TreeSettings } from "../dmrg/types.js";

/**
 * The distinct trees that a shape leaves open, as lists of parents. A spanning tree stands twice, since the squared
 * distances of the placement can also tear apart the strong bonds that it was built on.
 */
export function candidateTrees(shape: TreeSettings["shape"], weights: Weights, seed: number): (readonly number[])[] {
  if (typeof shape !== "string") return [shape];
  const trees: Edges[] = shape === "spanning" ? [] : [balancedTree(weights, seed)];
  if (shape !== "balanced") {
    const spanning = spanningTree(weights);
    trees.push(placedOn(spanning, weights), spanning);
  }
  const lists = trees.map((edges) => parentsOf(orbitalCount(weights), edges));
  return [...new Map(lists.map((parents) => [parents.join(), parents])).values()];
}
