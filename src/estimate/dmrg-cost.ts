/** How many sweeps the runs of one entry make, and at which bond dimensions. */
import { type Cost, type SweepCosts, times, total } from "./cost.js";
import { costOfStart, type Sought, startsComplete } from "./start.js";
import { trialBondDim } from "../algorithms/start/trial.js";
import { REVERSE_SHARES, REVERSE_SWEEPS } from "../algorithms/dmrg/extrapolate.js";
import { raisedBondDim } from "../algorithms/dmrg/schedule.js";
import type { DmrgSettings } from "../algorithms/dmrg/types.js";

/** The states of one entry, as far as their sizes and costs go. */
export interface Sizes extends Sought {
  readonly sweeps: SweepCosts;
  /** Those of the search, which is on a chain and has no projector. */
  readonly trialSweeps: SweepCosts;
  /** What the bonds will probably need at most, whatever the settings allow. */
  readonly likelyBondDim: number;
}

/** The sweeps at each rung of the automatic schedule, those that end it, and the products for each root and window. */
const AUTOMATIC = { rung: 2.2, polishing: 3, products: 2.5 };
/** A run that starts at the exact size from a small guess does all its work in a few windows. */
const COMPLETE = { solving: 3.6, products: 8, renormalizing: 5.5 };
/** Higher roots lie closer together, so the products grow a little faster than their number. */
const ROOTS_POWER = 1.2;
/** Environments are built anew at the start, for each precision, and for the energy. */
const REBUILDS = 3;
/** A tree's shapes each make a few sweeps at half the trials' bond dimension, and the winner drifts for some more. */
const TREE_TRIALS = { solving: 11, products: 3, renormalizing: 22 };

/** From the search for a start to converged roots. */
export function costOfRoots(sizes: Sizes, settings: DmrgSettings): Cost {
  const { roots, sweeps, trialSweeps } = sizes;
  const { excited, refine, symmetry, schedule, tree } = settings;
  const [together, apart] = [roots === 1 || excited === "average", roots > 1 && (excited === "project" || refine)];
  const bondDim = finalBondDim(sizes, settings);
  // Each root has its start chosen among all, and the lower ones follow its sweeps.
  const ownRun = (): Cost =>
    total(
      costOfRun(sizes, settings, 1),
      sweeps(bondDim, { solving: 0.5, products: roots, renormalizing: 3, moving: 4 * roots }),
    );
  const startsUnprojected = symmetry === "projected" && !schedule && !startsComplete(sizes, settings);
  return total(
    costOfStart(sizes, settings, trialSweeps),
    ...(tree ? [sweeps(Math.min(bondDim, trialBondDim(roots) / 2), TREE_TRIALS)] : []),
    ...(startsUnprojected ? [costOfRun({ ...sizes, sweeps: trialSweeps }, settings, roots)] : []),
    ...(together ? [costOfRun(sizes, settings, roots)] : []),
    ...(apart ? [times(roots, ownRun())] : []),
  );
}

export function finalBondDim({ likelyBondDim }: Sizes, { bondDim, schedule }: DmrgSettings): number {
  return Math.min(likelyBondDim, schedule?.at(-1)?.bondDim ?? bondDim);
}

function costOfRun(sizes: Sizes, settings: DmrgSettings, roots: number): Cost {
  const { bondDim, schedule, discardedWeight } = settings;
  const at = (size: number, solving: number, products: number, rebuilds = 0): Cost =>
    sizes.sweeps(Math.min(size, sizes.likelyBondDim), {
      solving,
      products: products * roots ** ROOTS_POWER,
      renormalizing: solving + rebuilds,
      everyWindow: discardedWeight > 0,
    });
  if (schedule) {
    // A tighter residual takes more products, and so do the first sweeps, which start far from the state.
    const stages = schedule.map(({ bondDim: size, sweeps, residual, sites }, stage) => {
      const products = Math.max(2, -Math.log10(Math.max(residual, 1e-10))) + (stage === 0 ? 12 / sweeps : 0);
      return at(size, sweeps, (products * sites ** 2) / 4, 1);
    });
    return total(...stages, at(finalBondDim(sizes, settings), 0.5, AUTOMATIC.products, 1));
  }
  if (startsComplete(sizes, settings))
    return at(bondDim, COMPLETE.solving, COMPLETE.products, COMPLETE.renormalizing - COMPLETE.solving);
  const rungs = [raisedBondDim(0.8 * trialBondDim(roots), bondDim)];
  for (let [last] = rungs; last < bondDim; rungs.push(last))
    last = last < sizes.likelyBondDim ? raisedBondDim(last, bondDim) : bondDim;
  return total(
    ...rungs.map((rung) => at(rung, AUTOMATIC.rung, AUTOMATIC.products)),
    at(bondDim, AUTOMATIC.polishing, AUTOMATIC.products, REBUILDS),
  );
}

export function costOfExtrapolation(sizes: Sizes, settings: DmrgSettings): Cost {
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
