/** What the summary and the result file say of an evolution, and the reasons to doubt it. */
import { spectrumOf } from "../../../algorithms/evolution/spectrum.js";
import type { TimeRecord } from "../../../algorithms/evolution/types.js";
import { type Dataset, type Datasets, list } from "../../../algorithms/observables/datasets.js";
import { withoutVanishingParts } from "../../../algorithms/observables/site-operators.js";
import type { EvolutionSummary } from "../../../io/result/types.js";
import { zeros } from "../../../kernel/index.js";
import type { SavedState } from "../../../states/saved-state.js";
import type { EvolutionRequest } from "./resolve.js";

/** The states at time 0. The rest is set where an operator O made them from a state ψ. */
export interface InitialRoots {
  readonly roots: readonly SavedState[];
  /** ⟨ψ|O†O|ψ⟩, and the share of that which the bonds lost. */
  readonly strength?: number;
  readonly lostWeight?: number;
  /** Of ψ, where it is a result's state. */
  readonly energy?: number;
}

const LEAST_SAMPLES = 8;
/** Beyond this the state is no longer to be trusted. In imaginary time errors die away, and only the last step counts. */
const MOST_DISCARDED = 1e-3;
/** Of the energy scale, for each site. */
const MOST_DRIFT = 1e-3;

export function summarizeEvolution(
  { settings }: EvolutionRequest,
  initial: InitialRoots,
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
  const samples = records.filter(({ step }) => step % every === 0 && step <= stages[0].steps);
  const spectrum =
    !imaginary && samples.length >= LEAST_SAMPLES
      ? spectrumOf(
          samples.map(({ overlap }) => overlap),
          every * stages[0].step,
          first.energies[0],
        )
      : undefined;
  const measured = Object.entries(first.datasets).map(
    ([name, { shape }]) => [name, stacked(shape, ({ datasets }) => datasets[name].data as Float64Array)] as const,
  );
  return {
    summary: {
      method,
      imaginary,
      time: last.time,
      steps: last.step,
      bond_dim: records.reduce((most, { bondDim }) => Math.max(most, bondDim), 0),
      discarded_weight: lostWeight + last.discardedWeight,
      ...(imaginary
        ? { log_norm: last.logNorm }
        : {
            energy_drift: records.reduce(
              (most, { energies }) => Math.max(most, Math.abs(energies[0] - first.energies[0])),
              0,
            ),
          }),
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
  { energyScale }: EvolutionRequest,
  summary: EvolutionSummary,
  records: readonly TimeRecord[],
  sites: number,
): string[] {
  const [before, last] = records.slice(-2);
  const lost = summary.imaginary
    ? (last.discardedWeight - before.discardedWeight) / (last.step - before.step)
    : summary.discarded_weight;
  const { energy_drift: drift = 0 } = summary;
  return [
    lost > MOST_DISCARDED &&
      `The evolution has discarded a weight of ${lost.toExponential(1)}. Raise \`evolve.bond_dim\`, or stop sooner.`,
    drift > MOST_DRIFT * energyScale * sites &&
      `The energy has drifted by ${drift.toExponential(1)}. Shorten \`evolve.step\`, or raise \`evolve.bond_dim\`.`,
  ].filter((doubt) => doubt !== false);
}
