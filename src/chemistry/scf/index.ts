/**
 * Second-order DMRG-SCF (Ma, Knecht, Keller and Reiher 2017, after Werner, Meyer and Knowles). It minimises
 *
 *   E = E_core + Σ F_tu γ_tu + ½ Σ (tu|vw) Γ_tuvw
 *
 * over the states and over rotations C → exp(X) C of the orbitals. F is the core's Fock matrix, and γ and Γ are the
 * density matrices of the active orbitals t to w, averaged over the states. Each macro-iteration transforms the integrals
 * (expansion.ts), minimises E to second order within a trust radius (micro-iterations.ts), and runs DMRG in the new orbitals.
 */
import { continueStates } from "../../algorithms/dmrg/continuation.js";
import { findEntries } from "../../algorithms/dmrg/entries.js";
import { withWantedRoots } from "../../algorithms/dmrg/momentum.js";
import { energyTolerance } from "../../algorithms/dmrg/schedule.js";
import type { DmrgResult } from "../../algorithms/dmrg/types.js";
import { during, type IterationRecord, type Work } from "../../algorithms/progress.js";
import { dot, timed } from "../../kernel/index.js";
import { Journal } from "../../runtime/journal.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { between, eigenOrbitals, fileOrbitals } from "../basis/basis.js";
import { average, averageDensities, type AveragedRoots, type Ensemble } from "./average.js";
import { OrbitalExpansion } from "./expansion.js";
import { type Densities, EnergyFunctional } from "./functional.js";
import { minimizeExpansion, type OrbitalsAndStates } from "./micro-iterations.js";
import { Rotations } from "./rotations.js";
import type { FinalOrbitals, ScfProblem, ScfResult } from "./types.js";

/** Limits on the norm of the change in the occupied orbitals between two integral transformations. */
const FIRST_RADIUS = 1;
const LARGEST_RADIUS = 2;
/** Steps this short fail only because truncation moves the energy by more than the tolerance. */
const SMALLEST_RADIUS = 1e-5;
/** After a longer step the bonds may need other sectors, which takes noise. */
const LONG_STEP = 0.3;
const SOLVING = "solving in the new orbitals";

/** The lowest point so far, whose energy is exact for its orbitals. */
interface ScfCheckpoint {
  readonly orbitals: Float64Array;
  readonly states: readonly (readonly DmrgResult[])[];
  readonly densities: Densities;
  readonly gradient: number;
  readonly radius: number;
  /** Set once the search from here has found no more to gain. */
  readonly converged?: true;
  readonly history: readonly IterationRecord[];
}

export async function* optimizeOrbitals(problem: ScfProblem, ensemble: Ensemble, journal: Journal): Work<ScfResult> {
  const { basis, roles, settings, start } = problem;
  const { calculations, storage, communicator } = ensemble;
  const [size, rotations] = [basis.irreps.length, new Rotations(problem)];
  let held: OrbitalExpansion | undefined;
  let clock = performance.now();
  try {
    const resumed = journal.draft() as ScfCheckpoint | undefined;
    let draft = resumed ?? (yield* begin());
    journal.keep(() => draft);
    if (resumed === undefined) yield { kind: "iteration", record: draft.history[0] };
    for (;;) {
      const { states, densities, radius, gradient, history } = draft;
      const orbitals = new DenseMatrix(draft.orbitals.length / size, size, draft.orbitals);
      const [energy, tolerance] = [average(ensemble, states, "energy"), toleranceFor(states)];
      const here = { orbitals, roots: states, densities, energy };
      const expansion = yield* expandAt(orbitals);
      const search = { expansion, rotations, ensemble, coupled: settings.coupled, radius, gradient, tolerance };
      const goal = draft.converged ? here : yield* during("rotating the orbitals", minimizeExpansion(search, here));
      // A small trust radius also keeps the gain small, and the gradient tells the two apart.
      const converged = energy - goal.energy < tolerance && gradient < 10 * Math.sqrt(tolerance);
      if (converged) draft = { ...draft, converged };
      if (converged || history.length > settings.maxIterations || radius < SMALLEST_RADIUS) {
        const final = withFunctional(expansion, densities, ({ fock }) =>
          finalOrbitals(problem, orbitals, fock, densities),
        );
        return { energy, gradient, converged, history, states, orbitals: final, integrals: expansion.exactHamiltonian };
      }
      draft = yield* step(draft, energy, goal, expansion.distanceTo(goal.orbitals));
      yield { kind: "iteration", record: draft.history[history.length] };
    }
  } finally {
    held?.release();
  }

  /** Finds the states in the first orbitals. */
  async function* begin(): Work<ScfCheckpoint> {
    const orbitals = fileOrbitals([...roles.core, ...roles.active, ...roles.virtual], size, start);
    const integrals = (yield* expandAt(orbitals)).exactHamiltonian;
    const states = yield* journal.once("first", (inner) =>
      findEntries(integrals, calculations, storage, inner, communicator),
    );
    const { record, ...point } = yield* examine(orbitals, states, 0, 0);
    return { ...point, radius: FIRST_RADIUS, history: [record] };
  }

  /** Goes to the expansion's minimum, and stays there unless the exact energy is higher than it was `before`. */
  async function* step(draft: ScfCheckpoint, before: number, goal: OrbitalsAndStates, distance: number) {
    const integrals = (yield* expandAt(goal.orbitals)).exactHamiltonian;
    const states: DmrgResult[][] = [];
    for (const [entry, { target, settings }] of calculations.entries()) {
      const inner = { integrals, settings, storage, communicator };
      const work = continueStates(inner, target, goal.roots[entry], distance > LONG_STEP, Journal.from());
      const roots = yield* during(SOLVING, work);
      states.push(yield* during(SOLVING, withWantedRoots(inner, target, roots, Journal.from())));
    }
    const { record, ...point } = yield* examine(goal.orbitals, states, draft.history.length, distance);
    if (record.energy > before + toleranceFor(states))
      return { ...draft, radius: distance / 3, history: [...draft.history, { ...record, accepted: false }] };
    const agreement = (record.energy - before) / (goal.energy - before);
    const isReal = before - goal.energy > 100 * toleranceFor(states);
    const grown = Math.min(LARGEST_RADIUS, Math.max(draft.radius, 2 * distance));
    const radius = !isReal ? draft.radius : agreement < 0.3 ? distance / 2 : agreement > 0.7 ? grown : draft.radius;
    return { ...point, radius, history: [...draft.history, record] };
  }

  /** Measures the density matrices, the energy and the gradient's norm of states in some orbitals. */
  async function* examine(orbitals: DenseMatrix, states: ScfCheckpoint["states"], iteration: number, step: number) {
    const densities = yield* during("measuring the density matrices", averageDensities(ensemble, states));
    const gradient = withFunctional(yield* expandAt(orbitals), densities, (functional) => {
      const vector = rotations.derivatives(functional, orbitals, functional.at(orbitals)).gradient;
      return Math.sqrt(dot(vector, vector));
    });
    const [energy, seconds] = [average(ensemble, states, "energy"), (performance.now() - clock) / 1000];
    clock = performance.now();
    const record = { iteration, energy, gradient, step, accepted: true, seconds };
    return { orbitals: orbitals.data, states, densities, gradient, record };
  }

  /** Only one expansion is held, so going back to an earlier point transforms the integrals again. */
  async function* expandAt(orbitals: DenseMatrix): Work<OrbitalExpansion> {
    if (held?.origin.data === orbitals.data) return held;
    held?.release();
    // If the next one cannot be made, this one must not be released again.
    held = undefined;
    held = new OrbitalExpansion(problem, orbitals.slice(0, roles.core.length + roles.active.length));
    yield* during("transforming the integrals", held.build());
    return held;
  }

  function toleranceFor(roots: AveragedRoots): number {
    return settings.tolerance ?? energyTolerance(calculations[0].settings, average(ensemble, roots, "discardedWeight"));
  }
}

function withFunctional<T>(expansion: OrbitalExpansion, densities: Densities, use: (made: EnergyFunctional) => T): T {
  return timed("orbitals", () => {
    const functional = new EnergyFunctional(expansion, densities);
    try {
      return use(functional);
    } finally {
      functional.release();
    }
  });
}

/**
 * The canonical and natural orbitals that are reported. `orbitals` has the core, active and virtual ones as rows,
 * and `fock` is that of all electrons.
 */
function finalOrbitals(
  { basis, roles }: ScfProblem,
  orbitals: DenseMatrix,
  fock: DenseMatrix,
  densities: Densities,
): FinalOrbitals {
  const { frozen, core, active, virtual } = roles;
  const size = basis.irreps.length;
  const [rotation, natural] = [new Float64Array(size * size), new Float64Array(size * size)];
  const occupations = new Float64Array(size);
  const place = (rows: DenseMatrix, numbers: readonly number[], ...into: Float64Array[]): void =>
    numbers.forEach((number, i) => {
      for (let r = 0; r < size; r++) for (const matrix of into) matrix[r * size + number] = rows.at(i, r);
    });

  /** The eigenvectors of each irrep take that irrep's numbers, by descending eigenvalue. */
  const diagonalized = (rows: DenseMatrix, numbers: readonly number[], matrix: Float64Array) => {
    const irreps = numbers.map((number) => basis.irreps[number]);
    const eigen = eigenOrbitals(rows, irreps, matrix);
    const waiting = [...numbers.keys()];
    const sorted = irreps.map((irrep) => {
      const index = waiting.findIndex((k) => eigen.irreps[k] === irrep);
      return waiting.splice(index, 1)[0];
    });
    return { rows: eigen.rows.pick(sorted), values: sorted.map((k) => eigen.values[k]) };
  };
  const canonical = (rows: DenseMatrix, numbers: readonly number[]): DenseMatrix =>
    diagonalized(rows, numbers, between(rows, fock, -1).data).rows;

  const own = orbitals.slice(core.length, core.length + active.length);
  const byOccupation = diagonalized(own, active, densities.slice(0, active.length ** 2));
  place(fileOrbitals(frozen, size), frozen, rotation, natural);
  place(canonical(orbitals.slice(0, core.length), core), core, rotation, natural);
  place(canonical(orbitals.slice(core.length + active.length), virtual), virtual, rotation, natural);
  place(own, active, rotation);
  place(byOccupation.rows, active, natural);
  for (const number of [...frozen, ...core]) occupations[number] = 2;
  active.forEach((number, i) => (occupations[number] = byOccupation.values[i]));

  const projected = between(new DenseMatrix(size, size, natural).transposed, fock);
  return { rotation, natural, occupations, energies: occupations.map((_, p) => projected.at(p, p)) };
}
