import { threadCount } from "../kernel/index.js";
import { HELD_BYTES } from "../environments/workspace.js";
import { type Cost, dense, serial, type SweepCosts, times, total } from "./cost.js";
import type { Resources, Room } from "./resources.js";
import { MOMENT_BYTES_PER_PAIR } from "../algorithms/observables/orbital-moments.js";
import { type Quantity, TRANSITION_QUANTITIES } from "../algorithms/observables/quantities.js";
import type { Observable } from "../algorithms/observables/site-operators.js";
import type { Measuring } from "../algorithms/observables/state.js";
import { fitBondDims } from "../algorithms/observables/variance.js";

/** A state that is to be measured. Sizes are in bytes: its own, and that of one operator on its largest bond. */
export interface Measured {
  readonly state: number;
  readonly operator: number;
  /** Without it, no cost is known. */
  readonly sizes?: { readonly sweeps: SweepCosts; readonly exactBondDim: number };
}

const OF_PAIRS: readonly Quantity[] = ["spin_density", "s2", "correlations", "entropy", "mutual_information"];
const OF_TWO_ELECTRONS: readonly Quantity[] = ["rdm2", "fragment_energy", "transition_rdm2"];
/** The operators that a block carries for each of its sites, at most. */
const CHANNELS = { observable: 3, pairs: 8, oneElectron: 4 };
/** The state as it is restored, and with its centre moved. */
const STATE_COPIES = 2;
/** The lists of the sites and of the operators on each side of each bond. */
const LIST_BYTES_PER_PAIR = 32;
/** Later, an observed number is in the summary too, and in its text as that is made and written. */
const SUMMARY_BYTES = 120;
/** Carrying an operator over a site is two products, of which symmetry leaves about a twentieth. Over M³. */
const CARRYING_FLOPS = 0.2;
/** In seconds on the reference machine. */
const SECONDS = { leadingTermsPerSite: 0.01, perKeptState: 2e-4, entropyPerPair: 1e-3, observedPerPair: 3e-6 };

/** Of a sweep whose blocks have so many operators, and that stores so many blocks. */
function roomFor(channels: number, stored: number, { state, operator }: Measured, besides: number): Room {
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

/** Of one state. */
export function estimateObserving(observables: readonly Observable[], sites: number, measured: Measured) {
  const pairs = observables.filter((each) => each.sites === 2).length;
  const channels = 1 + CHANNELS.observable * pairs * sites;
  const isIdle = observables.length === 0;
  const numbers = observables.reduce((sum, each) => sum + sites ** each.sites, 0);
  const room = roomFor(channels, 0, measured, Math.max(LIST_BYTES_PER_PAIR * sites ** 2, SUMMARY_BYTES * numbers));
  return {
    ...(isIdle ? { inMemory: 0, minimum: 0, scratch: 0 } : room),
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
  { quantities, orbitalNumbers, observing }: Pick<Measuring, "quantities" | "orbitalNumbers" | "observing">,
  measured: Measured,
  { roots, bondDim }: { readonly roots: number; readonly bondDim: number },
): Resources {
  const { length: sites } = orbitalNumbers;
  const wants = (...any: readonly Quantity[]): boolean => any.some((quantity) => quantities.includes(quantity));
  const observed = estimateObserving(observing?.observables ?? [], sites, measured);
  const hasDensities = wants("rdm1", ...TRANSITION_QUANTITIES);
  const rooms: Room[] = [
    observed,
    ...(quantities.length > 0 ? [roomFor(0, 0, measured, 0)] : []),
    ...(hasDensities ? [roomFor(CHANNELS.oneElectron * sites, sites / 2, measured, 0)] : []),
    ...(wants(...OF_TWO_ELECTRONS) ? [roomFor(sites ** 2, sites / 3, measured, 0)] : []),
    ...(wants(...OF_PAIRS) ? [roomFor(CHANNELS.pairs * sites, 0, measured, MOMENT_BYTES_PER_PAIR * sites ** 2)] : []),
  ];
  const transitions = wants(...TRANSITION_QUANTITIES) ? (roots * (roots - 1)) / 2 : 0;
  // Each quantity gives two matrices over the sites at most.
  const kept = roots * observed.kept + (roots + transitions) * quantities.length * 2 * 8 * sites ** 2;
  const most = (key: keyof Room): number => Math.max(...rooms.map((room) => room[key]));

  const cost = (): Cost => {
    if (!measured.sizes) return total();
    const { sweeps, exactBondDim } = measured.sizes;
    const densities = sweeps(bondDim, { renormalizing: wants(...OF_TWO_ELECTRONS) ? 2 : 0.5, moving: 3 });
    // Each fit is a sketch and a few sweeps, between the state and a larger one.
    const fits = (wants("variance") ? fitBondDims(bondDim, exactBondDim, Infinity) : []).map((size) =>
      sweeps(Math.cbrt(size ** 2 * bondDim), { solving: 6, renormalizing: 14, moving: 6, everyWindow: true }),
    );
    const ofState = total(
      observed.costAt(bondDim),
      times(Number(wants("rdm1", "rdm2", "fragment_energy")), densities),
      times(Number(wants(...OF_PAIRS)), sweeps(bondDim, { renormalizing: 1, moving: 4 })),
      serial(Number(wants("mutual_information")) * SECONDS.entropyPerPair * sites ** 2),
      serial(
        Number(wants("determinants", "csfs")) * sites * (SECONDS.leadingTermsPerSite + SECONDS.perKeptState * bondDim),
      ),
      ...fits,
    );
    return total(times(roots, ofState), times(transitions, densities));
  };
  return { inMemory: most("inMemory") + kept, minimum: most("minimum") + kept, scratch: most("scratch"), kept, cost };
}
