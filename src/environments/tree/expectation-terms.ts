import { outward } from "../../states/tree/outward.js";
import type { TreeState } from "../../states/tree/state.js";
import { sideAt } from "../../tensor/topology.js";
import type { ExpectationTerm } from "../../operators/mpo.js";
import type { ForkExpectationTerm, OpenTreeOperator } from "../../operators/tree/operator.js";
import type { Storage } from "../environment-store.js";
import { measureSite, type Reading } from "../expectation-terms.js";
import { type BlockName, TreeEnvironments } from "./environments.js";
import { type ForkReading, measureFork } from "./join.js";

export interface Receiver<AtSite, AtFork> {
  site(reading: Reading<AtSite>): void;
  fork(reading: ForkReading<AtFork>): void;
}

/** Measures all expectation terms in the first root, and pauses after each tensor. The state is not changed. */
export async function* measureTree<AtSite extends ExpectationTerm, AtFork extends ForkExpectationTerm>(
  operator: OpenTreeOperator<AtSite, AtFork>,
  state: TreeState,
  storage: Storage | undefined,
  receiver: Receiver<AtSite, AtFork>,
): AsyncGenerator<void> {
  const { topology } = state.tree;
  const environments = new TreeEnvironments(operator, state.tree, "double", storage);
  try {
    yield* environments.build(state);
    for (const visit of outward(state)) {
      const { node, siteLeg } = visit;
      const { left, right } = topology.siteCuts(node, siteLeg);
      const atSite: BlockName[] = [
        [left, "left"],
        [right, "right"],
      ];
      const cuts = topology.isFork(node) ? topology.forkCuts(node, siteLeg) : [];
      const atFork = cuts.map((cut, leg): BlockName => [cut, sideAt(leg)]);
      const bring = (blocks: BlockName[], fork = 0): Promise<void> =>
        environments.bring(
          node,
          blocks,
          blocks.map((name) => environments.get(name)),
          { fork, window: 0, roots: 0 },
        );
      if (visit.kind === "site" && node < topology.orbitals) {
        await bring(atSite);
        const blocks = { left: environments.get(atSite[0]), right: environments.get(atSite[1]) };
        const stop = { site: node, blocks, bra: visit.center, ket: visit.center, environments };
        measureSite(operator.expectationTerms(node, left, right), stop, (reading) => receiver.site(reading));
      } else if (visit.kind === "past site") {
        await bring(atSite.filter(([, side]) => side === visit.isometry.side));
        environments.grow(visit, visit.isometry);
      } else if (visit.kind === "fork") {
        await bring(atFork, visit.center.matrix.data.length);
        const setting = environments.forkSetting(visit, visit.open, true);
        measureFork(operator.forkExpectationTerms(cuts, visit.open), visit.center, setting, (reading) =>
          receiver.fork(reading),
        );
      } else if (visit.kind === "past fork") environments.join(visit, visit.open, visit.isometry);
      else if (visit.kind === "return") environments.drop([visit.cut, visit.side]);
      yield;
    }
  } finally {
    await environments.release();
  }
}
