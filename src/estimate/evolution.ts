/** What a time evolution takes, scaled from DMRG at its bond dimension. */
import type { DmrgSettings } from "../algorithms/dmrg/types.js";
import { needsComplex, sharesOf } from "../algorithms/evolution/index.js";
import type { EvolutionSettings } from "../algorithms/evolution/types.js";
import type { SiteObservable } from "../algorithms/observables/site-operators.js";
import { ROOTS_LIKE_KRYLOV } from "../environments/workspace.js";
import type { Model } from "../operators/lattice/model.js";
import { type Cost, type Resources, type SweepsByKind, times, total } from "./cost.js";
import type { EntryResources } from "./dmrg.js";
import { estimateObserving } from "./observables.js";

export interface PlannedEvolution {
  readonly settings: EvolutionSettings;
  readonly observables: readonly SiteObservable[];
  readonly sites: number;
  readonly roots: number;
  /** It is undefined for a molecule. */
  readonly model: Model | undefined;
  /** The bond dimension of the start, if that is not a ground state. */
  readonly firstBondDim: number | undefined;
}

/** One time step of a model, which is a sweep each way. Many of TDVP's windows cancel their steps back. */
const STEP: Record<EvolutionSettings["method"], SweepsByKind> = {
  tdvp: { solving: 1.6, products: 7, renormalizing: 2 },
  tebd: { moving: 3.5 },
  w1: { solving: 2, renormalizing: 3, moving: 3, everyWindow: true },
  w2: { solving: 2, renormalizing: 3, moving: 3, everyWindow: true },
};
/** A molecule has full bonds from the start, and a wider spectrum. */
const MOLECULAR_STEP: SweepsByKind = { solving: 2, products: 9, renormalizing: 2 };
/** A record takes a pass for the overlap and one for the entropies. Without TDVP's environments, the energy needs a pass too. */
const RECORD_PASSES = 2;
/** Entanglement grows linearly: each bit of a site adds this to ln M in a unit of time, over the model's energy scale. */
const GROWTH_RATE = 3;
/** The faint states that a product has after its first steps. */
const LEAST_BOND_DIM = 6;
/** The cost of a step is worked out at so many times. */
const SAMPLES = 3;
/** The start and the state at the last finished step are held too. */
const FURTHER_STATES = 2;
/** In the heap: a record's objects, and their text in a checkpoint. */
const BYTES_PER_RECORD = 4000;

/** `estimate` gives the needs of DMRG for some settings and a number of roots. The memory is for full bonds. */
export function estimateEvolution(
  planned: PlannedEvolution,
  dmrg: DmrgSettings,
  estimate: (settings: DmrgSettings, roots: number) => EntryResources,
): Resources {
  const { settings, observables, sites, roots, model } = planned;
  const { bondDim, stages, method, every, discardedWeight } = settings;
  const run = estimate(
    { ...dmrg, bondDim, schedule: undefined, segments: 1, excited: "average", refine: false, extrapolate: false },
    Math.max(roots, ROOTS_LIKE_KRYLOV),
  );
  const complex = needsComplex(settings);
  const parts = complex ? 2 : 1;
  const steps = stages.reduce((sum, stage) => sum + stage.steps, 0);
  const records = steps / every + 2;
  const observing = estimateObserving(observables, sites, run);
  // The records are stacked into one array at the end.
  const recorded = records * (BYTES_PER_RECORD + 2 * (8 * sites + observing.kept));
  const peak = (key: "inMemory" | "minimum"): number =>
    parts * (run[key] + observing[key] + FURTHER_STATES * run.state) + recorded;

  const cost = (): Cost => {
    const duration = stages.reduce((sum, stage) => sum + stage.step * stage.steps, 0);
    const { exactBondDim, likelyBondDim, sweeps } = run.sizes;
    const largest = Math.min(bondDim, exactBondDim);
    const bondDimAt = (time: number): number => {
      if (!model || discardedWeight === 0) return largest;
      const bits = Math.log2(model.lattice.spaces[0].size);
      const first = Math.max(LEAST_BOND_DIM, planned.firstBondDim ?? likelyBondDim);
      const grown = first * Math.exp(GROWTH_RATE * bits * model.energyScale * time);
      return Math.min(largest, grown, settings.imaginary ? Math.max(first, likelyBondDim) : Infinity);
    };
    const samples = Array.from({ length: SAMPLES }, (_, i) => {
      const size = bondDimAt(((i + 0.5) * duration) / SAMPLES);
      const step = sweeps(size, { ...(model ? STEP[method] : MOLECULAR_STEP), complex });
      const record = sweeps(size, { moving: RECORD_PASSES, renormalizing: method === "tdvp" ? 0 : 1, complex });
      return total(
        times(steps * roots * sharesOf(settings).length, step),
        times(records, total(record, observing.costAt(size, complex))),
      );
    });
    return total(times(1 / SAMPLES, total(...samples)), sweeps(bondDimAt(0), { renormalizing: 4, moving: 4, complex }));
  };
  const scratch = parts * (run.scratch + observing.scratch);
  return { inMemory: peak("inMemory"), minimum: peak("minimum"), scratch, kept: parts * run.kept + recorded, cost };
}
