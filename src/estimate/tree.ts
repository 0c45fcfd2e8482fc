/** The memory and the cost of sweeps over a tree. */
import { INNER_RATIO } from "../algorithms/dmrg/fork-update.js";
import type { AnyProblem } from "../algorithms/dmrg/problem.js";
import type { TreeSettings } from "../algorithms/dmrg/types.js";
import { closenessOf } from "../algorithms/start/orders.js";
import { candidateTrees, treeIn } from "../algorithms/start/trees.js";
import { Environment } from "../environments/environment.js";
import { nodeWorkspace, pagingWindow } from "../environments/workspace.js";
import { treeHamiltonian } from "../operators/complementary/hamiltonian.js";
import { siteIrrepsOf } from "../states/saving.js";
import { opposite } from "../states/site-tensor.js";
import { Tree } from "../states/tree/tree.js";
import type { Sector } from "../symmetry/sector.js";
import { groupingOf, legsOpenAt } from "../tensor/fork-tensor.js";
import { NO_SITE } from "../tensor/space.js";
import { type Cut, type Side, sideAt } from "../tensor/topology.js";
import { largestOf, type StepWork, sweepCosts, type SweepResources } from "./cost.js";

/** A window has the states of two inner bonds and two sites. */
const WINDOW_PER_OPERATOR = 16;
const TASKS_PER_BLOCK = 0.5;

/** What one walk through a tree finds. */
type TreeWalk = Omit<SweepResources, "sweeps" | "kept" | "byTurns"> & { readonly steps: readonly StepWork[] };

/** The memory is the largest over the shapes that the trials may choose, and the cost is that of the first. */
export function treeResources(
  problem: AnyProblem,
  { shape }: TreeSettings,
  target: Sector,
  roots: number,
): SweepResources {
  const { guess, seed, bondDim } = problem.settings;
  const given = guess.kind === "states" ? guess.states[0].tree?.parents : undefined;
  const trees = candidateTrees(given ?? shape, closenessOf(problem), seed).map((each) => treeIn(problem, each, target));
  const all = trees.map((tree) => walkThrough(problem, tree, bondDim, roots));
  const most = (key: "state" | "operator"): number => Math.max(...all.map((each) => each[key]));
  const sweeps = sweepCosts((size) => (size === bondDim ? all[0] : walkThrough(problem, trees[0], size, roots)).steps);
  const state = most("state");
  return { ...largestOf(...all), state, operator: most("operator"), kept: roots * state, sweeps };
}

/** Turns each node to each of its legs. */
function walkThrough(problem: AnyProblem, tree: Tree, bondDim: number, roots: number): TreeWalk {
  const isModel = "model" in problem;
  const hamiltonian = isModel ? problem.model.treeOperator() : treeHamiltonian(problem.integrals, tree.symmetry);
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
      const workspace = nodeWorkspace(beyond, isFork ? inner : [outer], sizes, "double");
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
      const step = { flops, tasks, renormalizing: flops / 2, decomposing: 0, block: Math.max(1, block) };
      if (isFork || siteLeg === 0) steps.push({ ...step, terms: 1, isContained: false });
      return { stored: outer.length + (inner.at(0)?.length ?? 0), state: sizes.fork + 4 * square };
    });
    sum.stored += 8 * Math.max(...siteLegs.map(({ stored }) => stored));
    sum.state += 8 * Math.max(...siteLegs.map(({ state }) => state));
  }
  // The state has a copy in a checkpoint, and the weights of a molecule's MPO blocks take as much as K⁴ integrals.
  const fixed = 2 * sum.state + (isModel ? 0 : 8 * problem.integrals.orbitals ** 4);
  return {
    inMemory: fixed + sum.stored + peak.all,
    minimum: fixed + peak.least,
    scratch: sum.stored + peak.all,
    state: sum.state,
    operator: peak.operator,
    steps,
  };
}
