/** What the search for a start takes. Its course depends on what it finds, so the counts are the means of many runs. */
import type { Chain } from "../../network/chain.js";
import { type Cost, serial, type SweepCosts, total } from "../cost.js";
import type { DmrgSettings } from "../dmrg/types.js";
import { determinantsFor, RIVALS } from "./guesses.js";
import { isHeld, SMALL_EXACT_BOND_DIM } from "./index.js";
import { trialBondDim } from "./trial.js";

/** A sector in which some roots are sought. */
export interface Sought {
  /** Undefined for a model. */
  readonly orbitals: number | undefined;
  readonly roots: number;
  /** How many states the sector has, and the bond dimension that holds the roots exactly. */
  readonly states: number;
  readonly exactBondDim: number;
}

/** The race of the guesses with their rivals, and the round trips. */
const SEARCH = {
  molecule: { solving: 26, products: 6, renormalizing: 65, moving: 30 },
  model: { solving: 10, products: 5, renormalizing: 35, moving: 10 },
};
/** The race of the orders. At small bond dimensions each entrant is also cut down by halves. */
const ORDERS = { usual: 9, small: 22, products: 2.5, passesPerSweep: 2.2 };
/** In seconds on the reference machine. */
const GUESS_SECONDS = { fixed: 0.15, perDeterminant: 5e-4, perPairOfRoots: 1.5e-5 };
const ORDER_SECONDS_PER_PAIR = 3e-3;

export function soughtIn(chain: Chain, roots: number, isModel: boolean): Sought {
  const orbitals = isModel ? undefined : chain.length;
  return { orbitals, roots, states: chain.states, exactBondDim: chain.exactBondDim(roots) };
}

/** Whether the run starts at the size of the exact state, with no search. */
export function startsComplete({ orbitals, exactBondDim }: Sought, settings: DmrgSettings): boolean {
  const room = Math.min(settings.schedule?.[0].bondDim ?? settings.bondDim, SMALL_EXACT_BOND_DIM);
  return orbitals !== undefined && !settings.tree && settings.discardedWeight === 0 && exactBondDim <= room;
}

/** `sweeps` are those of a chain, with no projector. */
export function costOfStart(sought: Sought, settings: DmrgSettings, sweeps: SweepCosts): Cost {
  const { orbitals, roots, states, exactBondDim } = sought;
  const { guess, order, schedule, tree } = settings;
  const isComplete = startsComplete(sought, settings);
  const determinants = orbitals && guess.kind === "auto" ? determinantsFor(states, roots, isComplete) : 0;
  const { fixed, perDeterminant, perPairOfRoots } = GUESS_SECONDS;
  const guessing = serial(
    fixed + Math.min(determinants, states) * (perDeterminant + perPairOfRoots * (roots + RIVALS) ** 2),
  );
  if (isComplete) return guessing;

  const [own, largest] = [trialBondDim(roots), schedule?.[0].bondDim ?? settings.bondDim];
  const usual = SEARCH[orbitals ? "molecule" : "model"];
  const { solving, renormalizing } = isHeld({ settings }) ? { solving: 2, renormalizing: 3 } : usual;
  // A guess that the job gives has no race to run.
  const share = guess.kind === "auto" || isHeld({ settings }) ? 1 : 0.5;
  const search = sweeps(own, {
    solving: share * solving,
    products: usual.products * roots,
    renormalizing: share * renormalizing,
    moving: share * usual.moving * roots,
  });
  const isFree = order === "auto" && guess.kind !== "states" && !tree && (exactBondDim > own || largest < own);
  if (!orbitals || !isFree) return total(guessing, search);
  const count = largest < own ? ORDERS.small : ORDERS.usual;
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
  const [count, vectors] = [Math.min(determinantsFor(states, roots, false), 4 * states), roots + RIVALS];
  // Two sets of candidates, each of up to 16 for a determinant, and a fifth of H, with its copies as it grows.
  const selecting = 32 * count * (8 * vectors + 40) + 3 * count ** 2 + Math.min(2 ** 27, (8 * orbitals ** 4) / irreps);
  // Each determinant has a tail on each site, and each tail a column in about two sectors.
  const compressing = count * (100 * orbitals + 2 * 8 * block * (vectors + 8));
  return Math.max(selecting, compressing);
}
