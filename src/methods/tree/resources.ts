import type { Integrals } from "../../chemistry/integrals.js";
import { exchangeWeights } from "../../chemistry/ordering/index.js";
import { possibleIrreps } from "../../chemistry/sectors.js";
import { siteIrrepsOf } from "../../network/saving.js";
import { opposite, type Side } from "../../network/site-tensor.js";
import { orbitalTree } from "../../network/tree/saving.js";
import { type Cut, sideAt, Topology } from "../../tensor/topology.js";
import { Tree } from "../../network/tree/tree.js";
import { treeHamiltonian } from "../../operators/tree/hamiltonian.js";
import type { TreeOperator } from "../../operators/tree/operator.js";
import { Environment } from "../../sweep/environment.js";
import { INNER_RATIO } from "../../sweep/tree/reseat.js";
import { stepWorkspace } from "../../sweep/tree/workspace.js";
import { pagingWindow } from "../../sweep/workspace.js";
import { groupingOf, legsOpenAt } from "../../tensor/regroup.js";
import { NO_SITE } from "../../tensor/site.js";
import { couplingWeights } from "../../operators/lattice/model.js";
import type { Sector } from "../../symmetry/sector.js";
import type { ModelProblem } from "../dmrg/problem.js";
import type { Extent, Resources } from "../dmrg/resources.js";
import type { DmrgSettings, Target, TreeSettings } from "../dmrg/types.js";
import { candidateTrees } from "./shapes.js";

/** The products at each visit of a fork, with its half-renormalisation. */
const PRODUCTS_PER_VISIT = 4;
/** With its trials, the automatic schedule has about so many sweeps, and the flops of so many at full size. */
const [AUTOMATIC_SWEEPS, AUTOMATIC_FULL_SWEEPS] = [20, 6];
/** A window has the states of two inner bonds and two sites. */
const WINDOW_PER_OPERATOR = 16;
const TASKS_PER_BLOCK = 8;

/** The largest over the trees that the trials may choose. */
export function estimateTree(
  integrals: Integrals,
  target: Target,
  settings: DmrgSettings,
  { shape }: TreeSettings,
): Resources {
  const { guess, symmetry, seed } = settings;
  const given = guess.kind === "states" ? guess.states[0].tree?.parents : undefined;
  const [irrep] =
    target.irrep === "lowest"
      ? possibleIrreps(integrals.irreps, target.electrons, target.twiceSpin, symmetry !== "u1")
      : [target.irrep];
  const labels = { ...target, irrep, symmetry, siteIrreps: [...integrals.irreps] };
  const trees = candidateTrees(given ?? shape, exchangeWeights(integrals), seed).map((parents) =>
    orbitalTree(labels, parents),
  );
  return treeResources(trees, (tree) => treeHamiltonian(integrals, tree.symmetry), settings, {
    roots: target.weights.length,
    held: 8 * integrals.orbitals ** 4,
  });
}

/** The trees that the settings leave open; none for a chain. */
export function modelTrees(
  { model, settings: { tree, guess, seed } }: Omit<ModelProblem, "storage">,
  target: Sector,
): Tree[] {
  if (tree === undefined) return [];
  const { symmetry, sites, length } = model.lattice;
  const shape = (guess.kind === "states" ? guess.states[0].tree?.parents : undefined) ?? tree.shape;
  return candidateTrees(shape, couplingWeights(model.terms, length), seed).map(
    (parents) => new Tree(new Topology(parents, length), symmetry, sites, target),
  );
}

/** `held` is for the weights of the links. */
export function treeResources(
  trees: readonly Tree[],
  operatorOn: (tree: Tree) => TreeOperator,
  settings: DmrgSettings,
  extent: Pick<Extent, "roots" | "held">,
): Resources {
  const all = trees.map((tree) => walkThrough(operatorOn(tree), tree, settings, extent));
  const most = (key: Exclude<keyof Resources, "byTurns">): number => Math.max(...all.map((each) => each[key]));
  return {
    inMemory: most("inMemory"),
    minimum: most("minimum"),
    scratch: most("scratch"),
    flops: most("flops"),
    tasks: most("tasks"),
  };
}

/** Turns each node to each of its legs, with typical bonds and no numbers. */
function walkThrough(
  hamiltonian: TreeOperator,
  tree: Tree,
  { bondDim, schedule }: DmrgSettings,
  { roots, held }: Pick<Extent, "roots" | "held">,
): Resources {
  const { topology } = tree;
  const irreps = new Set(siteIrrepsOf(tree)).size;
  const blockAt = (cut: Cut, side: Side, most: number): Environment => {
    const space = tree.typical(cut, side, most);
    return new Environment(side, hamiltonian.families(cut), space, space, true);
  };
  const total = { stored: 0, state: 0, flops: 0, tasks: 0 };
  const peak = { all: 0, least: 0 };
  for (let node = 0; node < topology.nodes; node++) {
    const isFork = topology.isFork(node);
    const beyond = topology.legsOf(node).map((leg) => blockAt(topology.edge(node, leg), sideAt(leg), bondDim));
    const seats = topology.legsOf(node).map((seat) => {
      const side = opposite(sideAt(seat));
      const outer = blockAt(topology.edge(node, seat), side, bondDim);
      const inner = isFork
        ? [side, opposite(side)].map((each) => blockAt(topology.behind(node, seat), each, INNER_RATIO * bondDim))
        : [];
      const spaces = beyond.map(({ ket }, leg) => (leg === seat ? (inner.at(1)?.ket ?? ket) : ket));
      const grouping = isFork ? groupingOf(spaces, NO_SITE, legsOpenAt(seat)) : undefined;
      const { dims, dimension } = (inner.at(0) ?? outer).ket;
      const square = dims.reduce((sum, dim) => sum + dim * dim, 0);
      const sizes = { fork: grouping?.layout.length ?? 0, window: WINDOW_PER_OPERATOR * square, roots };
      const workspace = stepWorkspace(beyond, isFork ? inner : [outer], sizes, "double");
      peak.all = Math.max(peak.all, workspace.all);
      peak.least = Math.max(peak.least, workspace.vectors + pagingWindow([...beyond, ...inner]));
      const { families } = outer;
      const channels = families.reduce((sum, { count }) => sum + count, 0);
      const blocks = grouping?.pair.segments.flat().length ?? 0;
      total.flops += (4 * channels * (3 * sizes.fork + sizes.window) * square) / Math.max(1, dimension);
      total.tasks += TASKS_PER_BLOCK * families.length * (blocks * irreps + 4 * dims.length);
      return { stored: outer.length + (inner.at(0)?.length ?? 0), state: sizes.fork + 4 * square };
    });
    total.stored += 8 * Math.max(...seats.map(({ stored }) => stored));
    total.state += 8 * Math.max(...seats.map(({ state }) => state));
  }
  const sweeps = (power: number): number | undefined =>
    schedule?.reduce((sum, stage) => sum + stage.sweeps * (stage.bondDim / bondDim) ** power, 0);
  // The state has a copy in a checkpoint.
  const fixed = 2 * total.state + held;
  return {
    inMemory: fixed + total.stored + peak.all,
    minimum: fixed + peak.least,
    scratch: total.stored + peak.all,
    flops: PRODUCTS_PER_VISIT * roots * total.flops * (sweeps(4) ?? AUTOMATIC_FULL_SWEEPS),
    tasks: PRODUCTS_PER_VISIT * total.tasks * (sweeps(0) ?? AUTOMATIC_SWEEPS),
  };
}
