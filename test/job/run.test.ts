import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { JobStopped, readResult, runJob, type JobEvent, type RunOptions } from "../../src/index.js";
import { folderWith, integralFile, referenceEnergies, referenceEnergy, refusalOf, ROOT } from "../cli/support.js";

const N2 = "n2-sto3g-2.0A";
const NITROGEN_CASSCF = -109.0934234125;
const EXAMPLES: Record<string, number[]> = {
  // The energy of the start, 7/8, is conserved.
  "domain-wall.yaml": [0.875],
  "fe2s2-starts.yaml": [referenceEnergy("fe2s2-10e10o")],
  "h10-schedule.yaml": [referenceEnergy("h10-shuffled")],
  "h10-tree.yaml": [referenceEnergy("h10-tree")],
  "heisenberg.yaml": [-4.5],
  "n2-excited.yaml": [...referenceEnergies(N2), referenceEnergy(N2, { multiplicity: 3 })],
  // PySCF's CASSCF.
  "n2-mps-pt.yaml": [NITROGEN_CASSCF],
  "n2-nevpt2.yaml": [NITROGEN_CASSCF],
  "n2-spin-ladder.yaml": [1, 3, 5, 7].map((multiplicity) => referenceEnergy(N2, { multiplicity })),
  "n2.yaml": [referenceEnergy(N2)],
  "o2-lowest-irrep.yaml": [referenceEnergy("o2-631g", { multiplicity: 3, active: 8 })],
  // PySCF's CASSCF.
  "o2-scf.yaml": [-149.6370543485],
  "oh-u1.yaml": [referenceEnergy("oh-631g", { active: 7 })],
  "water-hole.yaml": [referenceEnergy("h2o-631g", { active: 8 })],
  "water-ionisation.yaml": [10, 9].map((electrons) => referenceEnergy("h2o-631g", { electrons, active: 8 })),
};
/** Sharma and Chan's Table I at third order, and PySCF's NEVPT2. */
const CORRECTED: Record<string, unknown> = {
  "n2-mps-pt.yaml": expect.closeTo(-109.262, 4),
  "n2-nevpt2.yaml": expect.closeTo(-109.2389134368, 5),
};

const PEAKS: Record<string, number> = { "water-hole.yaml": referenceEnergy("h2o-631g", { electrons: 9 }) };

/** These truncate the state on purpose, and end less than 1 mEh above full CI. */
const TRUNCATED = ["fe2s2-starts.yaml"];

const near = (energy: number): unknown => expect.closeTo(energy, 6);

test.each(readdirSync(join(ROOT, "inputs")).filter((name) => name.endsWith(".yaml")))(
  "the example %s gives the exact energies",
  async (name) => {
    const folder = folderWith();
    const summary = await runJob(join(ROOT, "inputs", name), { output: join(folder, "a.h5"), threads: 1 });
    const above = (exact: number): unknown => expect.closeTo(exact + 5e-4, 3);
    const expected = EXAMPLES[name].map(TRUNCATED.includes(name) ? above : near);
    expect(summary.states.slice(0, name in PEAKS ? -1 : undefined).map(({ energy }) => energy)).toEqual(expected);
    if (name in PEAKS) expect(summary.evolution?.peaks?.[0].energy).toBeCloseTo(PEAKS[name], 3);
    expect(summary.states[0].pt?.energy).toEqual(CORRECTED[name]);
    expect(summary.converged).toBe(true);
    expect((await readResult(summary.output)).summary).toEqual(summary);
    expect(readdirSync(folder)).toEqual(["a.h5"]);
  },
);

/** Two states of H8, small enough to be run many times. */
function chain(folder: string, options: RunOptions = {}) {
  const job = { hamiltonian: { fcidump: integralFile("h8-sto6g-3bohr") }, states: [{}, { multiplicity: 3 }] };
  return runJob(job, { output: join(folder, "a.h5"), threads: 1, ...options });
}
const CHAIN_ENERGIES = [1, 3].map((multiplicity) => near(referenceEnergy("h8-sto6g-3bohr", { multiplicity })));

describe("stopping and resuming", () => {
  /** Stops in the middle of the second sweep of `state`. */
  async function stopped(state: number): Promise<string> {
    const folder = folderWith();
    const controller = new AbortController();
    let eventsAfterStop = 0;
    const onEvent = (event: JobEvent) => {
      if (controller.signal.aborted) eventsAfterStop++;
      if (event.kind !== "progress" || event.progress.entry !== state || event.progress.kind !== "step") return;
      if (event.progress.sweep === 2 && event.progress.done === 3) controller.abort();
    };
    await expect(chain(folder, { signal: controller.signal, onEvent })).rejects.toThrow(JobStopped);
    expect([eventsAfterStop, readdirSync(folder)]).toEqual([0, ["a.h5.checkpoint"]]);
    return folder;
  }

  test("finished states and finished sweeps are not run again", async () => {
    const folder = await stopped(1);
    const sweeps: string[] = [];
    const onEvent = (event: JobEvent) => {
      if (event.kind === "progress" && event.progress.kind === "sweep") {
        sweeps.push(`${event.progress.entry}:${event.progress.record.sweep}`);
      }
    };
    const summary = await chain(folder, { resume: true, onEvent });
    expect(sweeps[0]).toBe("1:2");
    expect(summary.states.map(({ energy }) => energy)).toEqual(CHAIN_ENERGIES);
    expect(readdirSync(folder)).toEqual(["a.h5"]);
  });

  test("a checkpoint of other integrals or settings, or a damaged one, is refused and kept", async () => {
    const folder = await stopped(0);
    const checkpoint = join(folder, "a.h5.checkpoint");
    const before = readFileSync(checkpoint);
    const reason = async (...set: string[]) => (await refusalOf(() => chain(folder, { resume: true, set }))).message;
    expect(await reason(`hamiltonian.fcidump=${integralFile("h10-shuffled")}`)).toMatch(/other integrals/);
    expect(await reason("dmrg.bond_dim=9")).toMatch(/`dmrg.bond_dim` was 500, and is now 9/);
    expect(readFileSync(checkpoint).equals(before)).toBe(true);
    writeFileSync(checkpoint, before.subarray(0, -1));
    expect(await reason()).toContain(`${checkpoint}: The checkpoint is damaged`);

    const { warnings } = await chain(folder);
    expect(warnings.join()).toMatch(/Starting afresh/);
    expect(existsSync(`${checkpoint}.prev`)).toBe(true);
  });
});

test("a guess from a result file picks the matching state, and is refused where none matches", async () => {
  const folder = folderWith();
  const { output } = await chain(folder, {
    set: ["orbitals.order=[2, 1, 3, 4, 5, 6, 7, 8]", "dmrg={guess: random, schedule: [{bond_dim: 4, sweeps: 2}]}"],
  });
  const from = (...set: string[]) => chain(folder, { set: [`dmrg.guess=${output}`, ...set] });
  const reason = async (...set: string[]) => (await refusalOf(() => from(...set))).cause;
  expect(await reason("states.1.multiplicity=5")).toMatch(/no state with 8 active electrons, multiplicity 5/);
  expect(await reason("dmrg.symmetry=u1")).toMatch(/symmetry su2/);
  expect(await reason("orbitals.core=1")).toMatch(/8 active orbitals, and the job 7/);
  expect(await reason("orbitals.order=none")).toMatch(/its own orbital order/);

  expect((await from()).states.map(({ energy }) => energy)).toEqual(CHAIN_ENERGIES);
  expect((await readResult(output)).states[1].mps.order).toEqual([1, 0, 2, 3, 4, 5, 6, 7]);
});
