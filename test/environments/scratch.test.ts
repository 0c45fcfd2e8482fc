import { expect, test, vi } from "vitest";
import { Optimizer } from "../../src/algorithms/dmrg/optimizer.js";
import { measureOwnDensities } from "../../src/algorithms/observables/density-matrices.js";
import type { Storage } from "../../src/environments/environment-store.js";
import { ScratchDisk } from "../../src/runtime/scratch.js";
import { seededRandom } from "../../src/solvers/random.js";
import { orbitalChain, orbitalTree } from "../../src/states/saving.js";
import { randomChain, randomTree } from "../../src/states/tree/random.js";
import { settingsWith, stage } from "../algorithms/support.js";
import { folderWith } from "../cli/support.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { finish } from "../states/support.js";

const siteIrreps = [0, 1, 0, 0, 1, 0, 0];
const labels = { symmetry: "su2", electrons: 6, twiceSpin: 0, irrep: 0, siteIrreps } as const;
const order = [...siteIrreps.keys()];

async function sweepAndMeasure(parents: number[] | undefined, storage: Storage | undefined) {
  const start = { bondDim: 4, roots: 1, random: seededRandom(1) };
  const state = parents ? randomTree(orbitalTree(labels, parents), start) : randomChain(orbitalChain(labels), start);
  const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4 });
  const optimizer = new Optimizer({ integrals, settings: settingsWith(), storage }, order, state);
  for (const sites of [2, 1] as const)
    await finish(optimizer.sweep({ ...stage({ bondDim: 4, noise: 1e-3, sites }), discardedWeight: 0, seeds: [1] }));
  const energies = await finish(optimizer.energies());
  await optimizer.release();
  return [
    energies,
    await finish(measureOwnDensities(state, { order, electrons: 2, bySpin: false }, storage, undefined)),
  ];
}

test.each([
  ["chain", undefined],
  ["tree with a fork that holds no site", [-1, 0, 7, 7, 1, 4, 5, 1]],
])("a %s gives the same digits when its environments move to scratch and back", async (_, parents) => {
  const disk = new ScratchDisk(folderWith());
  const uses = (["write", "read", "map"] as const).map((use) => vi.spyOn(disk, use));
  let looks = 0;
  const storage = {
    disk,
    // Blocks are made in memory while there is room, and must leave it when there is none.
    get budget() {
      return looks++ % 11 < 4 ? 0 : Infinity;
    },
  };
  const [capped, free] = [await sweepAndMeasure(parents, storage), await sweepAndMeasure(parents, undefined)];
  await disk.close();
  for (const use of uses) expect(use).toHaveBeenCalled();
  expect(capped).toEqual(free);
});
