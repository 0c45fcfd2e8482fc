import { describe, expect, test } from "vitest";
import type { Result } from "../../../src/index.js";
import { integralFile, referenceEnergy, refusalOf } from "../../cli/support.js";
import { expectClose } from "../../algorithms/observables/support.js";
import { resultOf } from "../support.js";

const run = (name: string, ...set: string[]) => resultOf({ hamiltonian: { fcidump: integralFile(name) } }, { set });
const energyOf = ({ summary }: Result) => summary.states[0].energy;

describe("results come back in the input's orbitals", () => {
  const job = [
    "orbitals={core: 1, active: 7}",
    "measure=[rdm2, spin_density, mutual_information, csfs, variance]",
    "pt={}",
  ];
  let plain: Promise<Result> | undefined;

  test.each(["orbitals.localize=split", "orbitals.localize=all", "dmrg.rotate=1"])("with %s", async (setting) => {
    const [expected, found] = [await (plain ??= run("oh-631g", ...job)), await run("oh-631g", ...job, setting)];
    const [[before], [after]] = [expected.summary.states, found.summary.states];
    expect(after.energy).toBeCloseTo(referenceEnergy("oh-631g", { active: 7 }), 8);
    expect(after.pt?.e2).toBeCloseTo(before.pt!.e2, 5);
    expect(after.variance).toBeLessThan(1e-6);
    expect(after.csfs?.[0].steps).toBe(before.csfs?.[0].steps);
    for (const name of ["rdm1", "rdm2", "spin_density", "mutual_information"])
      expectClose(found.states[0].datasets[name].data, expected.states[0].datasets[name].data as Float64Array, 1e-4);
  });
});

test("local orbitals need fewer states on a bond, in a chain and in a tree", async () => {
  for (const tree of ["false", "{}"]) {
    const job = ["dmrg.bond_dim=12", `tree=${tree}`, "orbitals.symmetry=false"];
    const results = [
      await run("naphthalene-pi", ...job),
      await run("naphthalene-pi", ...job, "orbitals.localize=split"),
    ];
    const [canonical, local] = results.map((result) => energyOf(result) - referenceEnergy("naphthalene-pi"));
    expect(local).toBeGreaterThan(0);
    expect(local).toBeLessThan(canonical / 2);
  }
});

test("`all` finds the atoms of a stretched bond", async () => {
  const job = ["orbitals={core: 4, localize: all, symmetry: false}"];
  const result = await run("n2-sto3g-2.0A", ...job);
  expect(energyOf(result)).toBeCloseTo(referenceEnergy("n2-sto3g-2.0A", { core: 4 }), 8);
  // Each local orbital is half bonding and half antibonding.
  const rotation = result.states[0].mps.rotation!;
  for (let k = 0; k < 6; k++)
    expect([0, 1, 2].reduce((sum, p) => sum + rotation[6 * p + k] ** 2, 0)).toBeCloseTo(0.5, 1);
});

test("`scf` reaches PySCF's energy from local orbitals, and a guess carries them on", async () => {
  const job = ["orbitals={core: 4, active: 6, localize: split}", "states.irrep=4", "scf={}"];
  const first = await run("o2-631g", ...job);
  const second = await run("o2-631g", ...job, `dmrg.guess=${first.summary.output}`);
  for (const result of [first, second]) expect(energyOf(result)).toBeCloseTo(-149.6370543485, 7);
});

test.each([
  ['dmrg.guess="222a000"', /mixes the orbitals that `dmrg.guess` names/],
  ["orbitals.localize=boys", /split, all or false/],
])("%s is refused", async (setting, message) => {
  const job = ["orbitals={core: 1, active: 7, localize: all}", setting];
  expect((await refusalOf(() => run("oh-631g", ...job))).message).toMatch(message);
});
