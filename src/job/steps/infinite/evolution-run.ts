/** Makes the first state of an infinite evolution, evolves it as a whole, and adds its records and its last state to the result. */
import { cellOf } from "../../../algorithms/infinite/ground.js";
import { productState, randomState } from "../../../algorithms/infinite/start.js";
import { evolveUniform } from "../../../algorithms/infinite/uniform-evolution.js";
import type { Work } from "../../../algorithms/progress.js";
import type { Result } from "../../../io/result/types.js";
import type { UnitCell } from "../../../operators/lattice/periodic.js";
import { seededRandom } from "../../../solvers/random.js";
import { restoreUniform } from "../../../states/infinite/saving.js";
import type { UniformMps } from "../../../states/infinite/uniform.js";
import { VACUUM } from "../../../symmetry/sector.js";
import { doubtsAboutEvolution, MOST_DRIFT, summarizeEvolution } from "../evolve/run.js";
import { type RunContext, withSummary } from "../step.js";
import type { InfiniteEvolutionRequest } from "./requests.js";
import { labelsOfCell, measureUniform, withState } from "./summary.js";
import { addWindow } from "./window-run.js";

/** For each site. What is measured on a site feels the truncations of some ten others. */
const MOST_DISCARDED = 1e-4;
/** A TDVP step in which the ends of its sweep have a larger share is no longer that of the infinite chain. */
const MOST_REMAINDER = 1e-2;

export async function* addInfiniteEvolution(
  request: InfiniteEvolutionRequest,
  result: Result,
  context: RunContext,
): Work<Result> {
  const { settings, correlations, window } = request;
  const [own, start] = startOf(request, result);
  if (window) return yield* addWindow({ ...request, window }, own, start, result, context);
  // The gates of TEBD cover a cell in pairs.
  const cell = own.withLength(own.length * (settings.method === "tebd" ? 1 + (own.length % 2) : 1));
  const { last, records } = yield* context.journal.once("infinite evolution", (inner) =>
    evolveUniform(
      cell,
      start.withLength(cell.length),
      { settings, request: correlations, storage: context.storage },
      inner,
    ),
  );
  const { summary: whole, datasets: all } = summarizeEvolution({ settings }, {}, records);
  const { log_norm, line_width, peaks, ...summary } = whole;
  const evolution = Object.fromEntries(
    Object.entries(all).filter(([name]) => !/^(autocorrelation|log_norm|spectrum)/.test(name)),
  );
  const doubts = doubtsAboutEvolution(summary, records, MOST_DRIFT * cell.scale, MOST_DISCARDED);
  if (last.remainder > MOST_REMAINDER)
    doubts.push(
      "The state's correlations reach further than the sweeps of TDVP. Use tebd, or a smaller bond dimension.",
    );
  doubts.forEach((message) => context.remarks.warn(message));
  const { fields, datasets } = yield* measureUniform(cell, restoreUniform(last.state), correlations);
  const { energies, bondDim, time, step } = records[records.length - 1];
  const outcome = {
    bond_dim: bondDim,
    discarded_weight: summary.discarded_weight,
    converged: doubts.length === 0,
    doubts,
  };
  const state = { ...labelsOfCell(cell, energies[0]), ...outcome, sweeps: step, time, ...fields };
  return withSummary(
    { ...withState(result, cell, state, { history: [], mps: last.state, datasets }), evolution },
    { evolution: summary },
  );
}

function startOf(
  { problem, evolution: { start }, settings }: InfiniteEvolutionRequest,
  result: Result,
): [UnitCell, UniformMps] {
  const { cell } = problem;
  if (start.kind === "product") return [cell, productState(cell, start.state)];
  if (start.kind === "saved") return [cell, restoreUniform(start.states[0]).withLength(cell.length)];
  if (start.kind === "random") return [cell, randomState(cell, VACUUM, seededRandom(settings.seed))];
  const [{ mps }] = result.states;
  return [cellOf(problem, mps), restoreUniform(mps)];
}
