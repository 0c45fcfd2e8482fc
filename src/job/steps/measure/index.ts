/** Measures what `measure` and `observe` ask for on the states that DMRG has found. */
import type { DmrgSettings } from "../../../algorithms/dmrg/types.js";
import { REVERSE_SHARES } from "../../../algorithms/extrapolation.js";
import { times } from "../../../estimate/cost.js";
import { finalBondDim } from "../../../estimate/runs.js";
import type { EntryResources } from "../../../estimate/dmrg.js";
import { NO_RESOURCES, onTopOf } from "../../../estimate/memory.js";
import { estimateMeasuring, ROTATED_STATE_COPIES } from "../../../estimate/observables.js";
import { rootsOf, type System } from "../../input/resolved.js";
import { measuredBytes, type MeasureRequest } from "../../input/measure-request.js";
import { addExtrapolations, addMeasurements, warnOfRotationLoss } from "./measurements.js";
import type { Step } from "../step.js";

/** Its request is part of the input, since it also decides the order of the orbitals and the symmetry of a model. */
export const measure: Step<"measurements", MeasureRequest> = {
  name: "measurements",

  resolve: ({ system }) => (system.runsDmrg ? { settings: system.measure } : undefined),

  estimate(request, { system, entries }) {
    const phases = entries.map((entry, i) => {
      const { settings } = system.calculations[i];
      const phase = onTopOf(
        request.rotatesBack ? ROTATED_STATE_COPIES * entry.state : 0,
        estimateMeasuringEntry(request, entry, settings),
      );
      if (!settings.keepsReverseStates) return phase;
      const sum = (power: number): number => REVERSE_SHARES.reduce((all, share) => all + share ** power, 0);
      return { ...onTopOf(sum(2) * entry.kept, phase), cost: () => times(1 + sum(3), phase.cost()) };
    });
    const bytes = largeArrayBytes(request, system).inMemory;
    return [{ ...onTopOf(bytes, NO_RESOURCES), kept: bytes }, ...phases];
  },

  resultBytes: (request, system) => largeArrayBytes(request, system).inFile,

  async *run(request, before, { storage, communicator, journal, remarks }) {
    const { system, specific, roots = [] } = before;
    const integrals = roots
      .flat()
      .map((_, index) => ("model" in system ? undefined : (specific?.[index] ?? system).integrals));
    const { mpo, keepsReverseStates } = system.calculations[0].settings;
    const wanted = { ...request, integrals, mpo, storage, communicator };
    const result = yield* addMeasurements(before.result, wanted, journal);
    warnOfRotationLoss(result, remarks);
    return {
      ...before,
      result: keepsReverseStates ? yield* addExtrapolations(result, roots.flat(), wanted, journal) : result,
    };
  },
};

function largeArrayBytes(request: MeasureRequest, system: System): ReturnType<typeof measuredBytes> {
  // The sectors of a model's states may still be open, so any two of them may have a transition.
  const open = { electrons: 0, twiceSpin: 0 };
  const states = "model" in system ? rootsOf(system.calculations).map(() => open) : rootsOf(system.calculations);
  return measuredBytes(request, states);
}

export function estimateMeasuringEntry(
  request: Parameters<typeof estimateMeasuring>[0],
  entry: EntryResources,
  settings: DmrgSettings,
) {
  return estimateMeasuring(request, entry, { roots: entry.sizes.roots, bondDim: finalBondDim(entry.sizes, settings) });
}
