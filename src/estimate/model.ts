import { Chain } from "../states/chain.js";
import type { Model } from "../operators/lattice/model.js";
import { type Cost, times, total } from "./cost.js";
import { costOfExtrapolation, costOfRoots } from "./dmrg-cost.js";
import { type EntryResources, searchResources, sweepResources, withRoomFor } from "./dmrg.js";
import type { Extent } from "./resources.js";
import type { DmrgSettings } from "../algorithms/dmrg/types.js";
import { soughtIn } from "./start.js";
import { modelTrees, treeResources } from "./tree.js";
import { firstTried, SCREENING_BOND_DIM } from "../algorithms/model/lowest-sector.js";
import type { ModelCalculation } from "../algorithms/model/types.js";

/** A multiplet stands for about so many states. */
const STATES_PER_MULTIPLET = 3;
/** Fermions make round trips through three sectors, and spins through one. */
const SEARCH_LENGTH = { fermions: 2.1, others: 1.2 };

export function estimateModel(model: Model, { target, settings }: ModelCalculation): EntryResources {
  const { symmetry, sites } = model.lattice;
  const [sector, roots] = [target.sectors[target.likeliest], target.weights.length];
  const chain = new Chain(symmetry, sites, sector);
  const walk = (own: DmrgSettings, extent: Omit<Extent, "held">) =>
    sweepResources(chain, [model.mpo], own, { ...extent, held: 0 });
  const run = settings.tree
    ? treeResources(modelTrees({ model, settings }, sector), () => model.treeOperator(), settings, { roots, held: 0 })
    : walk(settings, { roots, ranks: 1 });
  const hasFermions = model.lattice.spaces.some(({ kind }) => kind.name === "electron" || kind.name === "fermion");
  const sought = {
    ...soughtIn(chain, roots, true),
    searchLength: () => SEARCH_LENGTH[hasFermions ? "fermions" : "others"],
  };
  const search = searchResources(chain, sought, settings, walk);
  const likelyBondDim = Math.min(
    sought.exactBondDim,
    Math.sqrt(roots) * groundBondDim(model, settings.discardedWeight),
  );
  const sizes = { ...sought, sweeps: run.sweeps, trialSweeps: search.sweeps, likelyBondDim };
  const { likeliest, sectors } = target;
  const screened = [...new Set([...firstTried(target), likeliest - 1, likeliest + 1])].filter((at) => at in sectors);
  const screenings = sectors.length > 1 ? screened.length : 0;
  const cost = (): Cost => {
    const cheap = { ...settings, bondDim: SCREENING_BOND_DIM, schedule: undefined, tree: undefined };
    const lowest = { ...sizes, roots: 1 };
    return total(
      times(screenings, costOfRoots({ ...lowest, sweeps: search.sweeps }, cheap)),
      ...(roots > 1 && screenings > 0 ? [costOfRoots(lowest, settings)] : []),
      costOfRoots(sizes, settings),
      costOfExtrapolation(sizes, settings),
    );
  };
  return { ...withRoomFor(run, search), sizes, cost };
}

/**
 * The states that a critical chain keeps under a discarded weight w: I₀(2 √(b ln 1/w)), with b = (c / 12) ln 2L
 * for a central charge c. That is taken as the bits of a site, and as twice that where terms reach beyond neighbours.
 */
function groundBondDim({ lattice, couplesOnlyNeighbors }: Model, discardedWeight: number): number {
  const bits = lattice.spaces.reduce((sum, { size }) => sum + Math.log2(size), 0) / lattice.length;
  const charge = bits * (couplesOnlyNeighbors ? 1 : 2);
  const x = 2 * Math.sqrt((charge / 12) * Math.log(2 * lattice.length) * -Math.log(discardedWeight));
  const states = x === Infinity ? x : Math.exp(x) / Math.sqrt(2 * Math.PI * x);
  return states / (lattice.symmetry.name === "su2" ? STATES_PER_MULTIPLET : 1);
}
