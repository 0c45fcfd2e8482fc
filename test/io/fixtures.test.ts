// Files that an earlier weft wrote: two singlets and a triplet of N2 with 6 electrons in 6 orbitals.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, readResult, runJob } from "../../src/index.js";
import { folderWith, referenceEnergy, ROOT } from "../cli/support.js";

const fixture = (extension: string) => join(ROOT, `test/fixtures/format-1.${extension}`);

test("a result of format 1 opens whole", async () => {
  const { summary, job, integralsHash, orbitals, states, transitions } = await readResult(fixture("h5"));
  expect(summary.states).toMatchObject([
    { multiplicity: 1, irrep: 1, energy: expect.closeTo(referenceEnergy("n2-sto3g-2.0A", { core: 4 }), 8) },
    { multiplicity: 1, root: 1 },
    { multiplicity: 3, irrep: 5, irrep_name: "B1u", electrons: 14, s2: expect.closeTo(2, 10) },
  ]);
  expect(job).toMatchObject({ orbitals: { core: 4, active: 6 }, dmrg: { bond_dim: 500 } });
  expect(integralsHash).toMatch(/^[0-9a-f]{64}$/);
  expect(orbitals).toEqual({ total: 10, active: [5, 6, 7, 8, 9, 10], restricted: true });
  expect(states).toHaveLength(3);
  states.forEach(({ history, mps, datasets }, index) => {
    expect(history.at(-1)).toMatchObject({ energy: summary.states[index].sweep_energy, precision: "double" });
    expect(mps).toMatchObject({ symmetry: "su2", electrons: 6, twiceSpin: index & 2, order: [0, 5, 1, 4, 2, 3] });
    expect([mps.bonds.length, mps.tensors.length]).toEqual([7, 6]);
    expect(Math.hypot(...mps.tensors[mps.center])).toBeCloseTo(1, 10);
    expect(datasets["rdm2"].shape).toEqual([6, 6, 6, 6]);
    expect(datasets["determinants/occupations"].data[0]).toMatch(/^[0ab2]{6}$/);
  });
  expect(transitions).toMatchObject([{ bra: 0, ket: 1, datasets: { overlap: { shape: [] } } }]);
});

test("a checkpoint of format 1 resumes where it stopped, and ends at that result", async () => {
  const folder = folderWith({ "a.h5.checkpoint": readFileSync(fixture("checkpoint")) });
  const sweeps: string[] = [];
  const onEvent = (event: JobEvent) =>
    event.kind === "progress" &&
    event.progress.kind === "sweep" &&
    sweeps.push(`${event.progress.entry}:${event.progress.record.sweep}`);
  const { states } = await runJob(fixture("yaml"), { output: join(folder, "a.h5"), resume: true, threads: 1, onEvent });
  const { summary } = await readResult(fixture("h5"));
  expect(sweeps[0]).toBe("1:2");
  expect(states.map(({ energy }) => energy)).toEqual(summary.states.map(({ energy }) => expect.closeTo(energy, 9)));
});
