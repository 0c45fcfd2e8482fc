import { describe, expect, test } from "vitest";
import { minimizeEnergy } from "../../src/algorithms/dmrg/minimize.js";
import { matrixElement } from "../../src/algorithms/expectation.js";
import { Environments } from "../../src/environments/environments.js";
import { memoryUsage } from "../../src/kernel/index.js";
import { complementaryMpo } from "../../src/operators/complementary/hamiltonian.js";
import { applyHamiltonian, fockDot } from "../oracle/fock.js";
import { randomIntegrals } from "../oracle/random-integrals.js";
import { expandState, finish, randomState } from "../states/support.js";
import { asymmetryAndDiagonalError, expectationError } from "./support.js";

describe.each(["su2", "u1"] as const)("%s", (symmetry) => {
  const siteIrreps = [0, 1, 0, 0, 1, 0];
  const labels = { symmetry, electrons: 6, twiceSpin: 2, irrep: 1, siteIrreps };
  const integrals = randomIntegrals({ irreps: siteIrreps, seed: 4, restricted: symmetry === "su2" });
  const mpo = () => complementaryMpo(integrals, randomState(labels, 1, 1).chain.symmetry);

  test.each([
    ["equal states", 1, "double", 11],
    ["different states", 2, "double", 11],
    ["single precision", 1, "single", 4],
  ] as const)("⟨bra|H|ket⟩ matches the determinant expansion: %s", async (_name, seed, precision, digits) => {
    const ket = randomState(labels, 20, 1);
    const bra = seed === 1 ? ket : randomState(labels, 14, seed);
    const environments = new Environments([mpo()], bra, ket, precision);
    await finish(environments.build());
    const expected = fockDot(expandState(bra), applyHamiltonian(integrals, expandState(ket)));
    expect(Math.abs(expected)).toBeGreaterThan(1e-3);
    expect(await matrixElement(environments, bra, ket)).toBeCloseTo(expected, digits);
    await environments.release();
  });

  test("in every window the effective Hamiltonian is symmetric, and its diagonal and expectation values are right", async () => {
    const state = randomState(labels, 6, 1);
    const environments = new Environments([mpo()], state, state, "double");
    await finish(environments.build());
    let windows = 0;
    for (const sites of [1, 2, 2, 1] as const) {
      const pass = {
        sites,
        bondDim: 6,
        discardedWeight: 0,
        noise: 1e-3,
        residual: 1,
        precision: "double",
        seeds: [1],
      } as const;
      await finish(
        minimizeEnergy(state, { environments, weights: [1], lower: [] }, pass, (hamiltonian) => {
          expect(asymmetryAndDiagonalError(hamiltonian)).toBeLessThan(1e-12);
          expect(expectationError(hamiltonian)).toBeLessThan(1e-12);
          windows++;
          return { values: [0], products: 0, converged: true };
        }),
      );
    }
    expect(windows).toBeGreaterThan(8);
    await environments.release();
    expect(memoryUsage().live).toBe(0);
  });
});
