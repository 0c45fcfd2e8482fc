/** What the search for a start takes. Its course depends on what it finds, so the counts are the means of many runs. */
import { lowestDeterminant } from "../integrals/determinant.js";
import type { Integrals } from "../integrals/integrals.js";
import { frontierLevels } from "../integrals/mean-field.js";
import type { Chain } from "../states/chain.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import { type Cost, serial, type SweepCosts, total } from "./cost.js";
import type { DmrgSettings, Target } from "../algorithms/dmrg/types.js";
import { determinantsFor, EXTRA_ROOTS } from "../algorithms/start/guesses.js";
import { isHeld, SMALL_EXACT_BOND_DIM } from "../algorithms/start/index.js";
import { trialBondDim } from "../algorithms/start/trial.js";

/** A sector in which some roots are sought. */
export interface Sought {
  /** Undefined for a model. */
  readonly orbitals: number | undefined;
  readonly roots: number;
  /** How many states the sector has, and the bond dimension that holds the roots exactly. */
  readonly states: number;
  readonly exactBondDim: number;
  /** Set where even a run with room for the exact state begins with a search. */
  readonly mustSearch?: boolean;
  /** How long its search will be, over the usual. */
  readonly searchLength?: () => number;
  /** Whether the integrals suggest the order that the file has, which then has few extra roots. */
  readonly isInOrder?: () => boolean;
}

/** The race of the guesses with their extra roots, and the round trips. */
const SEARCH = {
  molecule: { solving: 26, products: 6, renormalizing: 65, moving: 30 },
  model: { solving: 10, products: 5, renormalizing: 35, moving: 10 },
};
/** In hartree. A determinant with a gap above the first makes no round trips, and one above the second may not. */
const [WIDE_GAP, NARROW_GAP] = [0.5, 0.15];
/** Over the usual search: with those gaps, with a smaller one, and with a ladder of spins too. */
const SEARCH_LENGTH = { wideGap: 0.35, middleGap: 0.7, narrowGap: 0.9, ladder: 1.35 };
/** The race of the orders. At small bond dimensions exchanges give another entrant, or each is also cut down by halves. */
const ORDERS = { exchanges: 5, agreed: 3, usual: 9, small: 19, products: 2.5, passesPerSweep: 2.2 };
/** In seconds on the reference machine. */
const GUESS_SECONDS = { fixed: 0.15, perDeterminant: 5e-4, perPairOfRoots: 1.5e-5 };
const ORDER_SECONDS_PER_PAIR = 3e-3;

export function soughtIn(chain: Chain, roots: number, isModel: boolean): Sought {
  const orbitals = isModel ? undefined : chain.length;
  return { orbitals, roots, states: chain.states, exactBondDim: chain.exactBondDim(roots) };
}

/** The search decides by the state's natural orbitals. Before there is a state, the lowest determinant has to stand in. */
export function searchLengthOf(integrals: Integrals, { electrons, twiceSpin }: Target, irrep: number): number {
  const occupations = [...(lowestDeterminant(integrals, electrons, twiceSpin, irrep)?.occupations ?? [])];
  const counts = occupations.map((code) => (code & 1) + (code >> 1));
  if (counts.filter((count) => count === 1).length >= Math.abs(twiceSpin) + 4) return SEARCH_LENGTH.ladder;
  const density = DenseMatrix.from(integrals.orbitals, integrals.orbitals, (p, q) =>
    p === q ? (counts.at(p) ?? 0) : 0,
  );
  const { hole, particle } = frontierLevels(integrals, density.data);
  const gap = hole && particle ? particle.energy - hole.energy : Infinity;
  return SEARCH_LENGTH[gap > WIDE_GAP ? "wideGap" : gap > NARROW_GAP ? "middleGap" : "narrowGap"];
}

/** Whether the run starts at the size of the exact state, with no search. */
export function startsComplete({ orbitals, exactBondDim, mustSearch }: Sought, settings: DmrgSettings): boolean {
  const room = Math.min(settings.schedule?.[0].bondDim ?? settings.bondDim, SMALL_EXACT_BOND_DIM);
  return (
    orbitals !== undefined && !mustSearch && !settings.tree && settings.discardedWeight === 0 && exactBondDim <= room
  );
}

/** `sweeps` are those of a chain, with no projector. */
export function costOfStart(sought: Sought, settings: DmrgSettings, sweeps: SweepCosts): Cost {
  const { orbitals, roots, states, exactBondDim } = sought;
  const { guess, order, schedule, tree } = settings;
  const isComplete = startsComplete(sought, settings);
  const determinants = orbitals && guess.kind === "auto" ? determinantsFor(states, roots, isComplete) : 0;
  const { fixed, perDeterminant, perPairOfRoots } = GUESS_SECONDS;
  const guessing = serial(
    fixed + Math.min(determinants, states) * (perDeterminant + perPairOfRoots * (roots + EXTRA_ROOTS) ** 2),
  );
  if (isComplete) return guessing;

  const [own, largest] = [trialBondDim(roots), schedule?.[0].bondDim ?? settings.bondDim];
  const usual = SEARCH[orbitals ? "molecule" : "model"];
  const { solving, renormalizing } = isHeld({ settings }) ? { solving: 2, renormalizing: 3 } : usual;
  // A guess that the job gives has no race to run.
  const share = isHeld({ settings }) ? 1 : (guess.kind === "auto" ? 1 : 0.5) * (sought.searchLength?.() ?? 1);
  const search = sweeps(own, {
    solving: share * solving,
    products: usual.products * roots,
    renormalizing: share * renormalizing,
    moving: share * usual.moving * roots,
  });
  const isFree = order === "auto" && guess.kind !== "states" && !tree && (exactBondDim > own || largest < own);
  if (!orbitals || !isFree) return total(guessing, search);
  const racing = largest < own ? ORDERS.small : sought.isInOrder?.() ? ORDERS.agreed : ORDERS.usual;
  const count = racing + (largest >= own && largest <= 2 * own ? ORDERS.exchanges : 0);
  const race = sweeps(Math.max(own, Math.min(2 * own, largest)), {
    solving: count,
    products: ORDERS.products * roots,
    renormalizing: ORDERS.passesPerSweep * count,
    moving: orbitals,
  });
  return total(guessing, search, race, serial(ORDER_SECONDS_PER_PAIR * orbitals ** 2));
}

/** The most bytes that a selected CI and its compression take. `block` is the rows of a usual block at the trials' size. */
export function guessBytes({ orbitals, roots, states }: Sought, irreps: number, block: number): number {
  if (orbitals === undefined) return 0;
  const [count, vectors] = [Math.min(determinantsFor(states, roots, false), 4 * states), roots + EXTRA_ROOTS];
  // Two sets of candidates, each of up to 16 for a determinant, and a fifth of H, with its copies as it grows.
  const selecting = 32 * count * (8 * vectors + 40) + 3 * count ** 2 + Math.min(2 ** 27, (8 * orbitals ** 4) / irreps);
  // Each determinant has a tail on each site, and each tail a column in about two sectors.
  const compressing = count * (100 * orbitals + 2 * 8 * block * (vectors + 8));
  return Math.max(selecting, compressing);
}
