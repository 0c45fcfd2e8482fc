/**
 * Strongly contracted NEVPT2: E = −Σ N / (gap + M / N), with N = ⟨V†V⟩ and M = ⟨V† (H − E) V⟩ for each perturber V.
 * Those of three operators would need the 4-RDM, and are compressed instead (Sokolov, Guo, Ronca and Chan 2017, App. B).
 */
import { restoreState } from "../../states/saving.js";
import type { DenseMatrix } from "../../tensor/dense-matrix.js";
import type { Journal } from "../../runtime/journal.js";
import type { DensityMatrices } from "../../algorithms/observables/density-matrices.js";
import { during, mapped, type Work } from "../../algorithms/progress.js";
import {
  addShares,
  byClass,
  type Classes,
  type Correction,
  NO_SHARE,
  type EnergyContribution,
} from "../perturbation/types.js";
import { workerInputFor, doTasks, type NevptWork } from "./worker-pool.js";
import { type PerturberMatrices, metricsOf } from "./metrics.js";
import { listPerturbers, NOTABLE_NORM, type Perturbers } from "./perturbers.js";
import { type PieceGroup, groupsOfRows, type Moments, tasksOf, tolerancePerPiece } from "./tasks.js";
import { dressedDensity } from "./three-body.js";

/** Below this squared norm, a perturber's denominator is rounding error. */
const SMALLEST_NORM = 1e-14;

export async function* stronglyContracted(
  work: NevptWork,
  densities: DensityMatrices,
  journal: Journal,
): Work<Correction> {
  const { reference, settings, pool } = work;
  const { groups, ...contracted } = yield* journal.once("perturbers", (inner) =>
    contractClasses(work, densities, inner),
  );
  const classes = { ...contracted.classes };
  const tasks = tasksOf(groups, reference.state, settings.bondDim);
  const tolerance = tolerancePerPiece(settings.tolerance, tasks);
  const workerInput = workerInputFor(reference, { ...settings, tolerance, rule: undefined });
  const outcomes = yield* doTasks(pool, workerInput, tasks, journal);
  // A perturber has a part in each final spin, and they share one denominator.
  const moments = outcomes.flatMap((outcome) => outcome.moments);
  for (const { name, pieces } of groups) {
    for (const { label, gap } of pieces) {
      const parts = moments.filter((part) => part.label === label);
      classes[name] = addShares(classes[name], compressedShare(gap, parts));
    }
  }
  return { second: Object.values(classes).reduce(addShares), classes };
}

/** The classes that the density matrices give, and the perturbers of the other two. */
async function* contractClasses(
  { orbitals, reference, storage }: NevptWork,
  densities: DensityMatrices,
  journal: Journal,
): Work<{ classes: Classes; groups: PieceGroup[] }> {
  const hamiltonian = reference.integrals.unpacked();
  const dressed = yield* journal.once("three-body", () =>
    during("measuring the 3-RDM", dressedDensity(restoreState(reference.state), hamiltonian.two, storage)),
  );
  const metrics = metricsOf({ size: orbitals.active, hamiltonian, densities, dressed });
  const classes = byClass(() => NO_SHARE);
  const groups: PieceGroup[] = [];
  const receive = (batch: Perturbers | undefined): void => {
    if (batch === undefined) return;
    const { name } = batch;
    if (name === "i" || name === "a") groups.push(...groupsOfRows(batch));
    else classes[name] = addShares(classes[name], contractedShare(batch, metrics[name]));
  };
  classes.ijab = yield* during("transforming the integrals", mapped(listPerturbers(orbitals), receive));
  return { classes, groups };
}

function shareOf(gap: number, square: number, moment: number): EnergyContribution {
  if (square < SMALLEST_NORM) return NO_SHARE;
  const denominator = gap + moment / square;
  const smallestDenominator = square > NOTABLE_NORM ? denominator : Infinity;
  return { ...NO_SHARE, energy: -square / denominator, norm: square / denominator ** 2, smallestDenominator };
}

function contractedShare({ gaps, parts }: Perturbers, { overlap, energy }: PerturberMatrices): EnergyContribution {
  const quadratic = (matrix: DenseMatrix): Float64Array => {
    const values = new Float64Array(gaps.length);
    for (const part of parts) {
      const { data, columns } = part.times(matrix);
      for (let i = 0; i < data.length; i++) values[Math.floor(i / columns)] += data[i] * part.data[i];
    }
    return values;
  };
  const [squares, moments] = [quadratic(overlap), quadratic(energy)];
  return gaps.reduce((sum, gap, row) => addShares(sum, shareOf(gap, squares[row], moments[row])), NO_SHARE);
}

function compressedShare(gap: number, parts: readonly Moments[]): EnergyContribution {
  const sum = (term: (part: Moments) => number): number =>
    parts.reduce((total, part) => total + part.square * term(part), 0);
  const square = sum(() => 1);
  if (square < SMALLEST_NORM) return NO_SHARE;
  const share = shareOf(
    gap,
    square,
    sum(({ excitation }) => excitation),
  );
  const compressionError = (Math.abs(share.energy) * sum(({ lostWeight }) => lostWeight)) / square;
  return { ...share, compressionError, bondDim: Math.max(...parts.map(({ bondDim }) => bondDim)) };
}
