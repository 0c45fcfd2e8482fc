/** How many sweeps DMRG makes, and at which bond dimensions. That depends on what it finds, so these are the means of many runs. */
import { DRIFTING_WEIGHT, raisedBondDim } from "../algorithms/dmrg/schedule.js";
import type { DmrgSettings, Target } from "../algorithms/dmrg/types.js";
import { REVERSE_SHARES, REVERSE_SWEEPS } from "../algorithms/extrapolation.js";
import { determinantsFor, EXTRA_ROOTS, isHeld, searchesOneRoot } from "../algorithms/start/guesses.js";
import { raceBondDim } from "../algorithms/start/orders.js";
import { treeTrialBondDim } from "../algorithms/start/trees.js";
import { firstBondDim, trialBondDim } from "../algorithms/start/trial.js";
import { lowestDeterminant } from "../integrals/determinant.js";
import { Integrals } from "../integrals/integrals.js";
import { frontierLevels } from "../integrals/mean-field.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import { type Cost, serial, type SweepCosts, times, total } from "./cost.js";

/** What the counts need to know of the roots that are sought in one sector. */
export interface ProblemSize {
  /** It is undefined for a model. */
  readonly orbitals: number | undefined;
  readonly roots: number;
  /** How many states the sector has, and the bond dimension that holds the roots exactly. */
  readonly states: number;
  readonly exactBondDim: number;
  /** What the bonds will probably need at most, whatever the settings allow. */
  readonly likelyBondDim: number;
  /** Below this bond dimension a tree will probably be truncated so heavily that it drifts. */
  readonly driftingBondDim: number;
  readonly sweeps: SweepCosts;
  /** The sweeps of the search, which is on a chain and has no projector. */
  readonly trialSweeps: SweepCosts;
  /** Whether a run with these settings starts at the size of the exact state. */
  skipsSearch(settings: DmrgSettings): boolean;
  /** How long the search will be, as a multiple of the usual one. */
  searchLength(): number;
  /** Whether the integrals suggest the order that the file has, which leaves few others to try. */
  isInOrder?(): boolean;
}

/** The race of the guesses with their extra roots, and the round trips. */
const SEARCH = {
  molecule: { solving: 26, products: 6, renormalizing: 65, moving: 30 },
  model: { solving: 10, products: 5, renormalizing: 35, moving: 10 },
};
/** In hartree. A determinant with a gap above the first makes no round trips, and one above the second may not. */
const [WIDE_GAP, NARROW_GAP] = [0.5, 0.15];
/** As a multiple of the usual search: with those gaps, with a smaller one, and with a ladder of spins too. */
const SEARCH_LENGTH = { wideGap: 0.35, middleGap: 0.7, narrowGap: 0.9, ladder: 1.35 };
/** The race of the orders. At small bond dimensions exchanges give another entrant, or each is also cut down by halves. */
const ORDERS = { exchanges: 5, agreed: 3, usual: 9, small: 19, products: 2.5, passesPerSweep: 2.2 };
/** In seconds on the reference machine. */
const GUESS_SECONDS = { fixed: 0.15, perDeterminant: 5e-4, perPairOfRoots: 1.5e-5 };
const ORDER_SECONDS_PER_PAIR = 3e-3;

/** The automatic schedule: the sweeps at each rung, those of a drift, those that end it, and the products for each root and window. */
const AUTOMATIC = { rung: 2.2, drift: 5, polishing: 3, products: 2.5 };
/** A run that starts at the exact size from a small guess does all its work in a few windows. */
const COMPLETE = { solving: 3.6, products: 8, renormalizing: 5.5 };
/** Higher roots lie closer together, so the products grow a little faster than their number. */
const ROOTS_POWER = 1.2;
/** Environments are built anew at the start, for each precision, and for the energy. */
const REBUILDS = 3;
/** A tree's shapes each make a few sweeps at half the trials' bond dimension, and the winner makes some more. */
const TREE_TRIALS = { solving: 11, products: 3, renormalizing: 22 };

/** The sweeps on the Grassmann manifold. A product there serves all roots. */
const SUBSPACE = { solving: 12, products: 3, renormalizing: 12, moving: 24 };

/** All from the search for a start to converged roots. */
export function costOfRoots(sizes: ProblemSize, settings: DmrgSettings): Cost {
  const { roots, sweeps, trialSweeps } = sizes;
  const { excited, refine, symmetry, schedule, tree } = settings;
  const [together, apart] = [roots === 1 || excited !== "project", roots > 1 && (excited === "project" || refine)];
  const bondDim = finalBondDim(sizes, settings);
  // Each root has its start chosen among all, and the lower ones follow its sweeps.
  const ownRun = (): Cost =>
    total(
      costOfRun(sizes, settings, 1),
      sweeps(bondDim, { solving: 0.5, products: roots, renormalizing: 3, moving: 4 * roots }),
    );
  const startsUnprojected = symmetry === "projected" && !schedule && !sizes.skipsSearch(settings);
  return total(
    costOfStart(sizes, settings),
    ...(tree ? [sweeps(Math.min(bondDim, treeTrialBondDim(roots)), TREE_TRIALS)] : []),
    ...(startsUnprojected ? [costOfRun({ ...sizes, sweeps: trialSweeps }, settings, roots)] : []),
    ...(together ? [costOfRun(sizes, settings, roots)] : []),
    ...(roots > 1 && excited === "riemannian" ? [sweeps(bondDim, SUBSPACE)] : []),
    ...(apart ? [times(roots, ownRun())] : []),
  );
}

/** The guesses, the search among them, and the race of the orders. */
function costOfStart(sizes: ProblemSize, settings: DmrgSettings): Cost {
  const { orbitals, states, exactBondDim, trialSweeps } = sizes;
  const { guess, order, tree } = settings;
  const roots = !orbitals && searchesOneRoot(settings, sizes.roots) ? 1 : sizes.roots;
  const isComplete = sizes.skipsSearch(settings);
  const determinants = orbitals && guess.kind === "auto" ? determinantsFor(states, roots, isComplete) : 0;
  const { fixed, perDeterminant, perPairOfRoots } = GUESS_SECONDS;
  const guessing = serial(
    fixed + Math.min(determinants, states) * (perDeterminant + perPairOfRoots * (roots + EXTRA_ROOTS) ** 2),
  );
  if (isComplete) return guessing;

  const [own, largest] = [trialBondDim(roots), firstBondDim(settings)];
  const usual = SEARCH[orbitals ? "molecule" : "model"];
  const { solving, renormalizing } = isHeld(settings) ? { solving: 2, renormalizing: 3 } : usual;
  // A guess that the job gives has no race to run.
  const share = isHeld(settings) ? 1 : (guess.kind === "auto" ? 1 : 0.5) * sizes.searchLength();
  const search = trialSweeps(own, {
    solving: share * solving,
    products: usual.products * roots,
    renormalizing: share * renormalizing,
    moving: share * usual.moving * roots,
  });
  const isFree = order === "auto" && guess.kind !== "states" && !tree && (exactBondDim > own || largest < own);
  if (!orbitals || !isFree) return total(guessing, search);
  const racing = largest < own ? ORDERS.small : sizes.isInOrder?.() ? ORDERS.agreed : ORDERS.usual;
  const count = racing + (largest >= own && largest <= 2 * own ? ORDERS.exchanges : 0);
  const race = trialSweeps(Math.max(own, raceBondDim(own, largest, 0)), {
    solving: count,
    products: ORDERS.products * roots,
    renormalizing: ORDERS.passesPerSweep * count,
    moving: orbitals,
  });
  return total(guessing, search, race, serial(ORDER_SECONDS_PER_PAIR * orbitals ** 2));
}

/** The search decides by the state's natural orbitals. Before there is a state, the lowest determinant has to stand in. */
export function searchLengthOf(integrals: Integrals, { electrons, twiceSpin }: Target, irrep: number): number {
  const occupations = [...(lowestDeterminant(integrals, electrons, twiceSpin, irrep)?.occupations ?? [])];
  const counts = occupations.map((code) => (code & 1) + (code >> 1));
  if (counts.filter((count) => count === 1).length >= Math.abs(twiceSpin) + 4) return SEARCH_LENGTH.ladder;
  const { orbitals } = integrals;
  const density = DenseMatrix.from(orbitals, orbitals, (p, q) => (p === q ? (counts.at(p) ?? 0) : 0));
  const { hole, particle } = frontierLevels(integrals, density.data);
  const gap = hole && particle ? particle.energy - hole.energy : Infinity;
  return SEARCH_LENGTH[gap > WIDE_GAP ? "wideGap" : gap > NARROW_GAP ? "middleGap" : "narrowGap"];
}

export function finalBondDim({ likelyBondDim }: ProblemSize, { bondDim, schedule }: DmrgSettings): number {
  return Math.min(likelyBondDim, schedule?.at(-1)?.bondDim ?? bondDim);
}

/** One run through the schedule, for so many roots together. */
function costOfRun(sizes: ProblemSize, settings: DmrgSettings, roots: number): Cost {
  const { bondDim, schedule, discardedWeight, tolerance, tree } = settings;
  const at = (size: number, solving: number, products: number, rebuilds = 0): Cost =>
    sizes.sweeps(Math.min(size, sizes.likelyBondDim), {
      solving,
      products: products * roots ** ROOTS_POWER,
      renormalizing: solving + rebuilds,
      everyWindow: discardedWeight > 0,
    });
  if (schedule) {
    // A tighter residual takes more products, and so do the first sweeps, unless they start from an earlier result.
    const stages = schedule.map(({ bondDim: size, sweeps, residual, sites }, stage) => {
      const isFirst = stage === 0 && settings.guess.kind !== "states";
      const products = Math.max(2, -Math.log10(Math.max(residual, 1e-10))) + (isFirst ? 12 / sweeps : 0);
      return at(size, sweeps, (products * sites ** 2) / 4, 1);
    });
    return total(...stages, at(finalBondDim(sizes, settings), 0.5, AUTOMATIC.products, 1));
  }
  if (sizes.skipsSearch(settings))
    return at(bondDim, COMPLETE.solving, COMPLETE.products, COMPLETE.renormalizing - COMPLETE.solving);
  const rungs = [raisedBondDim(0.8 * trialBondDim(roots), bondDim)];
  for (let [last] = rungs; last < bondDim; rungs.push(last))
    last = last < sizes.likelyBondDim ? raisedBondDim(last, bondDim) : bondDim;
  const drifts = (rung: number): boolean =>
    tree !== undefined && (rung < sizes.driftingBondDim || discardedWeight > DRIFTING_WEIGHT);
  // Under the default tolerance, a drift at the last rung takes the place of polishing.
  const polishing = drifts(bondDim) && tolerance === undefined ? 0 : AUTOMATIC.polishing;
  return total(
    ...rungs.map((rung) => at(rung, AUTOMATIC.rung + (drifts(rung) ? AUTOMATIC.drift : 0), AUTOMATIC.products)),
    at(bondDim, polishing, AUTOMATIC.products, REBUILDS),
  );
}

export function costOfExtrapolation(sizes: ProblemSize, settings: DmrgSettings): Cost {
  if (!settings.extrapolate) return total();
  const { roots, sweeps, exactBondDim } = sizes;
  const bondDim = finalBondDim(sizes, settings);
  const points = (bondDim >= exactBondDim ? [1] : REVERSE_SHARES).map((share) => {
    const [size, solving] = [Math.ceil(share * bondDim), share < 1 ? REVERSE_SWEEPS : 0];
    const variance = sweeps(size, { solving: roots, renormalizing: 2 * roots, everyWindow: true });
    return total(sweeps(size, { solving, products: 2 * roots, renormalizing: solving + 1 }), variance);
  });
  return total(...points);
}
