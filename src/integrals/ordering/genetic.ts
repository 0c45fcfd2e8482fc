/** The order of the orbitals that a genetic algorithm finds. */
import { seededRandom } from "../../solvers/random.js";
import { laplacian, naturalOrder, orbitalCount, type Weights } from "./weights.js";

const POPULATION = 24;

interface Individual {
  /** The site of each orbital. */
  sites: Int32Array;
  cost: number;
}

/**
 * Minimises Σ W_ij D_ij² by a genetic search in which every child is refined by swaps. The result costs no more than any
 * of the starts. The effort is a count of children, not a time, so a seed gives the same order on every machine.
 */
export function geneticOrder(weights: Weights, starts: readonly (readonly number[])[], seed: number): number[] {
  const count = orbitalCount(weights);
  if (count < 3) return [...(starts[0] ?? naturalOrder(count))];
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(((random() + 1) / 2) * limit);
  const matrix = laplacian(weights, naturalOrder(count));

  const population = [...starts, naturalOrder(count)].map((order) => refined(matrix, inverse(order)));
  while (population.length < POPULATION) {
    population.push(refined(matrix, ranks(Float64Array.from({ length: count }, random))));
  }

  const children = Math.min(count * count, 3000, 3e7 / count ** 2);
  const keys = new Float64Array(count);
  for (let child = 0; child < children; child++) {
    const mother = population[below(population.length)].sites;
    const father = population[below(population.length)].sites;
    cross(mother, father, below(count), keys, random);
    mutate(keys, below(count), below(count), below(count));
    admit(population, refined(matrix, ranks(keys)));
  }
  return Array.from(inverse(population.reduce((a, b) => (b.cost < a.cost * (1 - 1e-12) ? b : a)).sites));
}

/** Orbitals before the cut keep the mother's sites, and the others follow in the father's order, turned to match. */
function cross(mother: Int32Array, father: Int32Array, cut: number, keys: Float64Array, random: () => number): void {
  const middle = (keys.length - 1) / 2;
  let agreement = 0;
  for (let i = 0; i < keys.length; i++) agreement += (mother[i] - middle) * (father[i] - middle);
  for (let i = 0; i < keys.length; i++) {
    const paternal = agreement >= 0 ? father[i] : 2 * middle - father[i];
    keys[i] = mother[i] < cut ? mother[i] : Math.max(paternal, cut - 1 + paternal / keys.length) + 0.05 * random();
  }
}

/** Mirrors the stretch between two sites, and moves one orbital far away: the moves that swaps make slowly. */
function mutate(keys: Float64Array, from: number, to: number, traveller: number): void {
  for (let i = 0; i < keys.length; i++) if (keys[i] >= from && keys[i] <= to) keys[i] = from + to - keys[i];
  keys[traveller] = to + 0.5;
}

/** Replaces the worst individual. Equal costs mean the same order or its mirror image, and are kept out for diversity. */
function admit(population: Individual[], child: Individual): void {
  let worst = 0;
  for (let n = 0; n < population.length; n++) {
    if (Math.abs(population[n].cost - child.cost) <= 1e-10 * child.cost) return;
    if (population[n].cost > population[worst].cost) worst = n;
  }
  if (child.cost < population[worst].cost) population[worst] = child;
}

/**
 * Swaps orbitals until no swap gains. The cost is xᵀ L x in the sites x, so with g = L x and d = x_b − x_a,
 * swapping a and b changes it by 2d (g_a − g_b) + d² (L_aa + L_bb − 2 L_ab).
 */
function refined(matrix: Float64Array, sites: Int32Array): Individual {
  const count = sites.length;
  const gradient = new Float64Array(count);
  const degree = new Float64Array(count);
  let cost = 0;
  for (let a = 0; a < count; a++) {
    let sum = 0;
    for (let b = 0; b < count; b++) sum += matrix[a * count + b] * sites[b];
    gradient[a] = sum;
    degree[a] = matrix[a * count + a];
    cost += sites[a] * sum;
  }

  const threshold = -1e-11 * Math.abs(cost);
  for (let improved = true; improved;) {
    improved = false;
    for (let a = 0; a < count; a++) {
      for (let b = 0; b < a; b++) {
        const d = sites[b] - sites[a];
        const change = d * (2 * (gradient[a] - gradient[b]) + d * (degree[a] + degree[b] - 2 * matrix[a * count + b]));
        if (!(change < threshold)) continue;
        for (let c = 0; c < count; c++) gradient[c] += d * (matrix[a * count + c] - matrix[b * count + c]);
        sites[a] += d;
        sites[b] -= d;
        cost += change;
        improved = true;
      }
    }
  }
  return { sites, cost };
}

function ranks(keys: Float64Array): Int32Array {
  return inverse(naturalOrder(keys.length).sort((a, b) => keys[a] - keys[b]));
}

function inverse(permutation: ArrayLike<number>): Int32Array {
  const result = new Int32Array(permutation.length);
  for (let i = 0; i < permutation.length; i++) result[permutation[i]] = i;
  return result;
}
