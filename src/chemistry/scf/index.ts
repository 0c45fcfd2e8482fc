/**
 * Second-order DMRG-SCF (Ma, Knecht, Keller and Reiher 2017, after Werner, Meyer and Knowles). It minimises
 *
 *   E = E_core + Σ F_tu γ_tu + ½ Σ (tu|vw) Γ_tuvw
 *
 * over the states and over rotations C → exp(X) C of the orbitals. F is the core's Fock matrix, and γ and Γ are the
 * density matrices of the active orbitals t to w, averaged over the states. Each macro-iteration transforms the integrals
 * (expansion.ts), minimises E to second order within a trust radius (micro-iterations.ts), and runs DMRG in the new orbitals.
 */
import type { IterationRecord } from "../../algorithms/progress.js";
import { fileOrbitals } from "../basis/basis.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { continueStates } from "../../algorithms/dmrg/continuation.js";
import { findEntries } from "../../algorithms/dmrg/entries.js";
import { withWantedRoots } from "../../algorithms/dmrg/momentum.js";
import { energyTolerance } from "../../algorithms/dmrg/schedule.js";
import type { DmrgResult } from "../../algorithms/dmrg/types.js";
import { Journal } from "../../runtime/journal.js";
import { during, type Work } from "../../algorithms/progress.js";
import { average, averageDensities, type Ensemble, type AveragedRoots } from "./average.js";
import { finalOrbitals } from "./final-orbitals.js";
import { gradientNorm, minimizeExpansion, type OrbitalsAndStates, withFunctional } from "./micro-iterations.js";
import { OrbitalExpansion } from "./expansion.js";
import type { Densities } from "./functional.js";
import { Rotations } from "./rotations.js";
import type { ScfProblem, ScfResult } from "./types.js";

export type * from "./types.js";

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
  const run = new ScfRun(problem, ensemble, journal);
  try {
    return yield* run.complete();
  } finally {
    run.release();
  }
}

class ScfRun {
  private readonly rotations: Rotations;
  private expansion: OrbitalExpansion | undefined;
  private clock = performance.now();

  constructor(
    private readonly problem: ScfProblem,
    private readonly ensemble: Ensemble,
    private readonly journal: Journal,
  ) {
    this.rotations = new Rotations(problem);
  }

  async *complete(): Work<ScfResult> {
    const { settings } = this.problem;
    const resumed = this.journal.draft() as ScfCheckpoint | undefined;
    let draft = resumed ?? (yield* this.begin());
    this.journal.keep(() => draft);
    if (resumed === undefined) yield { kind: "iteration", record: draft.history[0] };
    for (;;) {
      const here = this.pointOf(draft);
      const expansion = yield* this.expandAt(here.orbitals);
      const tolerance = this.toleranceFor(here.roots);
      const { rotations, ensemble } = this;
      const { radius, gradient } = draft;
      const search = { expansion, rotations, ensemble, coupled: settings.coupled, radius, gradient, tolerance };
      const goal = draft.converged ? here : yield* during("rotating the orbitals", minimizeExpansion(search, here));
      // A small trust radius also keeps the gain small, and the gradient tells the two apart.
      const converged = here.energy - goal.energy < tolerance && gradient < 10 * Math.sqrt(tolerance);
      if (converged) draft = { ...draft, converged };
      if (converged || draft.history.length > settings.maxIterations || radius < SMALLEST_RADIUS)
        return this.conclude(draft, expansion, converged);
      draft = yield* this.step(draft, here, goal, expansion.distanceTo(goal.orbitals));
      yield { kind: "iteration", record: draft.history[draft.history.length - 1] };
    }
  }

  release(): void {
    this.expansion?.release();
    this.expansion = undefined;
  }

  /** Finds the states in the first orbitals. */
  private async *begin(): Work<ScfCheckpoint> {
    const { basis, roles, start } = this.problem;
    const { calculations, storage, communicator } = this.ensemble;
    const [size, numbers] = [basis.irreps.length, [...roles.core, ...roles.active, ...roles.virtual]];
    const orbitals = fileOrbitals(numbers, size, start);
    const integrals = (yield* this.expandAt(orbitals)).exactHamiltonian;
    const states = yield* this.journal.once("first", (inner) =>
      findEntries(integrals, calculations, storage, inner, communicator),
    );
    const { record, ...point } = yield* this.examine(orbitals, states, 0, 0);
    return { ...point, radius: FIRST_RADIUS, history: [record] };
  }

  /** Goes to the expansion's minimum, and stays there unless the exact energy is higher. */
  private async *step(
    draft: ScfCheckpoint,
    here: OrbitalsAndStates,
    goal: OrbitalsAndStates,
    distance: number,
  ): Work<ScfCheckpoint> {
    const { calculations, ...resources } = this.ensemble;
    const integrals = (yield* this.expandAt(goal.orbitals)).exactHamiltonian;
    const states: DmrgResult[][] = [];
    for (const [entry, { target, settings }] of calculations.entries()) {
      const problem = { ...resources, integrals, settings };
      const work = continueStates(problem, target, goal.roots[entry], distance > LONG_STEP, Journal.from());
      const roots = yield* during(SOLVING, work);
      states.push(yield* during(SOLVING, withWantedRoots(problem, target, roots, Journal.from())));
    }
    const { record, ...point } = yield* this.examine(goal.orbitals, states, draft.history.length, distance);
    if (record.energy > here.energy + this.toleranceFor(states)) {
      return { ...draft, radius: distance / 3, history: [...draft.history, { ...record, accepted: false }] };
    }
    const agreement = (record.energy - here.energy) / (goal.energy - here.energy);
    const isReal = here.energy - goal.energy > 100 * this.toleranceFor(states);
    const grown = Math.min(LARGEST_RADIUS, Math.max(draft.radius, 2 * distance));
    const radius = !isReal ? draft.radius : agreement < 0.3 ? distance / 2 : agreement > 0.7 ? grown : draft.radius;
    return { ...point, radius, history: [...draft.history, record] };
  }

  /** Measures the density matrices, the energy and the gradient of states in some orbitals. */
  private async *examine(orbitals: DenseMatrix, states: ScfCheckpoint["states"], iteration: number, step: number) {
    const densities = yield* during("measuring the density matrices", averageDensities(this.ensemble, states));
    const energy = average(this.ensemble, states, "energy");
    const search = { expansion: yield* this.expandAt(orbitals), rotations: this.rotations };
    const gradient = gradientNorm(search, { orbitals, roots: states, densities, energy });
    const seconds = (performance.now() - this.clock) / 1000;
    this.clock = performance.now();
    const record = { iteration, energy, gradient, step, accepted: true, seconds };
    return { orbitals: orbitals.data, states, densities, gradient, record };
  }

  private conclude(draft: ScfCheckpoint, expansion: OrbitalExpansion, converged: boolean): ScfResult {
    const { orbitals, densities, energy } = this.pointOf(draft);
    const { states, gradient, history } = draft;
    const final = withFunctional(expansion, densities, ({ fock }) =>
      finalOrbitals(this.problem, orbitals, fock, densities),
    );
    return { energy, gradient, converged, history, states, orbitals: final, integrals: expansion.exactHamiltonian };
  }

  /** Only one expansion is held, so going back to an earlier point transforms the integrals again. */
  private async *expandAt(orbitals: DenseMatrix): Work<OrbitalExpansion> {
    if (this.expansion?.origin.data === orbitals.data) return this.expansion;
    this.release();
    const { core, active } = this.problem.roles;
    this.expansion = new OrbitalExpansion(this.problem, orbitals.slice(0, core.length + active.length));
    yield* during("transforming the integrals", this.expansion.build());
    return this.expansion;
  }

  private pointOf({ orbitals, states, densities }: ScfCheckpoint): OrbitalsAndStates {
    const size = this.problem.basis.irreps.length;
    const energy = average(this.ensemble, states, "energy");
    return { orbitals: new DenseMatrix(orbitals.length / size, size, orbitals), roots: states, densities, energy };
  }

  private toleranceFor(roots: AveragedRoots): number {
    const discardedWeight = average(this.ensemble, roots, "discardedWeight");
    return this.problem.settings.tolerance ?? energyTolerance(this.ensemble.calculations[0].settings, discardedWeight);
  }
}
