import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { type JobEvent, JobStopped } from "../../../src/index.js";
import { folderWith, integralFile, refusalOf, weft } from "../../cli/support.js";
import { folderFor, type Model, runModel, sumOf, theoryFor } from "../../chemistry/perturbation/support.js";

const MODEL: Model = { irreps: [0, 0, 0, 0, 0, 0], core: 1, active: 3, electrons: 5 };
const THEORY = theoryFor(MODEL);

test.each([
  ["sc-nevpt2", sumOf(THEORY.contracted)],
  ["t-nevpt2", sumOf(THEORY.uncontracted)],
  ["mps-pt", sumOf(THEORY.uncontracted)],
] as const)("%s, stopped again and again, resumes to its result", async (method, exact) => {
  const folder = folderFor(MODEL);
  for (let stops = 0; ; stops++) {
    const controller = new AbortController();
    let steps = 0;
    const onEvent = (event: JobEvent) => {
      if (event.kind !== "progress" || event.progress.part !== method) return;
      if (["pieces", "sweep"].includes(event.progress.kind) && ++steps > stops ** 3) controller.abort();
    };
    const options = { resume: true, signal: controller.signal, onEvent };
    const outcome = await runModel(MODEL, { method }, options, folder).catch((error: unknown) => error);
    if (outcome instanceof JobStopped) continue;
    expect(outcome).toMatchObject({ states: [{ pt: { e2: expect.closeTo(exact, 6) } }] });
    expect(stops).toBeGreaterThan(1);
    break;
  }
  expect(readdirSync(folder)).toEqual(["FCIDUMP", "a.h5"]);
});

test.each(["caspt2", "sc-nevpt2"] as const)(
  "multistate %s, stopped again and again, resumes to its result",
  async (method) => {
    const model = { ...MODEL, roots: 2 };
    const [folder, pt] = [folderFor(model), { method, multistate: true }];
    const { states } = await runModel(model, pt);
    for (let stops = 0; ; stops++) {
      const controller = new AbortController();
      let steps = 0;
      const onEvent = (event: JobEvent) => {
        if (event.kind === "progress" && event.progress.part?.includes(method) && ++steps > 3 * stops ** 3)
          controller.abort();
      };
      const options = { resume: true, signal: controller.signal, onEvent };
      const outcome = await runModel(model, pt, options, folder).catch((error: unknown) => error);
      if (outcome instanceof JobStopped) continue;
      expect(outcome).toMatchObject({
        states: states.map((state) => ({ pt: { energy: expect.closeTo(state.pt!.energy, 9) } })),
      });
      expect(stops).toBeGreaterThan(2);
      break;
    }
  },
);

/** PySCF's NEVPT2 of water with 8 electrons in 8 orbitals. */
const WATER = { hamiltonian: { fcidump: integralFile("h2o-631g") }, orbitals: { core: 1, active: 8 }, pt: {} };
const WATER_E2 = -0.0812923674;

test("pieces on two threads give PySCF's energy, and the table shows the classes", async () => {
  const run = await weft(folderWith(), ["run", "-", "--threads", "2"], { input: JSON.stringify(WATER) });
  expect(run.status).toBe(0);
  expect(Number(/^ *all +(\S+)/m.exec(run.stdout)?.[1])).toBeCloseTo(WATER_E2, 7);
});

test.each(["order: 3", "h0: epstein-nesbet", "extrapolate: true"])(
  "`%s` is refused outside mps-pt",
  async (setting) => {
    const error = await refusalOf(() => runModel(MODEL, {}, { set: [`pt={method: t-nevpt2, ${setting}}`] }));
    expect(error.message).toContain(`\`pt.${setting}\` belongs to mps-pt`);
  },
);

test("with every orbital active there is nothing to add", async () => {
  const { states } = await runModel({ ...MODEL, core: 0, active: 6 }, { method: "mps-pt", order: 3 });
  expect(states[0].pt).toMatchObject({ e2: 0, e3: 0, energy: states[0].energy });
});
