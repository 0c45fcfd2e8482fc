import { expect, test } from "vitest";
import { type LocalSolver, lowestRoots, minimizeEnergy } from "../../src/algorithms/dmrg/minimize.js";
import { matrixElement } from "../../src/algorithms/expectation.js";
import {
  type BlockRequest,
  FollowingEnvironments,
  hamiltonianBlocks,
} from "../../src/environments/distributed-environments.js";
import { HamiltonianMpos, type MpoForm } from "../../src/operators/hamiltonian.js";
import { Communicator } from "../../src/parallel/communicator.js";
import type { Wire } from "../../src/parallel/wire.js";
import type { Disk } from "../../src/runtime/scratch.js";
import { fullCi } from "../oracle/full-ci.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { finish, randomState } from "../states/support.js";
import { expectationError } from "./support.js";

/** Two ranks in one thread. The second catches up with its requests whenever the first waits for a sum. */
function twoRanks() {
  const inboxes: unknown[][] = [[], []];
  const answers: Promise<void>[] = [];
  const catchUp = () => {
    while (inboxes[1].length > 0) answers.push(follower.answer(inboxes[1].shift() as BlockRequest));
    return Promise.all(answers.splice(0));
  };
  const [leader, member] = [0, 1].map((rank) => {
    const send = (to: number, data: unknown) => inboxes[to].push(structuredClone(data));
    const receiveArray = (_from: number, array: Float64Array) => {
      if (rank === 0) void catchUp();
      array.set(inboxes[rank].shift() as Float64Array);
    };
    return new Communicator({ rank, size: 2, send, sendArray: send, receiveArray, check() {} } as unknown as Wire);
  });
  const follower = new FollowingEnvironments(member, { disk: {} as Disk, budget: Infinity });
  return { leader, follower, catchUp };
}

test.each<MpoForm>([{ kind: "complementary" }, { kind: "sum", split: "index", groups: undefined }])(
  "two ranks that share H as %j sweep down to the full-CI energy",
  async (form) => {
    const [siteIrreps, sector] = [[0, 1, 0, 0, 1, 0], { electrons: 6, twiceSpin: 0, irrep: 0 }];
    const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4 });
    const state = randomState({ ...sector, symmetry: "su2", siteIrreps }, 4, 1);
    const { leader, follower, catchUp } = twoRanks();
    const hamiltonian = new HamiltonianMpos(integrals, state.chain.symmetry, form);
    const environments = hamiltonianBlocks(hamiltonian, state, "double", undefined, leader);
    await finish(environments.build());
    await catchUp();
    const solver: LocalSolver = (operator, vectors, random) => {
      expect(expectationError(operator)).toBeLessThan(1e-12);
      return lowestRoots(1e-6)(operator, vectors, random);
    };
    for (const noise of [1e-3, 1e-3, 0, 0]) {
      const pass = {
        sites: 2,
        bondDim: 40,
        discardedWeight: 1e-20,
        noise,
        residual: 1e-6,
        precision: "double",
        seeds: [1],
      } as const;
      await finish(minimizeEnergy(state, { environments, weights: [1], lower: [] }, pass, solver));
    }
    const energy = integrals.constant + (await matrixElement(environments, state, state));
    await Promise.all([environments.release(), follower.release()]);
    expect(energy).toBeCloseTo(fullCi(integrals, { ...sector, spinAdapted: true })[0], 9);
  },
);
