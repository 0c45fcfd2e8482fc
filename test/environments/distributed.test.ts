import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type LocalSolver, lowestRoots, minimizeEnergy } from "../../src/algorithms/dmrg/minimize.js";
import { expectation, matrixElement } from "../../src/algorithms/expectation.js";
import { sharedEnvironments } from "../../src/environments/distributed-environments.js";
import { typicalSteps } from "../../src/estimate/chain.js";
import { complementaryMpo } from "../../src/operators/complementary/hamiltonian.js";
import { COMPLEMENTARY, HamiltonianMpos, type MpoForm } from "../../src/operators/hamiltonian.js";
import { projectorFor } from "../../src/operators/spin-projector.js";
import type { Communicator } from "../../src/parallel/communicator.js";
import { orbitalChain } from "../../src/states/saving.js";
import { typicalBond } from "../../src/states/typical-bond.js";
import { grain } from "../../src/tensor/planning.js";
import { range } from "../algorithms/observables/support.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { fullCi } from "../oracle/full-ci.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { projected } from "../oracle/spin.js";
import { expandState, finish, randomState } from "../states/support.js";
import { asymmetryAndDiagonalError, energiesInWindows, expectationError } from "./support.js";
import { startRanks } from "./thread-ranks.js";

// With small grains, an exchange has many batches.
describe.each([
  [2, grain.elements],
  [6, 8],
])("%d ranks with grains of %d elements", (size, elements) => {
  let leader: Communicator;
  const usual = grain.elements;
  let end: () => Promise<void>;
  beforeAll(() => {
    grain.elements = elements;
    ({ leader, end } = startRanks(size));
  });
  afterAll(async () => {
    grain.elements = usual;
    await end();
  });

  test.each<MpoForm>([COMPLEMENTARY, { kind: "sum", split: "index", groups: undefined }])(
    "that share H as %j sweep down to the full-CI energy",
    async (form) => {
      const [siteIrreps, sector] = [[0, 1, 0, 0, 1, 0], { electrons: 6, twiceSpin: 0, irrep: 0 }];
      const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4 });
      const state = randomState({ ...sector, symmetry: "su2", siteIrreps }, 4, 1);
      const hamiltonian = new HamiltonianMpos(integrals, state.chain.symmetry, form);
      const environments = sharedEnvironments(hamiltonian, [state, state], "double", undefined, leader);
      await finish(environments.build());
      const solver: LocalSolver = (operator, vectors, random) => {
        expect(expectationError(operator)).toBeLessThan(1e-12);
        if (operator.size < 30) expect(asymmetryAndDiagonalError(operator)).toBeLessThan(1e-12);
        return lowestRoots(1e-6)(operator, vectors, random);
      };
      const pass = {
        sites: 2,
        bondDim: 40,
        discardedWeight: 1e-20,
        residual: 1e-6,
        precision: "double",
        seeds: [1],
      } as const;
      for (const noise of [1e-3, 1e-3, 0, 0])
        await finish(minimizeEnergy(state, { environments, weights: [1], lower: [] }, { ...pass, noise }, solver));
      const energy = integrals.constant + (await matrixElement(environments, state, state));
      await environments.release();
      expect(energy).toBeCloseTo(fullCi(integrals, { ...sector, spinAdapted: true })[0], 9);
    },
  );

  test("give ⟨H P⟩, whether or not they can divide the points of the projector", async () => {
    const siteIrreps = [0, 1, 0, 0, 1, 0];
    const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4 });
    for (const twiceSpin of [0, 2]) {
      const state = randomState({ symmetry: "u1", electrons: 6, twiceSpin, irrep: 0, siteIrreps }, 14, 1);
      const { symmetry, target } = state.chain;
      const hamiltonian = new HamiltonianMpos(integrals, symmetry, COMPLEMENTARY, projectorFor(target, 6));
      const environments = sharedEnvironments(hamiltonian, [state, state], "double", undefined, leader);
      await finish(environments.build());
      const vector = projected(expandState(state), 6, twiceSpin);
      expect(await matrixElement(environments, state, state)).toBeCloseTo(
        fockDot(vector, applyHamiltonian(integrals, vector)),
        11,
      );
      await environments.release();
    }
  });

  describe.each(["su2", "u1"] as const)("under %s", (symmetry) => {
    const siteIrreps = [0, 1, 0, 0, 1, 0, 0, 0];
    const labels = { symmetry, electrons: 5, twiceSpin: 1, irrep: 1, siteIrreps };
    const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4, restricted: symmetry === "su2" });
    const image = applyHamiltonian(integrals, expandState(randomState(labels, 10, 1)));

    test.each([
      ["double", 10],
      ["single", 4],
    ] as const)("give ⟨H⟩ in %s precision in every window, there and back", async (precision, digits) => {
      const state = randomState(labels, 10, 1);
      const energy = fockDot(expandState(state), image);
      const hamiltonian = new HamiltonianMpos(integrals, state.chain.symmetry, COMPLEMENTARY);
      const environments = sharedEnvironments(hamiltonian, [state, state], precision, undefined, leader);
      const energies = await energiesInWindows(state, environments);
      expect(energies).toEqual(range(28).map(() => expect.closeTo(energy, digits)));
    });

    test("give the element of an MPO that they are sent, between two states", async () => {
      const [bra, ket] = [randomState(labels, 13, 2), randomState(labels, 10, 1)];
      const element = await finish(expectation(complementaryMpo(integrals, ket.chain.symmetry), bra, ket, leader));
      expect(element).toBeCloseTo(fockDot(expandState(bra), image), 10);
    });
  });
});

test.each([2, 3, 8])(
  "each of %d ranks has its share of a step's products and environments, and sends far less",
  (size) => {
    const siteIrreps = new Array(32).fill(0);
    const chain = orbitalChain({ symmetry: "su2", electrons: 32, twiceSpin: 0, irrep: 0, siteIrreps });
    const hamiltonian = new HamiltonianMpos(
      randomIntegrals({ irreps: siteIrreps, seed: 1 }),
      chain.symmetry,
      COMPLEMENTARY,
    );
    const stepOf = (index: number, ranks: number) =>
      typicalSteps(
        hamiltonian.termsOf({ index, size: ranks }),
        chain,
        (bond) => typicalBond(chain, bond, 100),
        1,
      )("left", 13);
    const whole = stepOf(0, 1);
    for (const step of range(size).map((index) => stepOf(index, size))) {
      // Operators are dealt out whole, so the excess is a fixed amount: here less than half of one orbital’s share.
      expect(step.flops / whole.flops).toBeLessThan(1 / size + 0.5 / 32);
      expect((size * step.stored()) / whole.stored()).toBeLessThan(1.1);
      expect(step.sent + step.sentToGrow()).toBeLessThan(whole.stored() / 10);
    }
  },
);
