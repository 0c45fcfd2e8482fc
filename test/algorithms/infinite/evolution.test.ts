import { join } from "node:path";
import { expect, test } from "vitest";
import { type JobEvent, JobStopped, type Result } from "../../../src/index.js";
import { folderWith } from "../../cli/support.js";
import { closeTo, total } from "../../job/support.js";
import { AKLT, bessel, runInfinite, zoneMean } from "./support.js";

const XX = { name: "xxz", delta: 0 };
const numbersOf = ({ evolution }: Result, name: string): number[] => Array.from(evolution?.[name].data as Float64Array);

test.each([{ method: "tebd", order: 4 }, { method: "tdvp" }])(
  "the Néel state of the XX chain melts as J0(2t), by %j",
  async (how) => {
    const result = await runInfinite(XX, { evolve: { start: ["up", "down"], time: 0.3, ...how }, observe: "Sz" });
    const exact = numbersOf(result, "time").flatMap((time) => [1, -1].map((sign) => (sign * bessel(0, 2 * time)) / 2));
    expect(numbersOf(result, "observed/Sz")).toEqual(closeTo(exact, 6));
  },
);

test("TEBD in imaginary time finds the ground state of the Ising chain", async () => {
  const evolve = { start: ["x+"], imaginary: true, method: "tebd", time: [2, 0.4], step: [0.1, 0.02], every: 10 };
  const { summary } = await runInfinite({ name: "ising", g: 3 }, { evolve: { ...evolve, bond_dim: 6 } });
  expect(summary.states[0].energy).toBeCloseTo(-zoneMean((k) => Math.hypot(3 + Math.cos(k), Math.sin(k))), 5);
});

test("a flipped spin spreads as Jn(t), in a window that grows and is stopped on the way", async () => {
  const evolve = { start: ["up"], apply: [{ ops: "S-", on: [3] }], time: 0.8, window: { sites: 5 } };
  const [job, output] = [{ evolve, observe: "Sz", correlations: { momenta: [0.25] } }, join(folderWith(), "a.h5")];
  const controller = new AbortController();
  const onEvent = (event: JobEvent): void => {
    if (event.kind === "progress" && event.progress.kind === "time" && event.progress.record.step === 4)
      controller.abort();
  };
  await expect(runInfinite(XX, job, { output, signal: controller.signal, onEvent })).rejects.toThrow(JobStopped);
  const result = await runInfinite(XX, job, { output, resume: true });
  const [sites, times] = [numbersOf(result, "site"), numbersOf(result, "time")];
  expect(sites[0]).toBeLessThan(-3);
  const chances = times.flatMap((time) => sites.map((site) => bessel(site - 3, time) ** 2));
  expect(numbersOf(result, "observed/Sz")).toEqual(
    closeTo(
      chances.map((chance) => 0.5 - chance),
      4,
    ),
  );
  // The amplitude is (−i)ⁿ Jn(t), and the magnon has the energy cos q.
  const imaginary = sites.map((site) => -Math.sin((Math.PI * (site - 3)) / 2) * bessel(site - 3, 0.8));
  expect(numbersOf(result, "response/imaginary").slice(-sites.length)).toEqual(closeTo(imaginary, 3));
  expect(result.summary.evolution?.window?.peaks).toMatchObject([
    { energy: expect.closeTo(Math.SQRT1_2, 2), weight: expect.closeTo(1, 2) },
  ]);
});

test("edges that stay reflect, which is a doubt, and absorbing ones let the middle empty as on the infinite chain", async () => {
  const evolve = { start: ["up"], apply: [{ ops: "S-", on: [8] }], time: 14, step: 0.5, every: 28 };
  const [fixed, absorbing] = [
    await runInfinite(XX, { evolve: { ...evolve, time: 6, window: { sites: 10, grow: false } } }),
    await runInfinite(XX, { evolve: { ...evolve, window: { sites: 16, absorb: true } }, observe: "Sz" }),
  ];
  expect(fixed.summary.states[0].doubts).toEqual([expect.stringContaining("reached an edge")]);
  expect(absorbing.summary.evolution?.window?.absorbed).toBeGreaterThan(0.6);
  // The middle seven sites hold 0.16, and between reflecting edges they would hold about their share of 7/16.
  const middle = (absorbing.summary.states[0].observed?.["Sz"] as number[]).slice(4, 11);
  expect(3.5 - total(middle)).toBeCloseTo(total(middle.map((_, at) => bessel(at - 3, 14) ** 2)), 1);
});

test("a triplet in the AKLT chain starts with the exact correlations and energy, and moves alike under su2 and u1", async () => {
  const evolve = {
    apply: [{ ops: "Sz", on: [3] }],
    time: 0.1,
    step: 0.05,
    bond_dim: 24,
    window: { sites: 5, grow: false },
  };
  const job = (symmetry: string) => ({ states: { multiplicity: 1 }, dmrg: { symmetry, bond_dim: 2 }, evolve });
  const [su2, u1] = [await runInfinite(AKLT, job("su2")), await runInfinite(AKLT, job("u1"))];
  const distances = numbersOf(su2, "response/site").map((site) => Math.abs(site - 3));
  const exact = distances.map((r) => (r === 0 ? 2 / 3 : (4 / 3) * (-1 / 3) ** r));
  expect(numbersOf(su2, "response/real").slice(0, exact.length)).toEqual(closeTo(exact, 8));
  // The mean over q of the single mode's energy times S(q), over ⟨Sz²⟩.
  expect(numbersOf(su2, "energy")).toEqual(closeTo([10 / 9, 10 / 9, 10 / 9], 8));
  for (const name of ["response/real", "response/imaginary"])
    expect(numbersOf(u1, name)).toEqual(closeTo(numbersOf(su2, name), 6));
});
