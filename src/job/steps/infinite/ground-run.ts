/** Runs the search for an infinite ground state, and judges what it has found. */
import { cellOf, findGround, type InfiniteGround, type Stage } from "../../../algorithms/infinite/ground.js";
import { periodOf, type TransferMode } from "../../../algorithms/infinite/lengths.js";
import { errorOf, scalingOf } from "../../../algorithms/infinite/scaling.js";
import { list, scalar } from "../../../algorithms/observables/datasets.js";
import type { Work } from "../../../algorithms/progress.js";
import type { Result } from "../../../io/result/types.js";
import type { UnitCell } from "../../../operators/lattice/periodic.js";
import { restoreUniform } from "../../../states/infinite/saving.js";
import { particlesOf } from "../../../symmetry/sector.js";
import type { RunContext } from "../step.js";
import type { GroundRequest } from "./requests.js";
import { labelsOfCell, measureUniform, withState } from "./summary.js";

export async function* addGround(
  { problem, guess, correlations }: GroundRequest,
  result: Result,
  { journal, remarks }: RunContext,
): Work<Result> {
  const own = guess && restoreUniform(guess).withLength(problem.cell.length);
  const start = own && problem.cell.model.sample.complex ? own.asComplex() : own;
  const ground = yield* journal.once("infinite ground state", (inner) => findGround(problem, start, inner));
  const { stages, last } = ground;
  const cell = cellOf(problem, last.state);
  yield { kind: "found", roots: [last] };
  if (cell.model !== problem.cell.model)
    remarks.note("The ground state is magnetic, so it is found with no symmetry of spin.");
  if (cell.length > problem.cell.length) remarks.note(`The ground state needs a cell of ${cell.columns}.`);
  const { modes, fields, datasets } = yield* measureUniform(cell, restoreUniform(last.state), correlations);
  const scaling = problem.settings.extrapolate ? scalingOf(stages, cell.scale) : undefined;
  const doubts = doubtsAbout(ground, modes, cell);
  for (const doubt of doubts) remarks.warn(`State 0: ${doubt}`);
  const history = stages.flatMap((stage) => stage.history);
  const summary = {
    ...labelsOfCell(cell, last.energy),
    bond_dim: last.bondDim,
    discarded_weight: last.discardedWeight,
    converged: last.converged && ground.betterLength === undefined,
    error_estimate: errorOf(stages, cell.scale) + Math.max(0, last.energy - ground.bound),
    doubts,
    sweeps: history.length,
    ...(scaling && { extrapolated: { energy: scaling.energy, error: scaling.error } }),
    ...(scaling?.centralCharge && { central_charge: scaling.centralCharge }),
    ...fields,
  };
  const column = (key: keyof Omit<Stage, "history">) =>
    list(Float64Array.from(scaling?.points ?? [], (point) => Number(point[key])));
  const ofScaling = scaling && {
    "extrapolation/energy": scalar(scaling.energy),
    "extrapolation/error": scalar(scaling.error),
    ...(scaling.centralCharge && { central_charge: scalar(scaling.centralCharge.value) }),
    "scaling/bond_dim": list(Int32Array.from(scaling.points, ({ bondDim }) => bondDim)),
    "scaling/energy": column("energy"),
    "scaling/variance": column("variance"),
    "scaling/entropy": column("entropy"),
    "scaling/correlation_length": column("correlationLength"),
  };
  return withState(result, cell, summary, { history, mps: last.state, datasets: { ...datasets, ...ofScaling } });
}

function doubtsAbout(
  { last, betterLength, bound }: InfiniteGround,
  modes: readonly TransferMode[],
  cell: UnitCell,
): string[] {
  const [neutral, ...charged] = modes;
  const isSum = neutral.length === undefined && periodOf(neutral) === 1;
  // An undamped fermion is the Majorana mode at an end of a topological chain, and no correlation in the bulk sees it.
  const isOrdered = charged.some(({ length, charge }) => length === undefined && particlesOf(charge) % 2 === 0);
  return [
    betterLength !== undefined &&
      `The state wants a larger unit cell than ${cell.columns}. Give \`cell: ${betterLength / cell.model.width}\`.`,
    !last.converged &&
      "VUMPS has not converged. Go on from this result with `dmrg.guess`, or try a larger `cell` or another `dmrg.bond_dim`.",
    betterLength === undefined &&
      last.energy > bound + 1e-8 * cell.scale &&
      `A cheap run has reached a lower energy, ${bound.toFixed(8)}. Leave out \`dmrg.symmetry\`, or try another \`dmrg.seed\`.`,
    isSum &&
      "The state is a sum of several that look different far apart, and what is measured is their mean. Try another `dmrg.seed`.",
    !isSum &&
      isOrdered &&
      "Some correlations do not decay, so the state is a sum of several that break its symmetry. Use a lower `dmrg.symmetry` to get one of them.",
  ].filter((doubt) => doubt !== false);
}
