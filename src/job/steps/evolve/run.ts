/** Makes the first state of an evolution, evolves it, and adds its records and its last states to the result. */
import { evolve, excite, sharesOf } from "../../../algorithms/evolution/index.js";
import { spectrumOf } from "../../../algorithms/evolution/spectrum.js";
import type { TimeRecord } from "../../../algorithms/evolution/types.js";
import { type Dataset, type Datasets, list } from "../../../algorithms/observables/datasets.js";
import { Observer, withoutVanishingParts } from "../../../algorithms/observables/site-operators.js";
import { during, type Work } from "../../../algorithms/progress.js";
import type { EvolutionSummary, Result } from "../../../io/result/types.js";
import { zeros } from "../../../kernel/index.js";
import { seededRandom } from "../../../solvers/random.js";
import { productMps } from "../../../states/product.js";
import type { SavedState } from "../../../states/saved-state.js";
import { restoreState, saveRoots } from "../../../states/saving.js";
import { randomChain } from "../../../states/tree/random.js";
import { operatorOf } from "../../input/initial-state.js";
import { activeDipoles } from "../../input/measure-request.js";
import { chainsOf } from "../../input/resolved.js";
import { summarizeState } from "../dmrg/summary.js";
import { withMeasurements } from "../measure/measurements.js";
import { type PartialResult, type RunContext, withSummary } from "../step.js";
import type { EvolutionRequest } from "./settings.js";

const RANDOM_BOND_DIM = 16;
/** Rounding and the ground state's error leave about this much of ⟨O†O⟩ where Oψ vanishes. */
export const LEAST_STRENGTH = 1e-14;
export const LEAST_SAMPLES = 8;
/** A state that has discarded more is not to be trusted. In imaginary time errors die away, so only the last step counts. */
const MOST_DISCARDED = 1e-3;
/** The energy may drift by this share of the energy scale for each site. */
export const MOST_DRIFT = 1e-3;

/** The states at time 0. The rest is set where an operator O made them from a state ψ. */
interface InitialRoots {
  readonly roots: readonly SavedState[];
  /** ⟨ψ|O†O|ψ⟩, and the share of that which the bonds lost. */
  readonly strength?: number;
  readonly lostWeight?: number;
  /** The energy of ψ, where that is a result's state. */
  readonly energy?: number;
}

export async function* addEvolution(
  request: EvolutionRequest,
  before: PartialResult,
  context: RunContext,
): Work<Result> {
  const { system, result } = before;
  const { settings, observables } = request;
  const journal = context.journal.scope("evolve");
  const hamiltonian = "model" in system ? { model: system.model } : { integrals: system.integrals };
  const problem = { ...hamiltonian, settings: system.calculations[0].settings, storage: context.storage };
  const initial = yield* journal.once("start", () => initialRoots(request, before));
  const observer = new Observer(request.latticeIn(initial.roots[0].order), observables);
  const { roots, records } = yield* journal.once("steps", (inner) =>
    evolve({ problem, settings, observer }, initial.roots, inner),
  );
  const last = records[records.length - 1];
  const { summary, datasets } = summarizeEvolution(request, initial, records);
  const warnings = doubtsAboutEvolution(summary, records, MOST_DRIFT * request.energyScale * roots[0].order.length);
  const converged = warnings.length === 0;
  warnings.forEach((message) => context.remarks.warn(message));
  const doubts = [...("model" in system ? [] : system.entries[0].doubts), ...warnings];
  const outcome = { bondDim: last.bondDim, discardedWeight: summary.discarded_weight, converged, history: [] };
  const states = roots.map((state, root) => {
    const energy = last.energies[root];
    const own = summarizeState(system, { state, energy, sweepEnergy: energy, ...outcome }, root);
    return { ...own, doubts, sweeps: 2 * sharesOf(settings).length * last.step, time: last.time };
  });
  const observed = withoutVanishingParts(last.datasets);
  const stored = roots.map((mps, root) => ({ history: [], mps, datasets: root === 0 ? observed : {} }));
  const summarized = withSummary(result, {
    converged,
    states: [...result.summary.states, ...states],
    evolution: summary,
  });
  return withMeasurements({ ...summarized, states: [...result.states, ...stored], evolution: datasets });
}

async function* initialRoots(request: EvolutionRequest, before: PartialResult): Work<InitialRoots> {
  const { system, result } = before;
  const { start, kick, settings } = request;
  const roots = startingRoots(request, before);
  if (!kick) return { roots };
  const [{ order }] = roots;
  const { fileDipoles } = system.measure;
  const operator = operatorOf(
    kick,
    request.latticeIn(order),
    fileDipoles && activeDipoles(fileDipoles, result.orbitals, result.scf),
  );
  const applying = excite(operator, kick.lessMean, restoreState(roots[0]), settings.bondDim);
  const excited = yield* during("applying the operator", applying);
  if (!excited || !(excited.strength > LEAST_STRENGTH))
    throw kick.refusal("The operator that is applied gives 0 on the start.", "Choose another operator or start.");
  const energy =
    start.kind === "saved" ? start.energy : start.kind === "ground" ? result.summary.states[0].energy : undefined;
  const { strength, lostWeight } = excited;
  return { roots: saveRoots(excited.state, order), strength, lostWeight, ...(energy !== undefined && { energy }) };
}

function startingRoots(request: EvolutionRequest, { system, result }: PartialResult): readonly SavedState[] {
  const { start, settings, roots, latticeIn } = request;
  if (start.kind === "saved") return start.states;
  if (start.kind === "ground") return [result.states[0].mps];
  const lattice = latticeIn();
  if (start.kind === "product") return saveRoots(productMps(lattice, start.state), lattice.order);
  const bondDim = Math.min(settings.bondDim, RANDOM_BOND_DIM + 2 * roots);
  const drawn = randomChain(chainsOf(system)[0], { bondDim, roots, random: seededRandom(settings.seed) });
  return saveRoots(drawn, lattice.order);
}

export function summarizeEvolution(
  { settings }: Pick<EvolutionRequest, "settings">,
  initial: Omit<InitialRoots, "roots">,
  records: readonly TimeRecord[],
): { summary: EvolutionSummary; datasets: Datasets } {
  const { method, imaginary, stages, every } = settings;
  const { strength = 1, lostWeight = 0, energy: reference } = initial;
  const [first, last] = [records[0], records[records.length - 1]];
  const stacked = (shape: readonly number[], of: (record: TimeRecord) => ArrayLike<number>): Dataset => {
    const size = of(first).length;
    const data = zeros(records.length * size);
    records.forEach((record, i) => data.set(of(record), i * size));
    return { data, shape: [records.length, ...shape] };
  };
  const largest = (of: (record: TimeRecord) => number) => records.reduce((most, each) => Math.max(most, of(each)), 0);
  const drift = largest(({ energies }) => Math.abs(energies[0] - first.energies[0]));
  const samples = records.filter(({ step }) => step % every === 0 && step <= stages[0].steps);
  const overlaps = samples.map(({ overlap }) => overlap);
  const hasSpectrum = !imaginary && samples.length >= LEAST_SAMPLES;
  const spectrum = hasSpectrum ? spectrumOf(overlaps, every * stages[0].step, first.energies[0]) : undefined;
  const measured = Object.entries(first.datasets).map(
    ([name, { shape }]) => [name, stacked(shape, ({ datasets }) => datasets[name].data as Float64Array)] as const,
  );
  return {
    summary: {
      method,
      imaginary,
      time: last.time,
      steps: last.step,
      bond_dim: largest(({ bondDim }) => bondDim),
      discarded_weight: lostWeight + last.discardedWeight,
      ...(imaginary ? { log_norm: last.logNorm } : { energy_drift: drift }),
      ...(initial.strength !== undefined && { strength }),
      ...(reference !== undefined && { reference_energy: reference }),
      ...(spectrum && {
        line_width: spectrum.width,
        peaks: spectrum.peaks.map(({ energy, weight }) => ({
          energy,
          ...(reference !== undefined && { gap: energy - reference }),
          weight: strength * weight,
        })),
      }),
    },
    datasets: withoutVanishingParts({
      time: stacked([], ({ time }) => [time]),
      energy: stacked([first.energies.length], ({ energies }) => energies),
      bond_dim: list(Int32Array.from(records, ({ bondDim }) => bondDim)),
      discarded_weight: stacked([], ({ discardedWeight }) => [lostWeight + discardedWeight]),
      log_norm: stacked([], ({ logNorm }) => [logNorm]),
      autocorrelation: stacked([2], ({ overlap }) => overlap),
      ...Object.fromEntries(measured),
      ...(spectrum && {
        "spectrum/energy": list(spectrum.energies),
        "spectrum/intensity": list(spectrum.intensities.map((value) => strength * value)),
      }),
    }),
  };
}

export function doubtsAboutEvolution(
  summary: EvolutionSummary,
  records: readonly TimeRecord[],
  mostDrift: number,
  mostDiscarded = MOST_DISCARDED,
): string[] {
  const [before, last] = records.slice(-2);
  const lost = summary.imaginary
    ? (last.discardedWeight - before.discardedWeight) / (last.step - before.step)
    : summary.discarded_weight;
  const { energy_drift: drift = 0 } = summary;
  return [
    lost > mostDiscarded &&
      `The evolution has discarded a weight of ${lost.toExponential(1)}. Raise \`evolve.bond_dim\`, or stop sooner.`,
    drift > mostDrift &&
      `The energy has drifted by ${drift.toExponential(1)}. Shorten \`evolve.step\`, or raise \`evolve.bond_dim\`.`,
  ].filter((doubt) => doubt !== false);
}
