import type { Integrals } from "../integrals/integrals.js";
import { exchangeWeights } from "../integrals/ordering/index.js";
import { possibleIrreps } from "../integrals/sectors.js";
import { siteIrrepsOf } from "../states/saving.js";
import { opposite } from "../states/site-tensor.js";
import { orbitalTree } from "../states/tree/saving.js";
import { type Cut, type Side, sideAt, Topology } from "../tensor/topology.js";
import { Tree } from "../states/tree/tree.js";
import { treeHamiltonian } from "../operators/tree/hamiltonian.js";
import type { TreeOperator } from "../operators/tree/operator.js";
import { Environment } from "../environments/environment.js";
import { INNER_RATIO } from "../algorithms/tree/recouple.js";
import { stepWorkspace } from "../environments/tree/workspace.js";
import { pagingWindow } from "../environments/workspace.js";
import { groupingOf, legsOpenAt } from "../tensor/regroup.js";
import { NO_SITE } from "../tensor/site.js";
import { couplingWeights } from "../operators/lattice/model.js";
import type { Sector } from "../symmetry/sector.js";
import { costOfStep, type StepWork, type SweepCosts, total } from "./cost.js";
import type { ModelProblem } from "../algorithms/dmrg/problem.js";
import type { Extent, SweepResources } from "./resources.js";
import type { DmrgSettings, Target, TreeSettings } from "../algorithms/dmrg/types.js";
import { candidateTrees } from "../algorithms/tree/shapes.js";

/** A window has the states of two inner bonds and two sites. */
const WINDOW_PER_OPERATOR = 16;
const TASKS_PER_BLOCK = 0.5;

/** The largest over the trees that the trials may choose. */
export function estimateTree(
  integrals: Integrals,
  target: Target,
  settings: DmrgSettings,
  { shape }: TreeSettings,
): SweepResources {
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

/** `held` is for the weights of the MPO blocks. */
export function treeResources(
  trees: readonly Tree[],
  operatorOn: (tree: Tree) => TreeOperator,
  settings: DmrgSettings,
  extent: Pick<Extent, "roots" | "held">,
): SweepResources {
  const all = trees.map((tree) => walkThrough(operatorOn(tree), tree, settings.bondDim, extent));
  const most = (key: Exclude<keyof Walk, "steps">): number => Math.max(...all.map((each) => each[key]));
  const known = new Map([[settings.bondDim, all[0].steps]]);
  const sweeps: SweepCosts = (asked, effort) => {
    const bondDim = Math.ceil(asked);
    const steps = known.get(bondDim) ?? walkThrough(operatorOn(trees[0]), trees[0], bondDim, extent).steps;
    known.set(bondDim, steps);
    return total(...steps.map((step) => costOfStep(step, effort)));
  };
  const state = most("state");
  const [inMemory, minimum, scratch] = [most("inMemory"), most("minimum"), most("scratch")];
  return { inMemory, minimum, scratch, state, operator: most("operator"), kept: extent.roots * state, sweeps };
}

type Walk = Omit<SweepResources, "sweeps" | "kept" | "byTurns"> & { readonly steps: readonly StepWork[] };

/** Turns each node to each of its legs, with typical bonds and no numbers. */
function walkThrough(
  hamiltonian: TreeOperator,
  tree: Tree,
  bondDim: number,
  { roots, held }: Pick<Extent, "roots" | "held">,
): Walk {
  const { topology } = tree;
  const irreps = new Set(siteIrrepsOf(tree)).size;
  const blockAt = (cut: Cut, side: Side, most: number): Environment => {
    const space = tree.typical(cut, side, most);
    return new Environment(side, hamiltonian.mpoSectors(cut), space, space, true);
  };
  const sum = { stored: 0, state: 0 };
  const steps: StepWork[] = [];
  const peak = { all: 0, least: 0, operator: 0 };
  for (let node = 0; node < topology.nodes; node++) {
    const isFork = topology.isFork(node);
    const beyond = topology.legsOf(node).map((leg) => blockAt(topology.edge(node, leg), sideAt(leg), bondDim));
    const siteLegs = topology.legsOf(node).map((siteLeg) => {
      const side = opposite(sideAt(siteLeg));
      const outer = blockAt(topology.edge(node, siteLeg), side, bondDim);
      const inner = isFork
        ? [side, opposite(side)].map((each) => blockAt(topology.behind(node, siteLeg), each, INNER_RATIO * bondDim))
        : [];
      const spaces = beyond.map(({ ket }, leg) => (leg === siteLeg ? (inner.at(1)?.ket ?? ket) : ket));
      const grouping = isFork ? groupingOf(spaces, NO_SITE, legsOpenAt(siteLeg)) : undefined;
      const { dims, dimension } = (inner.at(0) ?? outer).ket;
      const square = dims.reduce((all, dim) => all + dim * dim, 0);
      const sizes = { fork: grouping?.layout.length ?? 0, window: WINDOW_PER_OPERATOR * square, roots };
      const workspace = stepWorkspace(beyond, isFork ? inner : [outer], sizes, "double");
      peak.all = Math.max(peak.all, workspace.all);
      peak.least = Math.max(peak.least, workspace.vectors + pagingWindow([...beyond, ...inner]));
      const { mpoSectors } = outer;
      const channels = mpoSectors.reduce((all, { count }) => all + count, 0);
      const blocks = grouping?.pair.segments.flat().length ?? 0;
      const block = square / Math.max(1, dimension);
      peak.operator = Math.max(peak.operator, 8 * square);
      // A sweep passes each leg of a fork, but a plain node only once or twice.
      const flops = (isFork ? 4 : 2) * channels * (3 * sizes.fork + sizes.window) * block;
      const tasks = TASKS_PER_BLOCK * mpoSectors.length * (blocks * irreps + 4 * dims.length);
      if (isFork || siteLeg === 0)
        steps.push({
          flops,
          tasks,
          renormalizing: flops / 2,
          decomposing: 0,
          block: Math.max(1, block),
          terms: 1,
          isContained: false,
        });
      return { stored: outer.length + (inner.at(0)?.length ?? 0), state: sizes.fork + 4 * square };
    });
    sum.stored += 8 * Math.max(...siteLegs.map(({ stored }) => stored));
    sum.state += 8 * Math.max(...siteLegs.map(({ state }) => state));
  }
  // The state has a copy in a checkpoint.
  const fixed = 2 * sum.state + held;
  return {
    inMemory: fixed + sum.stored + peak.all,
    minimum: fixed + peak.least,
    scratch: sum.stored + peak.all,
    state: sum.state,
    operator: peak.operator,
    steps,
  };
}
