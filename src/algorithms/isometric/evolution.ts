/** TEBD on an isometric network in real or imaginary time, with the same records as that of a chain. */
import type { Complex } from "../../kernel/index.js";
import type { BondHamiltonian } from "../../operators/lattice/bond-hamiltonian.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import type { Journal } from "../../runtime/journal.js";
import { IsometricState, type SavedIsometricState } from "../../states/isometric/state.js";
import type { DenseTensor } from "../../tensor/dense-tensor.js";
import { sharesOf } from "../evolution/index.js";
import type { EvolutionSettings, TimeRecord } from "../evolution/types.js";
import { scalar } from "../observables/datasets.js";
import type { SiteObservable } from "../observables/site-operators.js";
import { during, type Progress, type Work } from "../progress.js";
import { contractionTolerance, errorFromLosses } from "./ground-state.js";
import { type ContractedEnergy, convergedEnergy, observe, overlapOf } from "./measure.js";
import { noLosses, paced, type StepLosses, trotterStep, widen } from "./tebd.js";
import type { IsometricProblem } from "./types.js";

/** As a quench of the Ising model has it. It only decides how closely a record is contracted. */
const TROTTER_DRIFT = 0.05;

export interface IsometricEvolution extends IsometricProblem {
  readonly evolution: EvolutionSettings;
  readonly observables: readonly SiteObservable[];
}

export interface EvolvedNetwork {
  readonly state: SavedIsometricState;
  readonly step: number;
  readonly time: number;
  /** Since the start. */
  readonly losses: StepLosses;
  readonly records: readonly (TimeRecord & ContractedEnergy)[];
}

/** O|ψ⟩ normalised, for a product O of matrices on sites. Its state is undefined if ⟨O†O⟩ is below `leastStrength`. */
export function* withOperators(
  { settings }: IsometricProblem,
  start: SavedIsometricState,
  factors: readonly (readonly [site: number, matrix: DenseTensor])[],
  leastStrength: number,
): Generator<undefined, { state: SavedIsometricState | undefined; strength: number; lostWeight: number }> {
  const complex = start.complex || factors.some(([, matrix]) => matrix.complex);
  let state = complex ? IsometricState.restore(start).asComplex() : IsometricState.restore(start);
  for (const [site, matrix] of factors) state = state.withOperator(site, complex ? matrix.asComplex() : matrix);
  const [strength] = yield* overlapOf({ bra: state, ket: state, bondDim: settings.boundaryBondDim });
  if (!(strength > leastStrength)) return { state: undefined, strength, lostWeight: 0 };
  const losses = noLosses();
  yield* widen(state, settings, losses);
  return { state: state.save(), strength, lostWeight: losses.moveError };
}

/** Takes the steps of the settings, or the rest of them if the journal holds some. */
export async function* evolveNetwork(
  problem: IsometricEvolution,
  start: SavedIsometricState,
  journal: Journal,
): Work<EvolvedNetwork> {
  const { hamiltonian, settings, evolution } = problem;
  const restored = (saved: SavedIsometricState): IsometricState =>
    evolution.imaginary && !hamiltonian.complex
      ? IsometricState.restore(saved)
      : IsometricState.restore(saved).asComplex();
  const durations = evolution.stages.flatMap(({ step, steps }) => new Array<number>(steps).fill(step));
  const earlier = journal.draft() as EvolvedNetwork | undefined;
  let reached = earlier ?? { state: start, step: 0, time: 0, losses: noLosses(), records: [] };
  const [first, state] = [restored(start), restored(reached.state)];
  const moment = (): Progress => ({ kind: "moment", time: reached.time, done: reached.step, steps: durations.length });
  let since = performance.now();
  function* finishStep(step: number, time: number, losses: StepLosses, error: number): Generator<Progress, void> {
    const isRecorded = step % evolution.every === 0 || step === durations.length;
    const measured = isRecorded && (yield* paced(recordOf(problem, first, state, losses, error), moment));
    const record = measured && { ...measured, step, time, seconds: (performance.now() - since) / 1000 };
    const draft = {
      state: state.save(true),
      step,
      time,
      losses,
      records: [...reached.records, ...(record ? [record] : [])],
    };
    reached = draft;
    journal.keep(() => draft);
    if (!record) return;
    since = performance.now();
    yield { kind: "time", record, steps: durations.length };
  }

  if (earlier === undefined) yield* finishStep(0, 0, noLosses(), 0);
  while (reached.step < durations.length) {
    const [duration, losses] = [durations[reached.step], { ...reached.losses }];
    if (reached.step === 0) yield* during("widening the bonds", widen(state, settings, losses));
    const exponent: Complex = evolution.imaginary ? [-duration, 0] : [0, -duration];
    for (const share of sharesOf(evolution))
      yield* paced(trotterStep(state, hamiltonian, timesComplex(share, exponent), settings, losses), moment);
    // Imaginary time repairs what earlier steps have lost. In real time a lost weight stays, with about a bond's energy.
    const error = evolution.imaginary
      ? errorFromLosses(losses, duration) - errorFromLosses(reached.losses, duration)
      : errorFromLosses(losses, 1 / hamiltonian.energyScale) + trotterError(hamiltonian, duration, evolution.order);
    yield* finishStep(reached.step + 1, Number((reached.time + duration).toPrecision(15)), losses, error);
  }
  return reached;
}

/** Roughly how far the steps of real time take the energy from its first value. */
function trotterError({ energyScale, lattice }: BondHamiltonian, step: number, order: number): number {
  return TROTTER_DRIFT * lattice.bonds.length * energyScale * (energyScale * step) ** order;
}

/** `error` is about what the steps have changed the energy by. */
function* recordOf(
  problem: IsometricEvolution,
  first: IsometricState,
  state: IsometricState,
  losses: StepLosses,
  error: number,
) {
  const { hamiltonian, settings, observables } = problem;
  const contracted = yield* convergedEnergy(
    state,
    hamiltonian,
    contractionTolerance(problem, error),
    settings.boundaryBondDim,
  );
  const { energy, contractionError, boundaryBondDim: bondDim } = contracted;
  return {
    ...contracted,
    energies: [energy],
    bondDim: state.bondDim,
    logNorm: losses.logNorm,
    discardedWeight: losses.moveError + losses.gateError,
    products: 0,
    overlap: yield* overlapOf({ bra: first, ket: state, bondDim, isOverlap: true }),
    datasets: {
      move_error: scalar(losses.moveError),
      contraction_error: scalar(contractionError),
      ...(yield* observe(state, observables, bondDim)),
    },
  };
}
