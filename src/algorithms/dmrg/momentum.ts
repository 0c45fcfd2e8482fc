/**
 * Finds the states of one angular momentum. Real orbitals conserve only the Abelian irrep, which Σ+ shares with Δ and Γ,
 * and S with D. So the lowest roots of the irrep are found together, and told apart by ⟨Lz²⟩ and ⟨L²⟩. The unwanted roots
 * stay in the list while there are sweeps to make, since the wanted ones would otherwise fall into them.
 */
import { eigensystem, squaredMomentum } from "../../integrals/angular-momentum.js";
import { combine, dot } from "../../kernel/index.js";
import type { Journal } from "../../runtime/journal.js";
import { physicalState, spinWeight } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreAny } from "../../states/saving.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { measureOwnDensities } from "../observables/density-matrices.js";
import { asPart, during, type Work } from "../progress.js";
import { continueStates, EXACT } from "./continuation.js";
import { continuing } from "./history.js";
import type { Problem } from "./problem.js";
import { findRoots, sharesBonds } from "./roots.js";
import { ERROR_PER_WEIGHT } from "./schedule.js";
import type { DmrgResult, Target } from "./types.js";

type LabelledRoot = Pick<DmrgResult, "state" | "energy" | "discardedWeight" | "momentum" | "isUnwanted">;

/** Eigenvalues lie at least 2 apart, so a root that is closer than this to one is mostly of that kind. */
export const NEAREST = 1;
/** A root further than this from every eigenvalue is a mixture. */
export const MIXED = 0.05;
/** Mixtures are taken apart well before they would draw a warning. */
const WORTH_SEPARATING = 1e-4;
/** In hartree: roots that are this close may be any mixtures of each other. */
const DEGENERATE = 1e-6;
const MEASURING = "measuring the angular momentum";

/** The target's roots, with any unwanted ones that lie among them. */
export async function* findWantedRoots(problem: Problem, target: Target, journal: Journal): Work<DmrgResult[]> {
  if (target.momentum === undefined) return yield* findRoots(problem, target, journal);
  return yield* search(problem, target, target.weights.length, journal);
}

/** Marks the unwanted among an irrep's lowest roots, and searches further if too few are left. */
export async function* withWantedRoots(
  problem: Problem,
  target: Target,
  roots: DmrgResult[],
  journal: Journal,
): Work<DmrgResult[]> {
  if (target.momentum === undefined) return roots;
  const marked = yield* during(MEASURING, labelled(problem, target, roots, sharesBonds(problem.settings)));
  if (countWanted(marked) === target.weights.length) return marked;
  const guess = { kind: "states", states: roots.map(({ state }) => state) } as const;
  const count = Math.min(roots.length + 1, target.momentum.mostRoots);
  return yield* search({ ...problem, settings: { ...problem.settings, guess } }, target, count, journal);
}

/** Marks roots that a few sweeps may have reordered. If a wanted one is lost, they keep the marks that they had `before`. */
export async function* relabelled(
  problem: Problem,
  target: Target,
  roots: LabelledRoot[],
  before: readonly LabelledRoot[],
) {
  if (target.momentum === undefined) return roots;
  return withWantedMarks(target, yield* labelled(problem, target, roots, sharesBonds(problem.settings)), before);
}

/** Drops the unwanted roots, once no more sweeps follow. */
export function wantedOf(roots: readonly DmrgResult[]): DmrgResult[] {
  if (countWanted(roots) === roots.length) return [...roots];
  const isWanted = (_: unknown, root: number): boolean => roots.at(root)?.isUnwanted === false;
  return roots.filter(isWanted).map((root) => ({
    ...root,
    lowestEnergy: roots[0].energy,
    search: root.search && {
      ...root.search,
      energies: root.search.energies.filter(isWanted),
      stages: root.search.stages.filter(isWanted),
    },
  }));
}

/** How far a root is from the target's eigenvalues. */
export function deviationOf({ momentum }: Pick<LabelledRoot, "momentum">, target: Target): number {
  const eigenvalues = target.momentum?.eigenvalues ?? [];
  return Math.max(0, ...eigenvalues.map((value, i) => Math.abs((momentum?.[i] ?? value) - value)));
}

function countWanted(roots: readonly LabelledRoot[]): number {
  return roots.filter(({ isUnwanted }) => !isUnwanted).length;
}

function withWantedMarks<Kind extends LabelledRoot>(target: Target, roots: Kind[], before: readonly LabelledRoot[]) {
  if (countWanted(roots) === target.weights.length) return roots;
  return roots.map((root, i) => ({ ...root, isUnwanted: before[i].isUnwanted }));
}

/** Averages ever more roots, from `first` up, until they hold the wanted ones. */
async function* search(problem: Problem, target: Target, first: number, journal: Journal): Work<DmrgResult[]> {
  const { momentum, weights } = target;
  if (momentum === undefined) throw new Error("The target has no angular momentum.");
  if (momentum.generatorsIn(problem.integrals) === undefined) throw momentum.refusal(first);
  const averaging: Problem = { ...problem, settings: { ...problem.settings, excited: "average", refine: false } };
  let hasRetried = false;
  for (let count = first; ;) {
    const roots = yield* journal.once(`${count} roots`, async function* (inner) {
      const work = findRoots(averaging, { ...target, weights: new Array<number>(count).fill(1) }, inner);
      const found = yield* count > weights.length ? asPart(`among ${count} roots`, work) : work;
      return yield* during(MEASURING, labelled(problem, target, found, true));
    });
    const missing = weights.length - countWanted(roots);
    // The other part of a mixture may lie above the highest root. A degenerate level is followed to its end. Otherwise
    // more roots get one try, since the cause may as well be truncation.
    const isMixed = (root: LabelledRoot): boolean =>
      root.discardedWeight < EXACT && roots[count - 1].energy - root.energy < DEGENERATE
        ? deviationOf(root, target) > 10 * WORTH_SEPARATING
        : deviationOf(root, target) > MIXED && !hasRetried;
    const isLast = count >= momentum.mostRoots;
    if (missing === 0 && (isLast || !roots.some((root) => !root.isUnwanted && isMixed(root))))
      return yield* finished(problem, target, roots, journal.scope("finish"));
    if (isLast) throw momentum.refusal(count, countWanted(roots));
    hasRetried ||= missing === 0;
    count = Math.min(momentum.mostRoots, count + Math.max(missing, Math.ceil(count / 2)));
  }
}

/** Drops the roots above the wanted ones, and gives the rest their weights, or bonds of their own, as the job asks. */
async function* finished(problem: Problem, target: Target, roots: DmrgResult[], journal: Journal): Work<DmrgResult[]> {
  const last = roots[roots.findLastIndex(({ isUnwanted }) => !isUnwanted)];
  const ceiling = last.energy + DEGENERATE + ERROR_PER_WEIGHT * last.discardedWeight;
  const isShared = sharesBonds(problem.settings);
  const kept = isShared ? roots.filter(({ energy }) => energy <= ceiling) : roots.slice(0, roots.indexOf(last) + 1);
  const isExact = roots.every(({ discardedWeight }) => discardedWeight < EXACT);
  const isAsFound = kept.length === roots.length && new Set(target.weights).size === 1;
  if (isShared && problem.settings.excited === "average" ? isExact || isAsFound : roots.length === 1) return kept;

  const continued = yield* continueStates(problem, target, kept, true, journal);
  const marked = yield* during(MEASURING, labelled(problem, target, continued, isShared));
  return withWantedMarks(target, marked, kept).map((root, i) => ({
    ...continuing(kept[i], root),
    search: kept[i].search,
  }));
}

/**
 * Measures each root, and marks all but the lowest that have the target's eigenvalues as unwanted. Where the integrals have
 * lost the symmetry there is nothing to measure, and no root counts as wanted.
 */
async function* labelled<Kind extends LabelledRoot>(
  problem: Problem,
  target: Target,
  given: readonly Kind[],
  areShared: boolean,
): AsyncGenerator<void, Kind[]> {
  const operators = target.momentum?.generatorsIn(problem.integrals);
  if (operators === undefined) return given.map((root) => ({ ...root, momentum: undefined, isUnwanted: true }));
  async function* measure(state: SavedState) {
    const request = { order: state.order, electrons: 2, bySpin: false } as const;
    const physical = restoreAny([physicalState(state)]);
    const { one, two } = yield* measureOwnDensities(physical, request, problem.storage, problem.communicator);
    return (operators ?? []).map((generators) => squaredMomentum(generators, one, two));
  }
  let roots: Kind[] = [];
  for (const root of given) roots.push({ ...root, momentum: yield* measure(root.state) });
  if (areShared) roots = yield* separated(roots, target, measure);
  let found = 0;
  return roots.map((root) => ({
    ...root,
    isUnwanted: deviationOf(root, target) >= NEAREST || ++found > target.weights.length,
  }));
}

/**
 * Roots that are degenerate, or nearly so beside the error of truncation, come out as mixtures. In the span of the
 * mixtures this diagonalises the squared momenta in turn, and then H within each of their eigenvalues.
 */
async function* separated<Kind extends LabelledRoot>(
  roots: Kind[],
  target: Target,
  measure: (state: SavedState) => AsyncGenerator<void, number[]>,
): AsyncGenerator<void, Kind[]> {
  const isAtom = target.momentum?.eigenvalues.length === 2;
  const impurityOf = (value: number, operator: number): number => {
    const shift = isAtom && operator === 0 ? 0.5 : 0;
    const number = Math.round(Math.sqrt(Math.abs(value) + shift ** 2) - shift);
    return Math.abs(value - number * (number + 2 * shift));
  };
  const mixed = roots.filter(({ momentum = [] }) =>
    momentum.some((value, k) => impurityOf(value, k) > WORTH_SEPARATING),
  );
  const size = mixed.length;
  if (size < 2) return roots;

  const diagonal = (values: readonly number[]): DenseMatrix =>
    DenseMatrix.from(size, size, (i, j) => (i === j ? values[i] : 0));
  const matrices = (mixed[0].momentum ?? []).map((_, k) => diagonal(mixed.map(({ momentum = [] }) => momentum[k])));
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) {
      // The expectation value in (ψ_i + ψ_j)/√2 holds the element between the two.
      const values = yield* measure(superposition([mixed[i].state, mixed[j].state], [Math.SQRT1_2, Math.SQRT1_2]));
      matrices.forEach((matrix, k) => {
        matrix.data[i * size + j] = matrix.data[j * size + i] = values[k] - (matrix.at(i, i) + matrix.at(j, j)) / 2;
      });
    }
  }
  const hamiltonian = diagonal(mixed.map(({ energy }) => energy));
  const states = mixed.map(({ state }) => state);
  const combinations = commonEigenvectors([...matrices, hamiltonian], diagonal(mixed.map(() => 1)))
    .map((vector) => ({
      state: superposition(states, vector),
      energy: expectation(hamiltonian, vector),
      momentum: matrices.map((matrix) => expectation(matrix, vector)),
    }))
    .sort((a, b) => a.energy - b.energy);
  const all = roots.map((root) => ({ ...root, ...combinations[mixed.indexOf(root)] }));
  return all.sort((a, b) => a.energy - b.energy);
}

/** Diagonalises the first matrix in the span of the rows of `basis`, and the others within each cluster of its eigenvalues. */
function commonEigenvectors([matrix, ...rest]: readonly DenseMatrix[], basis: DenseMatrix): number[][] {
  const { values, vector } = eigensystem(basis.times(matrix).times(basis.transposed));
  const rotated = DenseMatrix.from(basis.rows, basis.rows, (i, j) => vector(i)[j]).times(basis);
  const all = [...values.keys()];
  if (rest.length === 0) return all.map((i) => [...rotated.pick([i]).data]);
  const starts = all.filter((i) => i === 0 || values[i] - values[i - 1] > NEAREST / 2);
  return starts.flatMap((start, cluster) =>
    commonEigenvectors(rest, rotated.pick(all.slice(start, starts.at(cluster + 1)))),
  );
}

function expectation(matrix: DenseMatrix, vector: readonly number[]): number {
  return vector.reduce((sum, a, i) => sum + a * vector.reduce((row, b, j) => row + matrix.at(i, j) * b, 0), 0);
}

/** Of orthonormal states that differ only at the centre. Projected states are orthonormal only after their projection. */
function superposition(states: readonly SavedState[], coefficients: readonly number[]): SavedState {
  const [first] = states;
  const isProjected = first.symmetry === "projected";
  const centre = new Float64Array(first.tensors[first.center].length);
  const parts = states.map(({ tensors, center }) => tensors[center]);
  const factors = states.map((state, i) => coefficients[i] / (isProjected ? Math.sqrt(spinWeight(state)) : 1));
  combine(centre, parts, factors, 0);
  const scale = isProjected ? 1 / Math.sqrt(dot(centre, centre)) : 1;
  const scaled = centre.map((value) => scale * value);
  return { ...first, tensors: first.tensors.with(first.center, scaled) };
}
