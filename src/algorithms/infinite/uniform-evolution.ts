/** The evolution of a uniform state, by TEBD or TDVP. */
import type { Storage } from "../../environments/environment-store.js";
import { energyOf } from "../../environments/infinite/fixed-points.js";
import type { UnitCell } from "../../operators/lattice/periodic.js";
import type { Journal } from "../../runtime/journal.js";
import { restoreUniform, saveUniform } from "../../states/infinite/saving.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import type { SavedState } from "../../states/saved-state.js";
import { needsComplex } from "../evolution/index.js";
import type { EvolutionSettings } from "../evolution/types.js";
import { list } from "../observables/datasets.js";
import type { Work } from "../progress.js";
import { type CorrelationRequest, observe } from "./correlations.js";
import { type Evolved, takeSteps } from "./evolution.js";
import { entropiesOf } from "./stage.js";
import { marginOf, tdvpStep } from "./tdvp.js";
import { InfiniteTebd } from "./tebd.js";

export interface SavedUniform {
  readonly state: SavedState;
  /** The largest share of a TDVP step that the ends of its sweeps have had in it. */
  readonly remainder: number;
}

/** Energies and discarded weights are for each site. */
export function evolveUniform(
  cell: UnitCell,
  start: UniformMps,
  {
    settings,
    request,
    storage,
  }: { settings: EvolutionSettings; request: CorrelationRequest; storage: Storage | undefined },
  journal: Journal,
): Work<Evolved<SavedUniform>> {
  return takeSteps<SavedUniform>(settings, journal, (saved) => {
    let state = saved
      ? restoreUniform(saved.state)
      : needsComplex(settings) || cell.model.sample.complex
        ? start.asComplex()
        : start;
    let remainder = saved?.remainder ?? 0;
    const tebd = settings.method === "tebd" ? new InfiniteTebd(cell, settings) : undefined;
    return {
      async *advance(exponents, statistics) {
        if (tebd) return void (state = yield* tebd.advance(state, exponents, statistics));
        const margin = marginOf(cell, state, settings.imaginary);
        remainder = Math.max(remainder, margin.remainder);
        state = yield* tdvpStep(cell, state, { settings, storage, margin: margin.cells }, exponents, statistics);
      },
      *measure() {
        const datasets = {
          bond_entropy: list(Float64Array.from(entropiesOf(state))),
          ...(yield* observe(cell, state, request)),
        };
        // The overlap of two infinite states is 0 or 1, and is not recorded.
        return { energies: [energyOf(cell, state)], bondDim: state.bondDim, overlap: [0, 0], datasets };
      },
      snapshot() {
        const now = { state, remainder };
        return () => ({ ...now, state: saveUniform(now.state, cell) });
      },
    };
  });
}
