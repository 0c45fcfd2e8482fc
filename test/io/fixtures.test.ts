// Files that an earlier weft wrote: a singlet and a triplet of N2 with 6 electrons in 6 orbitals.
import { join } from "node:path";
import { expect, test } from "vitest";
import { readCheckpoint } from "../../src/io/checkpoint.js";
import { readResult } from "../../src/io/result/read.js";
import { referenceEnergy, ROOT } from "../cli/support.js";

const RESULT = join(ROOT, "test/fixtures/format-1.h5");

test("a result of format 1 opens whole", async () => {
  const { summary, job, integralsHash, states } = await readResult(RESULT);
  expect(summary.states).toMatchObject([
    { multiplicity: 1, irrep: 1, energy: expect.closeTo(referenceEnergy("n2-sto3g-2.0A", { core: 4 }), 8) },
    { multiplicity: 3, irrep: 5, irrep_name: "B1u", electrons: 14 },
  ]);
  expect(job).toMatchObject({ orbitals: { core: 4, active: 6 }, dmrg: { bond_dim: 500 } });
  expect(integralsHash).toMatch(/^[0-9a-f]{64}$/);
  expect(states).toHaveLength(2);
  states.forEach(({ history, mps }, index) => {
    expect(history.at(-1)).toMatchObject({ energy: summary.states[index].sweep_energy, precision: "double" });
    expect(mps).toMatchObject({ symmetry: "su2", electrons: 6, twiceSpin: 2 * index, order: [0, 5, 1, 4, 2, 3] });
    expect([mps.bonds.length, mps.tensors.length]).toEqual([7, 6]);
    expect(Math.hypot(...mps.tensors[mps.center])).toBeCloseTo(1, 10);
  });
});

test("a checkpoint of format 1 opens whole, and its finished state is the result's", async () => {
  const { integralsHash, states } = await readResult(RESULT);
  expect(readCheckpoint(join(ROOT, "test/fixtures/format-1.checkpoint"))).toMatchObject({
    integralsHash,
    settings: { "orbitals.core": "4", "states.1.multiplicity": "3" },
    finished: [{ history: states[0].history, state: states[0].mps, converged: true }],
    current: { state: { twiceSpin: 2, irrep: 4 }, progress: expect.any(String) },
  });
});
