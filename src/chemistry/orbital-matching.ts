/**
 * Says what the orbitals of one geometry have become at the next. Programs give orbitals arbitrary signs, orders and, where
 * they are degenerate, mixtures. Files that carry atomic orbitals are matched through those, and others by their integrals.
 */
import { Integrals } from "../integrals/integrals.js";
import { nearestOrthogonal } from "../integrals/rotation.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import type { AtomicOrbitals } from "./atomic-orbitals.js";
import type { Basis } from "./basis/basis.js";

interface MatchedFile {
  readonly integrals: Integrals | Basis;
  readonly electrons: number;
  readonly atomic?: AtomicOrbitals | undefined;
}

/** An orbital of the next file, as a few of its own with their coefficients. */
type Mixture = readonly (readonly [orbital: number, coefficient: number])[];

/** If less of an orbital is found among the next file's atomic orbitals and irreps, the molecule has been turned. */
const LEAST_ATOMIC_OVERLAP = 0.9;
/** An orbital is sought among so many of its irrep that are still free and nearest in the file's order. */
const CANDIDATES = 6;
/** It is recognised by its integrals with so many that are matched already. */
const LANDMARKS = 12;
/** In hartree: orbitals whose h_pp and (pp|pp) differ by less may be any mixture of each other. */
const DEGENERATE = 1e-5;

/**
 * An orthogonal matrix with a column for each orbital of `from`: its image in those of `to`. Both have the same numbers by
 * irrep. `important` are matched first. Undefined for unrestricted orbitals, and for factorised integrals alone.
 */
export function* matchOrbitals(
  from: MatchedFile,
  to: MatchedFile,
  important: readonly number[],
): Generator<void, DenseMatrix | undefined> {
  const [before, after] = [from.integrals, to.integrals];
  if (from.atomic && from.atomic.labels.join() === to.atomic?.labels.join()) {
    const overlaps = to.atomic.coefficients.transposed.times(from.atomic.coefficients);
    const { orthogonal, least } = nearestOrthogonal(overlaps, after.irreps, before.irreps);
    if (least >= LEAST_ATOMIC_OVERLAP) return orthogonal;
  }
  const isListed = (integrals: MatchedFile["integrals"]): integrals is Integrals =>
    integrals instanceof Integrals && integrals.restricted;
  return isListed(before) && isListed(after)
    ? yield* matchByIntegrals(before, after, from.electrons, important)
    : undefined;
}

/** Each orbital in turn takes the partner, and the sign, whose integrals with the matched ones differ least from its own. */
function* matchByIntegrals(
  before: Integrals,
  after: Integrals,
  electrons: number,
  important: readonly number[],
): Generator<void, DenseMatrix> {
  const all = [...before.irreps.keys()];
  const images = new DenseMatrix(all.length, all.length);
  const free = all.map((p): Mixture | undefined => [[p, 1]]);
  const [sources, targets] = [new Array<Mixture>(), new Array<Mixture>()];
  const rankIn = (irreps: Uint8Array, p: number): number =>
    irreps.subarray(0, p).filter((irrep) => irrep === irreps[p]).length;
  const [levelsBefore, levelsAfter] = [before, after].map((each) => evenlyFilledLevels(each, electrons));
  for (const p of new Set([...important, ...all])) {
    const own = fingerprint(before, [[p, 1]], sources);
    const distanceOf = (q: number): number => Math.abs(rankIn(after.irreps, q) - rankIn(before.irreps, p));
    const open = all
      .filter((q) => free[q] && after.irreps[q] === before.irreps[p])
      .sort((a, b) => distanceOf(a) - distanceOf(b));
    const trials = open.slice(0, CANDIDATES).map((q) => {
      const shell = open.filter((other) => areDegenerate(after, q, other));
      const weights = shell.map((other) => product(own.odd, fingerprint(after, free[other] ?? [], targets).odd));
      const turned = alignedWith(
        shell.map((other) => free[other] ?? []),
        weights,
      );
      const { odd, even } = fingerprint(after, turned[0], targets);
      const misfit =
        squaredDistance(own.odd, odd) + squaredDistance([levelsBefore[p], ...own.even], [levelsAfter[q], ...even]);
      return { shell, turned, misfit };
    });
    const { shell, turned } = trials.reduce((best, trial) => (trial.misfit < best.misfit ? trial : best));
    shell.forEach((q, i) => (free[q] = i === 0 ? undefined : turned[i]));
    for (const [q, coefficient] of turned[0]) images.data[q * all.length + p] += coefficient;
    if (sources.length < LANDMARKS) [sources[sources.length], targets[targets.length]] = [[[p, 1]], turned[0]];
    yield;
  }
  return images;
}

/** Orbital energies that need no reference: the diagonal of the Fock matrix with the electrons spread over all the orbitals. */
function evenlyFilledLevels(integrals: Integrals, electrons: number): number[] {
  const all = [...integrals.irreps.keys()];
  const field = (p: number): number =>
    all.reduce((sum, q) => sum + integrals.two(0, 0, p, p, q, q) - integrals.two(0, 0, p, q, q, p) / 2, 0);
  return all.map((p) => integrals.one(0, p, p) + (electrons / all.length) * field(p));
}

function areDegenerate(integrals: Integrals, p: number, q: number): boolean {
  const differences = [
    integrals.one(0, p, p) - integrals.one(0, q, q),
    integrals.two(0, 0, p, p, p, p) - integrals.two(0, 0, q, q, q, q),
  ];
  return differences.every((difference) => Math.abs(difference) < DEGENERATE);
}

/** The integrals of an orbital with some others: those that change sign with it, and those that do not. */
function fingerprint(integrals: Integrals, x: Mixture, others: readonly Mixture[]): { odd: number[]; even: number[] } {
  const two = (a: Mixture, b: Mixture, c: Mixture, d: Mixture): number => {
    let sum = 0;
    for (const [p, u] of a)
      for (const [q, v] of b)
        for (const [r, w] of c) for (const [s, z] of d) sum += u * v * w * z * integrals.two(0, 0, p, q, r, s);
    return sum;
  };
  return {
    odd: others.flatMap((l) => others.flatMap((m, i) => others.slice(0, i + 1).map((n) => two(x, l, m, n)))),
    even: [two(x, x, x, x), ...others.flatMap((l) => [two(x, x, l, l), two(x, l, l, x)])],
  };
}

/** Reflects orthonormal orbitals among themselves, so that the first is the normalised Σ weight × orbital. */
function alignedWith(orbitals: readonly Mixture[], weights: readonly number[]): Mixture[] {
  const length = Math.hypot(...weights);
  const normal = weights.map((weight, i) => Number(i === 0) - weight / length);
  const square = product(normal, normal);
  if (!(length > DEGENERATE ** 2 && square > DEGENERATE ** 2)) return [...orbitals];
  return orbitals.map((_, i) => {
    const sum = new Map<number, number>();
    orbitals.forEach((orbital, j) => {
      const factor = Number(i === j) - (2 * normal[i] * normal[j]) / square;
      for (const [p, coefficient] of orbital) sum.set(p, (sum.get(p) ?? 0) + factor * coefficient);
    });
    return [...sum];
  });
}

const product = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, value, i) => sum + value * b[i], 0);
const squaredDistance = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0);

/** For each row of a square matrix, a column of its own. The largest elements are paired first, and equal ones along the diagonal. */
export function bestPairs(matrix: DenseMatrix): number[] {
  const indices = [...new Array<number>(matrix.rows).keys()];
  const cells = indices.flatMap((i) => indices.map((j) => ({ i, j, size: Math.abs(matrix.at(i, j)) })));
  const [partners, taken] = [indices.map(() => -1), new Set<number>()];
  for (const { i, j } of cells.sort((a, b) => b.size - a.size || Math.abs(a.i - a.j) - Math.abs(b.i - b.j))) {
    if (partners[i] >= 0 || taken.has(j)) continue;
    partners[i] = j;
    taken.add(j);
  }
  return partners;
}
