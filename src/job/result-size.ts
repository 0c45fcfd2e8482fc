import type { ResultSize } from "../io/writable.js";
import type { Observable } from "../algorithms/observables/site-operators.js";
import { Chain } from "../states/chain.js";
import { orbitalChain } from "../states/saving.js";
import { typicalBond } from "../states/typical-bond.js";
import { MatrixLayout } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { measuredBytes } from "./measure-request.js";
import type { ResolvedModel } from "./input/model/resolve.js";
import { type ResolvedJob, rootsOf } from "./resolved.js";

/** What a dataset takes beside its numbers, and how many a state has beside those of its bonds and tensors. */
const [DATASET_BYTES, FIXED_DATASETS] = [550, 22];
/** An observed number is in its dataset, and again in the summary's text. */
const OBSERVED_BYTES = 8 + 25;
/** The tensors change smoothly along the chain, so their size is worked out at no more than this many sites. */
const SAMPLES = 8;
/** The orbital order and the sectors that the sweeps choose can make a file larger than its estimate by this factor. */
const MARGIN = 2;

/** An estimate of a job's result file. A tree counts as a chain. */
export function estimateResultSize(resolved: ResolvedJob | ResolvedModel): ResultSize {
  const { measure, orbitals, evolution } = resolved;
  const sites = orbitals.active.length;
  const entries = entriesOf(resolved).map(({ chain, roots, settings }) => {
    // The roots of an average share their tensors.
    const copies = settings.excited === "average" && !settings.refine ? 1 : roots;
    const bytes = copies * tensorBytes(chain, settings.schedule?.at(-1)?.bondDim ?? settings.bondDim);
    // Bonds that a discarded weight decides may stay far below the bond dimension.
    return { roots, most: bytes, likely: settings.discardedWeight > 0 ? 0 : bytes };
  });
  const observed = (observables: readonly Observable[] = []): number => sum(observables, (each) => sites ** each.sites);
  const ofRoot = DATASET_BYTES * (sites + FIXED_DATASETS) + OBSERVED_BYTES * observed(measure.observing?.observables);
  let rest = sum(entries, ({ roots }) => DATASET_BYTES * sites + roots * ofRoot);
  if (!("model" in resolved))
    rest += measuredBytes(measure, rootsOf(resolved.calculations)).all + (resolved.scf ? 8 * sites ** 4 : 0);
  if (evolution) {
    const records = sum(evolution.settings.stages, ({ steps }) => steps) / evolution.settings.every;
    rest += ofRoot + 8 * records * (sites + observed(evolution.observables));
  }
  const states = sum(entries, ({ likely }) => likely);
  const most = MARGIN * (rest + sum(entries, (entry) => entry.most));
  return { likely: Math.ceil(rest + states), most, states };
}

function sum<Item>(items: readonly Item[], size: (item: Item) => number): number {
  return items.reduce((all, item) => all + size(item), 0);
}

function entriesOf(resolved: ResolvedJob | ResolvedModel) {
  if ("model" in resolved) {
    const { symmetry, sites } = resolved.model.lattice;
    return resolved.calculations.map(({ target: { sectors, likeliest, weights }, settings }) => ({
      chain: new Chain(symmetry, sites, sectors[likeliest]),
      roots: weights.length,
      settings,
    }));
  }
  const { integrals, calculations } = resolved;
  const siteIrreps = [...integrals.irreps];
  return calculations.map(({ target, settings }) => {
    const irrep = target.irrep === "lowest" ? 0 : target.irrep;
    const chain = orbitalChain({ ...target, irrep, symmetry: settings.symmetry, siteIrreps });
    return { chain, roots: target.weights.length, settings };
  });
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
