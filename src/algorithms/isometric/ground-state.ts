/**
 * The ground state as an isometric network, by steps in imaginary time. A long step has a Trotter error, and short ones
 * need more moves, each of which truncates. So the step is halved from stage to stage, and the lowest state is kept.
 */
import type { Journal } from "../../runtime/journal.js";
import { IsometricState, type SavedIsometricState } from "../../states/isometric/state.js";
import type { SweepRecord } from "../dmrg/types.js";
import { during, type Progress, type Work } from "../progress.js";
import { type ContractedEnergy, convergedEnergy, energyOf } from "./measure.js";
import { noLosses, paced, pausesOfStep, type StepLosses, trotterStep, widen } from "./tebd.js";
import type { IsometricProblem } from "./types.js";
import { exactEnergy } from "./whole-vector.js";

/** Times the energy scale of a bond. A longer step ends so far from the ground state that the next stage has to start anew. */
export const FIRST_STEP = 0.4;
const [MOST_STAGES, MOST_STEPS_OF_STAGE] = [10, 400];
/** A stage ends when its last third has gained nothing. That third has at least so many steps, and so much time × the energy scale. */
const [LEAST_STEPS, LEAST_TIME] = [3, 0.25];
/** Times the energy scale and the number of bonds. */
const TIGHTEST_TOLERANCE = 1e-8;
/** Each step loses a weight w, and the time τ of a step repairs it. That leaves the energy too high by about this × w / τ. */
const ERROR_PER_LOSS = 4;
/**
 * Of the error estimate. Losses that repeat from step to step add up as amplitudes, and then cost w / τ². The estimate takes
 * the power between the two, and so grows by another τ^−½ as the step falls.
 */
const MARGIN = 1.5;
/** The default tolerance, and the accuracy of the contraction, as shares of that error. */
const [TOLERANCE_PER_ERROR, CONTRACTION_PER_ERROR] = [0.05, 0.05];
/** The boundaries that follow the energy from step to step have so many states for each of a bond. */
export const FOLLOWING_BOND_DIM = 8;

interface Candidate {
  readonly state: SavedIsometricState;
  readonly step: number;
  readonly losses: StepLosses;
  /** As it was followed from step to step. */
  readonly sweepEnergy: number;
}

interface StageResult extends Candidate, ContractedEnergy {
  readonly hasSettled: boolean;
  readonly history: readonly SweepRecord[];
}

export interface GroundState extends Omit<StageResult, "hasSettled"> {
  readonly converged: boolean;
  /** How far the energy probably lies above the exact one. */
  readonly errorEstimate: number;
}

/** What the truncations of imaginary time steps of this length cost in energy. */
export function errorFromLosses({ moveError, gateError }: StepLosses, step: number): number {
  return (ERROR_PER_LOSS * (moveError + gateError)) / step;
}

/** How closely to contract the energy of a state that has this error anyway. */
export function contractionTolerance(problem: IsometricProblem, error: number): number {
  return Math.max(tightestTolerance(problem), CONTRACTION_PER_ERROR * error);
}

function tightestTolerance({ hamiltonian }: IsometricProblem): number {
  return TIGHTEST_TOLERANCE * hamiltonian.energyScale * hamiltonian.lattice.bonds.length;
}

function toleranceOf(problem: IsometricProblem, { losses, step }: Candidate): number {
  const following = Math.max(tightestTolerance(problem), TOLERANCE_PER_ERROR * errorFromLosses(losses, step));
  return problem.settings.tolerance ?? following;
}

/** `knownStep` is the one that the start was found with, if it is a ground state already. */
export async function* findGroundState(
  problem: IsometricProblem,
  start: SavedIsometricState,
  knownStep: number | undefined,
  journal: Journal,
): Work<GroundState> {
  const { hamiltonian, settings } = problem;
  const first = Math.min(FIRST_STEP / hamiltonian.energyScale, 2 * (knownStep ?? Infinity));
  const steps = settings.steps ?? Array.from({ length: MOST_STAGES }, (_, stage) => first / 2 ** stage);
  const stages: StageResult[] = [];
  for (const [index, step] of steps.entries()) {
    const before = stages.at(-1);
    const work = (inner: Journal) => relax(problem, before?.state ?? start, step, before?.history ?? [], inner);
    const stage = yield* journal.once(`stage ${index}`, work);
    stages.push(stage);
    if (!settings.steps && before && stage.energy > before.energy - toleranceOf(problem, before)) break;
  }
  const { hasSettled, ...best } = stages.reduce((a, b) => (b.energy < a.energy ? b : a));
  // The Trotter error goes as the fourth power of the step, so a longer step shows how much of it is left.
  const longer = stages.findLast(({ step }) => step > best.step);
  const trotter = longer
    ? (longer.energy - best.energy) / ((longer.step / best.step) ** 4 - 1)
    : unknownTrotter(problem, best.step);
  const margin = MARGIN * Math.sqrt(Math.max(1, FIRST_STEP / hamiltonian.energyScale / best.step));
  const errorEstimate =
    margin * errorFromLosses(best.losses, best.step) + trotter + best.contractionError + toleranceOf(problem, best);
  return { ...best, history: stages[stages.length - 1].history, converged: hasSettled, errorEstimate };
}

/** The Trotter error of a bond is this × its energy scale × (that scale × the step)⁴, generously: Ising and XXZ models have had 0.003 and 0.02. */
const TROTTER_ERROR = 0.03;

function unknownTrotter({ hamiltonian: { energyScale, lattice } }: IsometricProblem, step: number): number {
  return TROTTER_ERROR * lattice.bonds.length * energyScale * (energyScale * step) ** 4;
}

interface StageCheckpoint {
  readonly state: SavedIsometricState;
  readonly history: readonly SweepRecord[];
  readonly best: Candidate;
}

/** Takes steps of one length until the energy has stopped falling, and gives the lowest state on the way. */
async function* relax(
  problem: IsometricProblem,
  start: SavedIsometricState,
  step: number,
  earlier: readonly SweepRecord[],
  journal: Journal,
): Work<StageResult> {
  const { hamiltonian, settings } = problem;
  let reached = journal.draft() as StageCheckpoint | undefined;
  const state = IsometricState.restore(reached?.state ?? start);
  if (!reached && earlier.length === 0) yield* during("widening the bonds", widen(state, settings));
  const isDone = ({ history, best }: StageCheckpoint): boolean => {
    const energies = history.slice(earlier.length).map(({ energy }) => energy);
    const window = Math.ceil(Math.max(LEAST_STEPS, LEAST_TIME / hamiltonian.energyScale / step, energies.length / 3));
    return Math.min(...energies.slice(0, -window)) - best.sweepEnergy < toleranceOf(problem, best);
  };
  while (!reached || (!isDone(reached) && reached.history.length < earlier.length + MOST_STEPS_OF_STAGE)) {
    const [history, losses, started] = [reached?.history ?? earlier, noLosses(), performance.now()];
    const [sweep, steps, last] = [history.length + 1, pausesOfStep(hamiltonian.lattice), history.at(-1)];
    const progress = (done: number): Progress =>
      last
        ? { kind: "step", sweep, done, steps, energy: last.energy }
        : { kind: "activity", activity: "the first step" };
    yield* paced(trotterStep(state, hamiltonian, [-step, 0], settings, losses), progress);
    const boundary = Math.min(settings.boundaryBondDim, FOLLOWING_BOND_DIM * settings.bondDim);
    const energy =
      exactEnergy(state, hamiltonian) ??
      (yield* paced(energyOf(state, hamiltonian, boundary), () => progress(steps))).energy;
    const record: SweepRecord = {
      ...{ sweep, energy, bondDim: settings.bondDim, keptDim: state.bondDim },
      ...{ noise: 0, residual: 0, sites: 2, precision: "double", products: 2 * hamiltonian.lattice.bonds.length },
      ...{ discardedWeight: losses.moveError + losses.gateError, seconds: (performance.now() - started) / 1000 },
    };
    const saved = state.save(true);
    const best: Candidate =
      reached && reached.best.sweepEnergy <= energy
        ? reached.best
        : { state: saved, step, losses, sweepEnergy: energy };
    const draft: StageCheckpoint = (reached = { state: saved, history: [...history, record], best });
    journal.keep(() => draft);
    yield { kind: "sweep", record, part: `step ${Number(step.toPrecision(3))}` };
  }
  const { best, history } = reached;
  const tolerance = contractionTolerance(problem, errorFromLosses(best.losses, step));
  const measuring = convergedEnergy(
    IsometricState.restore(best.state),
    hamiltonian,
    tolerance,
    settings.boundaryBondDim,
  );
  return { ...best, ...(yield* during("measuring the energy", measuring)), history, hasSettled: isDone(reached) };
}
