/** Trees of degree 3 at most, with an orbital on each node (Nakatani and Chan, J. Chem. Phys. 138, 134113). */
import { seededRandom } from "../../solvers/random.js";
import { fiedlerOrder } from "./fiedler.js";
import { naturalOrder, orbitalCount, temperatures, type Weights } from "./weights.js";

export type Edges = readonly (readonly [number, number])[];

const MOST_NEIGHBORS = 3;
const ANNEALING_RUNS = 4;

/** Kruskal's method, with the heaviest edges first. */
export function spanningTree(weights: Weights): Edges {
  const count = orbitalCount(weights);
  const pairs = naturalOrder(count).flatMap((i) => naturalOrder(i).map((j) => [j, i] as const));
  const weightOf = ([i, j]: Edges[number]): number => weights[i * count + j];
  const [degrees, parts] = [new Int32Array(count), naturalOrder(count)];
  return pairs
    .sort((a, b) => weightOf(b) - weightOf(a))
    .filter(([i, j]) => {
      const [kept, merged] = [parts[i], parts[j]];
      if (kept === merged || Math.max(degrees[i], degrees[j]) === MOST_NEIGHBORS) return false;
      degrees[i]++;
      degrees[j]++;
      parts.forEach((part, orbital) => (parts[orbital] = part === merged ? kept : part));
      return true;
    });
}

/** The tree of least depth: three equal branches, each halved again and again, with the orbitals placed by annealing. */
export function balancedTree(weights: Weights, seed: number): Edges {
  const edges: [number, number][] = [];
  const branch = (orbitals: readonly number[], ways: number): number => {
    const middle = orbitals.length >> 1;
    const rest = orbitals.toSpliced(middle, 1);
    for (let way = 0; way < ways; way++) {
      const part = rest.slice(Math.round((way * rest.length) / ways), Math.round(((way + 1) * rest.length) / ways));
      if (part.length > 0) edges.push([orbitals[middle], branch(part, 2)]);
    }
    return orbitals[middle];
  };
  branch(fiedlerOrder(weights), MOST_NEIGHBORS);
  const runs = Array.from({ length: ANNEALING_RUNS }, (_, run) =>
    new Placement(weights, edges).anneal(seed, run).descend(),
  );
  return runs.reduce((best, run) => (run.cost < best.cost ? run : best), new Placement(weights, edges).descend()).edges;
}

/** The same shape, after every exchange of two orbitals that lowers the cost. */
export function placedOn(edges: Edges, weights: Weights): Edges {
  return new Placement(weights, edges).descend().edges;
}

/** The orbitals on the nodes of one shape, which exchanges improve. */
class Placement {
  private readonly count: number;
  /** The squared distances between nodes. */
  private readonly squares: Float64Array;
  private readonly orbitalAt: number[];

  constructor(
    private readonly weights: Weights,
    private readonly shape: Edges,
  ) {
    const count = (this.count = orbitalCount(weights));
    this.orbitalAt = naturalOrder(count);
    this.squares = new Float64Array(count * count);
    const neighbors = this.orbitalAt.map((node) =>
      shape.flatMap(([a, b]) => (a === node ? [b] : b === node ? [a] : [])),
    );
    const walk = (start: number, node: number, from: number, distance: number): void => {
      this.squares[start * count + node] = distance ** 2;
      for (const next of neighbors[node]) if (next !== from) walk(start, next, node, distance + 1);
    };
    for (let node = 0; node < count; node++) walk(node, node, -1, 0);
  }

  get edges(): Edges {
    return this.shape.map(([a, b]) => [this.orbitalAt[a], this.orbitalAt[b]]);
  }

  /** Σ_{i<j} W_ij D_ij², where D counts the edges between two orbitals. */
  get cost(): number {
    const { count, orbitalAt, weights } = this;
    const weightAt = (i: number): number => weights[orbitalAt[Math.floor(i / count)] * count + orbitalAt[i % count]];
    return this.squares.reduce((sum, square, i) => sum + square * weightAt(i), 0) / 2;
  }

  anneal(...seeds: number[]): this {
    const random = seededRandom(...seeds);
    const node = (): number => Math.floor(Math.abs(random()) * this.count);
    for (const temperature of temperatures(this.count, this.cost)) {
      const [a, b] = [node(), node()];
      if (this.change(a, b) < -temperature * Math.log(Math.abs(random()))) this.exchange(a, b);
    }
    return this;
  }

  descend(): this {
    const rounding = 1e-12 * this.cost;
    for (let moved = true; moved;) {
      moved = false;
      for (let a = 0; a < this.count; a++) {
        for (let b = 0; b < a; b++) {
          if (this.change(a, b) >= -rounding) continue;
          this.exchange(a, b);
          moved = true;
        }
      }
    }
    return this;
  }

  private change(a: number, b: number): number {
    const { count, orbitalAt, weights, squares } = this;
    const [p, q] = [orbitalAt[a] * count, orbitalAt[b] * count];
    let sum = 0;
    for (let c = 0; c < count; c++) {
      if (c === a || c === b) continue;
      sum +=
        (weights[q + orbitalAt[c]] - weights[p + orbitalAt[c]]) * (squares[a * count + c] - squares[b * count + c]);
    }
    return sum;
  }

  private exchange(a: number, b: number): void {
    [this.orbitalAt[a], this.orbitalAt[b]] = [this.orbitalAt[b], this.orbitalAt[a]];
  }
}
