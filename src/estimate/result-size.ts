/** The size of a result file, for telling before a run whether the disk has room for it. */
import type { DmrgSettings, Target } from "../algorithms/dmrg/types.js";
import type { EvolutionSettings } from "../algorithms/evolution/types.js";
import type { SiteObservable } from "../algorithms/observables/site-operators.js";
import type { Chain } from "../states/chain.js";
import { typicalBond } from "../states/typical-bond.js";
import { MatrixLayout } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";

/** What a dataset takes beside its numbers, and how many a state has beside those of its bonds and tensors. */
const [DATASET_BYTES, FIXED_DATASETS] = [550, 22];
/** An observed number is in its dataset, and again in the summary's text. */
const OBSERVED_BYTES = 8 + 25;
/** The tensors change smoothly along the chain, so their size is worked out at no more than this many sites. */
const SAMPLES = 8;
/** The orbital order and the sectors that the sweeps choose can make a file larger than its estimate by this factor. */
const MARGIN = 2;

/**
 * The `likely` bytes of the file, the `most` that it can take, and the likely bytes of the `states`' tensors.
 * `otherBytes` are those of large arrays, such as density matrices. Each entry has one of `chains`, even if it is a tree.
 */
export function estimateResultSize(
  entries: readonly { readonly target: Pick<Target, "weights">; readonly settings: DmrgSettings }[],
  chains: readonly Chain[],
  observables: readonly SiteObservable[],
  otherBytes: number,
) {
  let [rest, states, fullStates] = [otherBytes, 0, 0];
  for (const [entry, { target, settings }] of entries.entries()) {
    const [chain, roots] = [chains[entry], target.weights.length];
    // The roots of an average share their tensors.
    const copies = settings.excited !== "project" && !settings.refine ? 1 : roots;
    const bytes = copies * tensorBytes(chain, settings.schedule?.at(-1)?.bondDim ?? settings.bondDim);
    fullStates += bytes;
    // Bonds that a discarded weight decides may stay far below the bond dimension.
    if (settings.discardedWeight === 0) states += bytes;
    rest += DATASET_BYTES * chain.length + roots * rootBytes(observables, chain.length);
  }
  return { likely: Math.ceil(rest + states), most: MARGIN * (rest + fullStates), states };
}

/** The bytes of an evolution's records, and of what its last state has beside its tensors. */
export function evolutionBytes(
  { stages, every }: EvolutionSettings,
  observables: readonly SiteObservable[],
  sites: number,
): number {
  const records = stages.reduce((sum, { steps }) => sum + steps, 0) / every;
  return rootBytes(observables, sites) + 8 * records * (sites + observedNumbers(observables, sites));
}

function rootBytes(observables: readonly SiteObservable[], sites: number): number {
  return DATASET_BYTES * (sites + FIXED_DATASETS) + OBSERVED_BYTES * observedNumbers(observables, sites);
}

function observedNumbers(observables: readonly SiteObservable[], sites: number): number {
  return observables.reduce((sum, each) => sum + sites ** each.sites, 0);
}

function tensorBytes(chain: Chain, bondDim: number): number {
  if (chain.states === 0) return 0;
  const count = Math.min(SAMPLES, chain.length);
  let elements = 0;
  for (let sample = 0; sample < count; sample++) {
    const site = Math.floor(((sample + 0.5) * chain.length) / count);
    const [left, right] = [site, site + 1].map((bond) => typicalBond(chain, bond, bondDim));
    elements += new MatrixLayout(new FusedSpace(left, chain.sites[site]).space, right).length;
  }
  return (8 * elements * chain.length) / count;
}
