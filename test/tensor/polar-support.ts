/** Matrices that are built from their spectra, so that the right factors are known, and plain loops to judge the found ones. */
import { type Random, seededRandom } from "../../src/solvers/random.js";
import { makeSector } from "../../src/symmetry/sector.js";
import { u1 } from "../../src/symmetry/u1.js";
import { BlockMatrix } from "../../src/tensor/block-matrix.js";
import { Space } from "../../src/tensor/space.js";
import { leadingBasis } from "../../src/tensor/truncation.js";
import { type Pair, upTo } from "../oracle/complex.js";
import { overlap, unitVector, type Vector } from "../oracle/lattice.js";

export const spaceWith = (dims: readonly number[]): Space =>
  new Space(
    u1,
    dims.map((_, n) => makeSector(n, 0, 0)),
    dims,
  );

/** An orthonormal basis, by Gram–Schmidt twice over. */
export function randomBasis(size: number, complex: boolean, random: Random): Vector[] {
  const basis: Vector[] = [];
  while (basis.length < size) {
    const [x, y] = [1, Number(complex)].map((scale) => Float64Array.from({ length: size }, () => scale * random()));
    for (const other of [...basis, ...basis]) {
      const [[a, b], [u, v]] = [overlap(other, [x, y]), other];
      for (let i = 0; i < size; i++) [x[i], y[i]] = [x[i] - a * u[i] + b * v[i], y[i] - a * v[i] - b * u[i]];
    }
    basis.push(unitVector([x, y]));
  }
  return basis;
}

/** Adds Σ value · u v† to a block. */
export function addOuter(matrix: BlockMatrix, sector: number, values: number[], us: Vector[], vs: Vector[]): void {
  const [real, imaginary, width] = [matrix.block(sector), matrix.block(sector, 1), matrix.layout.widths[sector]];
  values.forEach((value, k) => {
    const [[a, b], [x, y]] = [us[k], vs[k]];
    for (let at = 0; at < real.length; at++) {
      const [i, j] = [Math.floor(at / width), at % width];
      real[at] += value * (a[i] * x[j] + b[i] * y[j]);
      if (matrix.complex) imaginary[at] += value * (b[i] * x[j] - a[i] * y[j]);
    }
  });
}

export function columnsOf(matrix: BlockMatrix, sector: number): Vector[] {
  const [height, width] = [matrix.rows.dims[sector], matrix.layout.widths[sector]];
  const [real, imaginary] = [matrix.block(sector), matrix.block(sector, 1)];
  const column = (part: Float64Array, j: number) =>
    Float64Array.from({ length: height }, (_, i) => part.at(i * width + j) ?? 0);
  return upTo(width).map((j) => [column(real, j), column(imaginary, j)]);
}

const squared = ([a, b]: Pair): number => a * a + b * b;
export const sum = (list: readonly number[]): number => list.reduce((a, b) => a + b, 0);

/** The largest element of U†U − 1. */
export function isometryError(basis: BlockMatrix): number {
  const errors = upTo(basis.rows.size).map((sector) => {
    const columns = columnsOf(basis, sector);
    const rowError = (u: Vector) =>
      columns.map((v) => overlap(u, v)).map(([a, b], j) => [a - Number(columns[j] === u), b]);
    return Math.max(0, ...columns.map((u) => Math.max(...rowError(u).flat().map(Math.abs))));
  });
  return Math.max(...errors);
}

/** The squared norm of what the columns miss of a vector. It is formed as a vector, so that a small one keeps its digits. */
export function missed(columns: Vector[], vector: Vector): number {
  const [x, y] = vector.map((part) => part.slice());
  for (const column of columns) {
    const [[a, b], [u, v]] = [overlap(column, vector), column];
    for (let i = 0; i < x.length; i++) [x[i], y[i]] = [x[i] - a * u[i] + b * v[i], y[i] - a * v[i] - b * u[i]];
  }
  return Math.sqrt(squared(overlap([x, y], [x, y])));
}

export interface Case {
  readonly spectra: number[][];
  readonly bondDim: number;
  readonly discardedWeight?: number;
  readonly capacities?: number[];
  readonly complex?: boolean;
  readonly seed?: number;
}

/** Truncates a density matrix with these eigenvalues. */
export function purified({ spectra, bondDim, discardedWeight = 0, capacities, complex = false, seed = 1 }: Case) {
  const [space, random] = [spaceWith(spectra.map(({ length }) => length)), seededRandom(seed)];
  const density = BlockMatrix.zeros(space, space, complex);
  const vectors = spectra.map(({ length }) => randomBasis(length, complex, random));
  spectra.forEach((values, sector) => addOuter(density, sector, values, vectors[sector], vectors[sector]));
  const capacity = (sector: number): number => capacities?.[space.indexOf(sector)] ?? 2 ** 30;
  const basis = leadingBasis(density, { bondDim, discardedWeight, factorisation: "polar" }, capacity);
  const lost = spectra.map((values, sector) => {
    const columns = columnsOf(basis, sector);
    return sum(values.map((value, k) => value * missed(columns, vectors[sector][k])));
  });
  return { dims: [...basis.layout.widths], lost: sum(lost), error: isometryError(basis) };
}

/** What the best choice of so many states loses. */
export function leastLoss({ spectra, capacities }: Case, states: number): number {
  const sorted = spectra.map((values) => values.toSorted((a, b) => b - a));
  const limits = sorted.map(({ length }, sector) => capacities?.[sector] ?? length);
  const candidates = sorted.flatMap((values, sector) => values.slice(0, limits[sector])).sort((a, b) => b - a);
  return sum([...candidates.slice(states), ...sorted.flatMap((values, sector) => values.slice(limits[sector]))]);
}

/** Weights that fall by up to 30 decades, some of them equal and some zero. */
export function randomCase(seed: number, largest: number): Case {
  const random = seededRandom(seed, 7);
  const below = (bound: number): number => Math.floor(Math.abs(random()) * bound);
  const [decades, levels, zeros] = [1 + below(30), [3, 12, 1e9][below(3)], below(3) / 3];
  const weight = () => (Math.abs(random()) < zeros ? 0 : 10 ** ((-decades * below(levels)) / levels));
  const raw = upTo(1 + below(7)).map(() => upTo(1 + below(largest)).map(weight));
  raw[0][0] = 1;
  const spectra = raw.map((values) => values.map((value) => value / sum(raw.flat())));
  const capacities = spectra.map(({ length }, sector) =>
    below(3) > 0 ? length : Number(sector === 0) + below(length),
  );
  return { spectra, capacities, bondDim: 1 + below(raw.flat().length + 2), complex: below(2) === 1, seed };
}

/** Says what is wrong with the truncation of a random case, by its bond dimension and then by a weight. */
export function faultsOf(seed: number, largest: number): string[] {
  const given = randomCase(seed, largest);
  const { spectra, bondDim, capacities = [] } = given;
  const { dims, lost, error } = purified(given);
  const states = Math.min(bondDim, sum(capacities));
  const best = leastLoss(given, states);
  const discardedWeight = 1.37 * 10 ** (-1 - (seed % 13));
  const free = { ...given, capacities: spectra.map(({ length }) => length), discardedWeight };
  const byWeight = purified(free);
  const needed = 1 + upTo(bondDim).findIndex((n) => n + 1 === bondDim || leastLoss(free, n + 1) <= discardedWeight);
  const kept = sum(byWeight.dims);
  // Weights within a few times 1e-15 of each other are not ranked.
  const rounding = 2e-15 * spectra.flat().length;
  const checks = {
    isometry: Math.max(error, byWeight.error) < 1e-13,
    count: sum(dims) === states,
    capacity: dims.every((dim, sector) => dim <= capacities[sector]),
    loss: lost - best < 1e-9 * best + rounding,
    enough: byWeight.lost < Math.max(discardedWeight, leastLoss(free, bondDim)) * (1 + 1e-9) + rounding,
    fewest: kept <= needed || leastLoss(free, kept - 1) > discardedWeight - rounding,
  };
  return Object.entries(checks).flatMap(([name, holds]) => (holds ? [] : [`seed ${seed}: ${name}`]));
}
