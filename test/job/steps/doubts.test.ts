import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { withVerdicts } from "../../../src/job/steps/dmrg/verdicts.js";
import { weftInProcess } from "../../cli/in-process.js";
import { folderWith, integralFile, referenceEnergy } from "../../cli/support.js";
import { resultOf } from "../support.js";
import { settingsWith } from "../../algorithms/support.js";

test.each([
  ["h2o-631g", 30],
  ["h2o-631g", 130],
  ["naphthalene-pi", 48],
  ["h10-shuffled", 16],
])("the error estimate of %s at bond dimension %i covers full CI, within a factor of 8", async (name, bond_dim) => {
  const { summary } = await resultOf({ hamiltonian: { fcidump: integralFile(name) }, dmrg: { bond_dim } });
  const [{ energy, error_estimate, doubts }] = summary.states;
  const error = energy - referenceEnergy(name);
  expect(error_estimate).toBeGreaterThan(error);
  expect(error_estimate).toBeLessThan(8 * error);
  expect(doubts).toEqual([]);
});

test("heavy truncation is a doubt and no failure, on standard error, in the summary, the table and the report", async () => {
  const folder = folderWith();
  const flags = [
    "--bond-dim",
    "3",
    "--set",
    "states.roots=3",
    "--set",
    "orbitals.order=none",
    "--output",
    "a.h5",
    "--threads",
    "1",
    "--json",
  ];
  const { status, stdout, stderr } = await weftInProcess(folder, ["run", integralFile("h8-sto6g-3bohr"), ...flags]);
  const heavy = /The truncation is heavy: .* Raise `dmrg.bond_dim`\./;
  expect(status).toBe(0);
  expect(JSON.parse(stdout).states[2].doubts).toEqual([
    expect.stringMatching(heavy),
    expect.stringMatching(/The saved state lies .* Eh from the energy that its sweeps printed/),
  ]);
  expect(stderr).toMatch(new RegExp(`warning: State 2: ${heavy.source}`));
  expect((await weftInProcess(folder, ["show", "a.h5", "--csv"])).stdout).toMatch(heavy);
  await weftInProcess(folder, ["report", "a.h5", "--output", "a.html"]);
  expect(readFileSync(join(folder, "a.html"), "utf8")).toMatch(/State 2: The truncation is heavy[^]*Error estimate/);
});

/** States of rising spin, each with an error near 1 mEh. */
function verdictsOn(...changes: object[]) {
  const results = changes.map((change, spin) => {
    const { energy = 0 } = change as { energy?: number };
    const stages = [{ sweepEnergy: energy, gain: 2e-4 }];
    const state = { twiceSpin: 2 * spin };
    return [
      { energy, sweepEnergy: energy, bondDim: 100, discardedWeight: 1e-5, converged: true, stages, state, ...change },
    ];
  });
  const summarize = ({ energy, converged, state }, root) => ({
    energy,
    converged,
    root,
    multiplicity: state.twiceSpin + 1,
  });
  const calculations = changes.map(() => ({ settings: settingsWith() }));
  return withVerdicts(results, calculations, summarize, { warn() {}, note() {} });
}

const searched = (energy: number, more = {}) => ({
  search: {
    bondDim: 48,
    energies: [energy],
    discardedWeight: 1e-4,
    stages: [{ sweepEnergy: energy, gain: 1e-3 }],
    ...more,
  },
});

test("a state that the search has seen and the run has missed is a failure, unless it took more states", () => {
  const [missed] = verdictsOn(searched(-0.02));
  expect(missed).toMatchObject({ converged: false, doubts: [expect.stringMatching(/0.02 Eh lower/)] });
  expect(missed.error_estimate).toBeGreaterThan(0.02);
  const [small] = verdictsOn({ ...searched(-0.02), bondDim: 20 });
  expect(small).toMatchObject({ converged: true, doubts: [expect.stringMatching(/0.02 Eh lower/)] });
  expect(verdictsOn(searched(0.005))).toMatchObject([{ converged: true, doubts: [] }]);
});

test("starts that ended apart and a bent extrapolation are doubts", () => {
  expect(verdictsOn(searched(0.005, { spread: 0.03 }))[0].doubts).toEqual([
    expect.stringMatching(/ended 0.03 Eh apart/),
  ]);
  expect(verdictsOn({ extrapolation: { isLinear: false } })[0].doubts).toEqual([expect.stringMatching(/not linear/)]);
});

test("a ladder may rise, fall or dip, but not peak by more than its errors", () => {
  const doubted = (energies: number[], more = {}) =>
    verdictsOn(...energies.map((energy) => ({ energy, ...more }))).map(({ doubts }) => doubts!.length);
  expect(doubted([0, 0.04, 0.05, 0.02])).toEqual([0, 1, 1, 0]);
  expect(doubted([0.03, 0, 0.01, 0.02])).toEqual([0, 0, 0, 0]);
  expect(doubted([0, 0.0205, 0.02])).toEqual([0, 0, 0]);
  expect(doubted([0, 0.04, 0.02], { discardedWeight: 1e-14 })).toEqual([0, 0, 0]);
});

test("a job that measures transitions gives its states one order", async () => {
  const { states } = await resultOf({
    hamiltonian: { fcidump: integralFile("h2o-631g") },
    orbitals: { core: 1, active: 8 },
    states: [{ multiplicity: 1 }, { multiplicity: 1, irrep: 2 }],
    dmrg: { bond_dim: 8 },
    measure: ["transition_rdm1"],
  });
  expect(states[1].mps.order).toEqual(states[0].mps.order);
});
