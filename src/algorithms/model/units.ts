/** The schedule's thresholds suit couplings near 1, so a model is solved in units of its own. */
import type { DmrgResult, DmrgSettings, StageRecord, SweepRecord } from "../dmrg/types.js";
import type { Progress } from "../progress.js";

/** A power of two, so that converting changes no digit. */
export function unitFor(energyScale: number): number {
  return energyScale > 0.1 && energyScale < 4 ? 1 : 2 ** Math.round(Math.log2(energyScale));
}

export function settingsIn(unit: number, settings: DmrgSettings): DmrgSettings {
  const { tolerance, schedule } = settings;
  return {
    ...settings,
    tolerance: tolerance && tolerance / unit,
    schedule: schedule?.map((stage) => ({ ...stage, residual: stage.residual / unit })),
  };
}

const recordFrom = (unit: number, record: SweepRecord): SweepRecord => ({
  ...record,
  energy: unit * record.energy,
  residual: unit * record.residual,
});

export function progressFrom(unit: number, progress: Progress): Progress {
  if (progress.kind === "step") return { ...progress, energy: unit * progress.energy };
  if (progress.kind === "found")
    return { ...progress, roots: progress.roots.map((root) => ({ ...root, energy: unit * root.energy })) };
  return progress.kind === "sweep" ? { ...progress, record: recordFrom(unit, progress.record) } : progress;
}

export function resultFrom(unit: number, { extrapolation, stages = [], search, ...result }: DmrgResult): DmrgResult {
  const energies = <Both extends Pick<DmrgResult, "energy" | "sweepEnergy">>(both: Both): Both => ({
    ...both,
    energy: unit * both.energy,
    sweepEnergy: unit * both.sweepEnergy,
  });
  const stageFrom = ({ sweepEnergy, gain }: StageRecord): StageRecord => ({
    sweepEnergy: unit * sweepEnergy,
    gain: unit * gain,
  });
  return {
    ...energies(result),
    stages: stages.map(stageFrom),
    search: search && {
      ...search,
      energies: search.energies.map((energy) => unit * energy),
      stages: search.stages.map(stageFrom),
      spread: search.spread && unit * search.spread,
    },
    history: result.history.map((record) => recordFrom(unit, record)),
    ...(extrapolation && {
      extrapolation: {
        ...extrapolation,
        energy: unit * extrapolation.energy,
        error: unit * extrapolation.error,
        varianceEnergy: unit * extrapolation.varianceEnergy,
        points: extrapolation.points.map((point) => ({ ...energies(point), variance: unit ** 2 * point.variance })),
      },
    }),
  };
}
