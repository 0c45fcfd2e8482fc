import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, integralFile, referenceEnergies, refusalOf } from "../cli/support.js";
import { complexFcidump, exactLevels, randomComplexIntegrals } from "../oracle/complex.js";
import { closeTo, resultOf, runModel } from "./support.js";

const factorisation = "polar";
const schedule = [
  { sweeps: 3, noise: 1e-4, precision: "single" },
  { sweeps: 3, residual: 1e-8 },
];

test.each(["average", "project"])(
  "complex roots that are found by %s are the levels of the dense matrix",
  async (excited) => {
    const integrals = randomComplexIntegrals(7, 1);
    const fcidump = join(folderWith({ "a.fcidump": complexFcidump(integrals, "NELEC=3,TREL=.TRUE.") }), "a.fcidump");
    const dmrg = { factorisation, guess: "random", schedule, excited };
    const { summary } = await resultOf({ hamiltonian: { fcidump }, states: { roots: 2 }, dmrg });
    expect(summary.states.map(({ energy }) => energy)).toEqual(
      closeTo(exactLevels(integrals, 3).energies.slice(0, 2), 9),
    );
  },
);

test("the three degenerate triplets of the carbon atom have the energy of full CI", async () => {
  const [hamiltonian, states] = [{ fcidump: integralFile("c-atom-c1") }, { multiplicity: 3, roots: 3 }];
  const { summary } = await resultOf({ hamiltonian, states, dmrg: { factorisation } });
  expect(summary.states.map(({ energy }) => energy)).toEqual(closeTo(referenceEnergies("c-atom-c1"), 8));
});

test("the resolved job names the factorisation only if it is polar", async () => {
  const jobOf = async (dmrg: object) => (await runModel({ name: "heisenberg", size: [4] }, { dmrg })).job;
  expect(await jobOf({ factorisation })).toMatchObject({ dmrg: { factorisation } });
  expect(JSON.stringify(await jobOf({ factorisation: "eigen" }))).not.toContain("factorisation");
});

test("a tree is refused", async () => {
  const { message } = await refusalOf(() =>
    runModel({ name: "heisenberg", size: [6] }, { dmrg: { factorisation }, tree: {} }),
  );
  expect(message).toContain("The polar factorisation needs a chain");
});
