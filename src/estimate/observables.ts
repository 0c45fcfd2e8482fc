/** The memory and time of measuring: those of the intermediates, and what the table of observables adds for each entry. */
import { threadCount } from "../kernel/index.js";
import { HELD_BYTES } from "../environments/workspace.js";
import { packedLength } from "../tensor/packed-density.js";
import { type Cost, dense, type Footprint, type Resources, serial, type SweepCosts, times, total } from "./cost.js";
import { MOMENT_BYTES_PER_PAIR } from "../algorithms/observables/orbital-moments.js";
import { intermediatesOf, type Measuring } from "../algorithms/observables/measure.js";
import { type Intermediate, OF_PAIRS } from "../algorithms/observables/measured-state.js";
import type { SiteObservable } from "../algorithms/observables/site-operators.js";
import { observablesOf, withIncluded } from "../algorithms/observables/table.js";

/** A state that is to be measured. Sizes are in bytes: its own, and that of one operator on its largest bond. */
export interface Measured {
  readonly state: number;
  readonly operator: number;
  /** Without it, no cost is known. */
  readonly sizes?: { readonly sweeps: SweepCosts; readonly exactBondDim: number };
}

/** The operators that a block carries for each of its sites, at most. */
const CHANNELS = { observable: 3, pairs: 8, oneElectron: 4, threeBody: 0.12 };
/** The state is held as it is restored, and again with its centre moved. */
const STATE_COPIES = 2;
/** The same, as a multiple of the state, where it goes back to the input's orbitals with four times the bond dimension. */
export const ROTATED_STATE_COPIES = 16 * STATE_COPIES;
/** The lists of the sites and of the operators on each side of each bond. */
const LIST_BYTES_PER_PAIR = 32;
/** Later, an observed number is in the summary too, and in its text as that is made and written. */
const SUMMARY_BYTES = 120;
/** Carrying an operator over a site is two products, of which symmetry leaves about a twentieth. This is its flops over M³. */
const CARRYING_FLOPS = 0.2;
/** In seconds on the reference machine. */
const SECONDS = { leadingTermsPerSite: 0.01, perKeptState: 2e-4, observedPerPair: 3e-6, threeBodyElement: 3e-7 };

/** The memory of a sweep whose blocks have so many operators, and that stores so many blocks. */
function footprintOf(channels: number, stored: number, { state, operator }: Measured, besides: number): Footprint {
  const block = channels * operator;
  const fixed = STATE_COPIES * state + besides;
  // A step has a block, the next one, and the operators that it carries through the site.
  const paged = threadCount() * (HELD_BYTES + block / 2);
  return {
    inMemory: fixed + (3 + stored) * block,
    minimum: fixed + Math.min(3 * block, paged),
    scratch: (3 + stored) * block,
  };
}

/** Between a state and one of twice its bond dimension, operators are twice as large, and their adjoints are needed too. */
const TRANSITION_GROWTH = 4;

/** For one 3-RDM of a state, or with `isTransition` for one with a larger state. The result itself is left to the caller. */
export function estimateThreeRdm(sites: number, measured: Measured, bondDim: number, isTransition: boolean) {
  const growth = isTransition ? TRANSITION_GROWTH : 1;
  // Half of the chain has the strings of three operators, and their number falls as the cube towards its end.
  const footprint = footprintOf(growth * CHANNELS.threeBody * sites ** 3, sites / 8, measured, 0);
  const cost = (): Cost =>
    total(
      times(growth, measured.sizes?.sweeps(bondDim, { renormalizing: sites / 4, moving: 2 }) ?? total()),
      serial(SECONDS.threeBodyElement * packedLength(sites, 3)),
    );
  return { ...footprint, cost };
}

/** For the operators under `observe`, on one state. */
export function estimateObserving(observables: readonly SiteObservable[], sites: number, measured: Measured) {
  const pairs = observables.filter((each) => each.sites === 2).length;
  const channels = 1 + CHANNELS.observable * pairs * sites;
  const isIdle = observables.length === 0;
  const numbers = observables.reduce((sum, each) => sum + sites ** each.sites, 0);
  const footprint = footprintOf(
    channels,
    0,
    measured,
    Math.max(LIST_BYTES_PER_PAIR * sites ** 2, SUMMARY_BYTES * numbers),
  );
  return {
    ...(isIdle ? { inMemory: 0, minimum: 0, scratch: 0 } : footprint),
    kept: 2 * 8 * numbers,
    costAt(bondDim: number, complex = false): Cost {
      if (isIdle || !measured.sizes) return total();
      const carrying = dense((complex ? 4 : 1) * sites * (channels / 2) * CARRYING_FLOPS * bondDim ** 3);
      return total(
        measured.sizes.sweeps(bondDim, { moving: 4, complex }),
        carrying,
        serial(SECONDS.observedPerPair * pairs * sites ** 2),
      );
    },
  };
}

/** For `roots` states of this size. The densities of two electrons that stay are left to the caller. */
export function estimateMeasuring(
  {
    quantities: listed,
    orbitalNumbers,
    observing,
    isRotated,
  }: Pick<Measuring, "quantities" | "orbitalNumbers" | "observing"> & { readonly isRotated?: boolean },
  measured: Measured,
  { roots, bondDim }: { readonly roots: number; readonly bondDim: number },
): Resources {
  const [{ length: sites }, quantities] = [orbitalNumbers, withIncluded(listed)];
  const [ofStates, ofTransitions] = [observablesOf("state", quantities), observablesOf("transition", quantities)];
  const statesUse = (...any: readonly Intermediate[]): boolean =>
    intermediatesOf(ofStates).some((each) => any.includes(each));
  const hasRdm2 = statesUse("rdm2") || intermediatesOf(ofTransitions).includes("rdm2");
  const observed = estimateObserving(observing?.observables ?? [], sites, measured);
  const hasDensities = statesUse("rdm1") || ofTransitions.length > 0;
  const [own, between] = [false, true].map((isTransition) => estimateThreeRdm(sites, measured, bondDim, isTransition));
  const contractions = ofStates.reduce((sum, entry) => sum + (entry.transitionThreeRdms?.(sites) ?? 0), 0);
  const hasTransitionRdm3 = intermediatesOf(ofTransitions).includes("rdm3");
  // A contraction and a change of orbitals hold a second 3-RDM, and up to three more.
  const working = 8 * packedLength(sites, 3) * (Number(contractions > 0) + (isRotated ? 4 : 0));
  const footprints: Footprint[] = [
    ...(statesUse("rdm3") || hasTransitionRdm3 ? [contractions > 0 || hasTransitionRdm3 ? between : own] : []).map(
      (each) => ({ ...each, inMemory: each.inMemory + working, minimum: each.minimum + working }),
    ),
    observed,
    ...(quantities.length > 0 ? [footprintOf(0, 0, measured, 0)] : []),
    ...(hasDensities ? [footprintOf(CHANNELS.oneElectron * sites, sites / 2, measured, 0)] : []),
    ...(hasRdm2 ? [footprintOf(sites ** 2, sites / 3, measured, 0)] : []),
    ...(statesUse(...OF_PAIRS)
      ? [footprintOf(CHANNELS.pairs * sites, 0, measured, MOMENT_BYTES_PER_PAIR * sites ** 2)]
      : []),
  ];
  const transitions = ofTransitions.length > 0 ? (roots * (roots - 1)) / 2 : 0;
  // Each quantity gives two matrices over the sites at most.
  const kept = roots * observed.kept + (roots + transitions) * quantities.length * 2 * 8 * sites ** 2;
  const most = (key: keyof Footprint): number => Math.max(...footprints.map((footprint) => footprint[key]));

  const cost = (): Cost => {
    if (!measured.sizes) return total();
    const { sweeps, exactBondDim } = measured.sizes;
    const densities = sweeps(bondDim, { renormalizing: hasRdm2 ? 2 : 0.5, moving: 3 });
    const ownSweeps = ofStates.flatMap((entry) => entry.sweeps?.(bondDim, exactBondDim) ?? []);
    const ofState = total(
      observed.costAt(bondDim),
      times(Number(statesUse("rdm1", "rdm2")), densities),
      times(Number(statesUse(...OF_PAIRS)), sweeps(bondDim, { renormalizing: 1, moving: 4 })),
      ...ofStates.map((entry) => serial(entry.seconds?.(sites) ?? 0)),
      serial(
        Number(statesUse("determinants")) * sites * (SECONDS.leadingTermsPerSite + SECONDS.perKeptState * bondDim),
      ),
      times(Number(statesUse("rdm3")), own.cost()),
      times(contractions, between.cost()),
      ...ownSweeps.map((counts) => sweeps(counts.bondDim, counts)),
    );
    return total(
      times(roots, ofState),
      times(transitions, total(densities, times(hasTransitionRdm3 ? 2 : 0, own.cost()))),
    );
  };
  return { inMemory: most("inMemory") + kept, minimum: most("minimum") + kept, scratch: most("scratch"), kept, cost };
}
