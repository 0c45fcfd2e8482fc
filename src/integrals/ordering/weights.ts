/**
 * What the orders of orbitals on a chain and their places on a tree are chosen from: a weight for each two orbitals, and
 * a cost that grows with their distance. An order lists the orbital of each site.
 */
import type { Integrals } from "../integrals.js";

/** How much each two orbitals want to be close: a symmetric, nonnegative K × K matrix by rows. */
export type Weights = Float64Array;

/** Enough to order a lattice model, which has no exchange, and too little to outweigh a molecule's exchange. */
const HOPPING_SHARE = 0.005;

/** |(ij|ji)| plus a small share of |h_ij|, averaged over the spins. */
export function exchangeWeights(integrals: Integrals): Weights {
  const { orbitals } = integrals;
  const weights = new Float64Array(orbitals * orbitals);
  for (let i = 0; i < orbitals; i++) {
    for (let j = 0; j < i; j++) {
      let sum = 0;
      for (let spin = 0; spin < 2; spin++) {
        sum += Math.abs(integrals.two(spin, spin, i, j, j, i)) + HOPPING_SHARE * Math.abs(integrals.one(spin, i, j));
      }
      weights[i * orbitals + j] = weights[j * orbitals + i] = sum / 2;
    }
  }
  return weights;
}

export function orbitalCount(weights: Weights): number {
  const count = Math.sqrt(weights.length);
  if (!Number.isInteger(count)) throw new RangeError(`${weights.length} weights do not make a square matrix`);
  return count;
}

/** Σ_{i<j} W_ij D_ij², where D is the distance along the chain and order[site] is the orbital. */
export function orderingCost(weights: Weights, order: readonly number[]): number {
  const count = orbitalCount(weights);
  let cost = 0;
  for (let a = 0; a < order.length; a++) {
    for (let b = 0; b < a; b++) cost += weights[order[a] * count + order[b]] * (a - b) * (a - b);
  }
  return cost;
}

/** L = diag(Σ_j W_ij) − W among `members`, so that xᵀ L x = Σ_{i<j} W_ij (x_i − x_j)². */
export function laplacian(weights: Weights, members: readonly number[]): Float64Array {
  const count = orbitalCount(weights);
  const size = members.length;
  const matrix = new Float64Array(size * size);
  for (let a = 0; a < size; a++) {
    for (let b = 0; b < size; b++) {
      if (a === b) continue;
      matrix[a * size + b] = -weights[members[a] * count + members[b]];
      matrix[a * size + a] -= matrix[a * size + b];
    }
  }
  return matrix;
}

export function naturalOrder(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

/** Annealing tries so many moves for each pair of orbitals, and in all. */
const TRIES_PER_PAIR = 60;
const MOST_TRIES = 200_000;
/** As a share of the first temperature, at which moves that cost a whole orbital's share are still taken. */
const LAST_TEMPERATURE = 1e-3;

/** The temperature of each move of an annealing, for so many orbitals at this cost. A move may raise the cost by −T ln(a random number). */
export function temperatures(count: number, cost: number): Float64Array {
  const tries = Math.min(MOST_TRIES, TRIES_PER_PAIR * count ** 2);
  return Float64Array.from({ length: tries }, (_, i) => (cost / count) * LAST_TEMPERATURE ** (i / tries));
}
