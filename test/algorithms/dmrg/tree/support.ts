import { Optimizer } from "../../../../src/algorithms/dmrg/optimizer.js";
import type { DmrgSettings } from "../../../../src/algorithms/dmrg/types.js";
import type { Integrals } from "../../../../src/integrals/integrals.js";
import { occupationOf } from "../../../../src/operators/orbital-site.js";
import { seededRandom } from "../../../../src/solvers/random.js";
import type { SavedState } from "../../../../src/states/saved-state.js";
import { type ChainLabels, orbitalTree, restoreTree } from "../../../../src/states/saving.js";
import { randomTree } from "../../../../src/states/tree/random.js";
import { particlesOf, type Sector, twiceSpinOf, VACUUM } from "../../../../src/symmetry/sector.js";
import type { Symmetry } from "../../../../src/symmetry/symmetry.js";
import type { BlockMatrix } from "../../../../src/tensor/block-matrix.js";
import { parentsOf } from "../../../../src/tensor/topology.js";
import { addTo, excite, type FockVector } from "../../../oracle/fock.js";
import { randomIntegrals, shuffledOrder } from "../../../oracle/random-integrals.js";
import { normalised } from "../../../oracle/spin.js";
import { settingsWith, stage } from "../../support.js";

/** Node i + 1 hangs on `hooks[i]`, and the orbitals are then shuffled. */
export function treeWith(hooks: readonly number[], seed = 1): number[] {
  const order = shuffledOrder(hooks.length + 1, seed);
  return parentsOf(
    order.length,
    hooks.map((hook, i) => [order[hook], order[i + 1]]),
  );
}

export const onTree = (shape: readonly number[], changes: Partial<DmrgSettings> = {}): Partial<DmrgSettings> => ({
  tree: { shape, weights: "exchange" },
  ...changes,
});

/** A truncated state after so many steps on random integrals, which leave its centre and its sites on any legs. */
export async function treeSubject(labels: ChainLabels, parents: number[], steps: number, given?: Integrals) {
  const state = randomTree(orbitalTree(labels, parents), { bondDim: 7, roots: 1, random: seededRandom(1) });
  const integrals = given ?? randomIntegrals({ irreps: labels.siteIrreps, seed: 4 });
  const problem = { integrals, settings: settingsWith({ symmetry: labels.symmetry }), storage: undefined };
  const optimizer = new Optimizer(problem, [...labels.siteIrreps.keys()], state);
  const pass = { ...stage({ bondDim: 7, residual: 0.5, noise: 0.01 }), discardedWeight: 1e-12, seeds: [1] };
  for await (const { reached } of optimizer.sweep(pass)) if (reached === steps) break;
  await optimizer.release();
  const [saved] = optimizer.save();
  return { saved, vector: expandTree(saved) };
}

/** By sector, multiplet and 2M. */
type Block = Map<Sector, Map<number, FockVector>[]>;

const modesIn = (bits: number) => [...Array(30).keys()].filter((mode) => (bits >> mode) & 1);

/** Adds weight × [a ⊗ b] to a multiplet, with a's creators before b's. */
function addCoupled(
  symmetry: Symmetry,
  sectors: Sector[],
  a: Map<number, FockVector>,
  b: Map<number, FockVector>,
  weight: number,
  into: Map<number, FockVector>,
) {
  for (const [ma, first] of weight === 0 ? [] : a) {
    for (const [mb, second] of b) {
      const factor = weight * symmetry.clebschGordan(sectors[0], ma, sectors[1], mb, sectors[2]);
      if (!into.has(ma + mb)) into.set(ma + mb, new Map());
      for (const [bits, value] of first) excite(second, modesIn(bits), [], factor * value, into.get(ma + mb));
    }
  }
}

/** The member Sz = S, multiplied out with Clebsch–Gordan coefficients. The left end is a further mode, above all others. */
export function expandTree(saved: SavedState): FockVector {
  const state = restoreTree([saved]);
  const { topology, symmetry, target } = state.tree;
  const endMode = 1 << (2 * topology.orbitals);
  const single = (bits: number): FockVector => new Map([[bits, 1]]);
  const empty: Block = new Map([[VACUUM, [new Map([[0, single(0)]])]]]);
  const leftEnd: Block = new Map([
    [symmetry.conjugate(target), [new Map([[-twiceSpinOf(target), single(particlesOf(target) % 2 ? endMode : 0)]])]],
  ]);
  const siteOf = (node: number): Block =>
    new Map(
      state.tree
        .siteOf(node)
        .sectors.map((sector) => [
          sector,
          [new Map(symmetry.projections(sector).map((m) => [m, single(occupationOf(sector, m) << (2 * node))]))],
        ]),
    );
  /** `products` lists the pairs of sectors in the order of the rows. */
  const combined = (a: Block, b: Block, products: Sector[][], matrix: BlockMatrix): Block => {
    const block: Block = new Map();
    matrix.rows.sectors.forEach((sector, row) => {
      const width = matrix.layout.widths[row];
      const states = Array.from({ length: width }, () => new Map<number, FockVector>());
      let place = 0;
      for (const [x, y] of products.filter((pair) => symmetry.fuse(pair[0], pair[1]).includes(sector))) {
        for (const first of a.get(x)!) {
          for (const second of b.get(y)!)
            states.forEach((into) =>
              addCoupled(symmetry, [x, y, sector], first, second, matrix.block(row)[place++], into),
            );
        }
      }
      block.set(sector, states);
    });
    return block;
  };
  const beyond = (node: number, leg: number): Block =>
    topology.neighbor(node, leg) >= 0 ? blockOf(topology.neighbor(node, leg)) : leg === 0 ? leftEnd : empty;
  const blockOf = (node: number): Block => {
    const { siteLeg, fork, site } = state.node(node);
    const [a, b] = topology.legsOf(node).flatMap((leg) => (leg === siteLeg ? [] : [beyond(node, leg)]));
    const pairs = fork && [...fork.pair.outer.sectors].flatMap((x) => [...fork.pair.inner.sectors].map((y) => [x, y]));
    const products = site.fused.site.sectors.flatMap((y) => [...site.fused.block.sectors].map((x) => [x, y]));
    return combined(pairs ? combined(a, b, pairs, fork.matrix) : a, siteOf(node), products, site.matrix);
  };

  const [own, other] = [blockOf(state.center), beyond(state.center, state.siteLeg())];
  const [left, right] = state.siteLeg() === 0 ? [other, own] : [own, other];
  const scalar = new Map<number, FockVector>();
  for (const [sector, states] of left) {
    const partners = right.get(symmetry.conjugate(sector)) ?? [];
    states
      .slice(0, partners.length)
      .forEach((a, i) => addCoupled(symmetry, [sector, symmetry.conjugate(sector), VACUUM], a, partners[i], 1, scalar));
  }
  const vector: FockVector = new Map();
  for (const [bits, value] of scalar.get(0)!) addTo(vector, bits & ~endMode, value);
  return normalised(vector);
}
