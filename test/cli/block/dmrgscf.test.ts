/** weft-block under the calls that PySCF's dmrgscf makes, and on inputs like those of Block's own tests. */
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { weftBlock } from "../../../src/cli/programs.js";
import { readFcidump } from "../../../src/io/fcidump/index.js";
import type { Summary } from "../../../src/io/result/types.js";
import { expectClose } from "../../algorithms/observables/support.js";
import { range } from "../../oracle/determinant-space.js";
import { fullCi, type OracleIntegrals } from "../../oracle/full-ci.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";
import { rotated } from "../../oracle/rotated.js";
import { weftInProcess } from "../in-process.js";
import { folderWith, integralFile, referenceEnergies, ROOT } from "../support.js";
import {
  block,
  doublesIn,
  eigenstates,
  energyOfTwoPdm,
  fcidumpOf,
  FRESH,
  matrixIn,
  pdmOfSpins,
  restart,
  spatialPdm,
  spinOrbitalPdm,
} from "./support.js";

const COMMON = ["orbitals FCIDUMP", "sweep_tol 1.0000e-07", "outputlevel 2", "hf_occ integral", "prefix  scratch"];
const inNode0 = (folder: string, name: string): string => join(folder, "scratch/node0", name);
const energiesIn = (folder: string): number[] => doublesIn(inNode0(folder, "dmrg.e"));
const sweepsIn = (log: string): number[] => [...log.matchAll(/^M = (\d+) +state = 0 /gm)].map(([, m]) => Number(m));

/** The sign of a transition is arbitrary. */
function expectUpToSign(actual: number[], expected: number[], tolerance: number): void {
  const sign = Math.sign(actual.reduce((sum, value, i) => sum + value * expected[i], 0));
  expectClose(
    actual,
    expected.map((value) => sign * value),
    tolerance,
  );
}

/** The active space of water that starts at the fourth orbital, with one empty orbital turned towards a virtual one. */
async function waterAt(angle: number, size: number): Promise<OracleIntegrals> {
  const { integrals } = await readFcidump(integralFile("h2o-631g"));
  const virtual = integrals.irreps.findIndex((irrep, p) => p >= 3 + size && irrep === integrals.irreps[5]);
  const whole = integrals.activeSpace(range(3), [...range(size, 3), virtual]);
  const rows = range(size).map((p) => range(size + 1).map((q) => Number(p === q)));
  [rows[2][2], rows[2][size]] = [Math.cos(angle), Math.sin(angle)];
  const { one, two } = rotated(whole, rows);
  const facts = { orbitals: size, irreps: whole.irreps.slice(0, size), constant: whole.constant };
  return { ...facts, one: (_, p, q) => one(p, q), two: (_a, _b, p, q, r, s) => two(p, q, r, s) };
}

test("the version query names a Block whose binary files are written", () => {
  const { status, stdout } = spawnSync(process.execPath, [join(ROOT, "bin/weft-block.js"), "-v"], { encoding: "utf8" });
  expect(status).toBe(0);
  expect(stdout).toMatch(/^Block 1\.5\S* .*weft/);
});

test("it goes through the calls of a state-averaged CASSCF", async () => {
  const folder = folderWith();
  const state = ["nelec 4", "spin 0", "irrep 1", "sym c2v", "nroots 2", "weights 0.500000 0.500000 ", "memory, 4, g"];
  const call = async (...lines: string[]): Promise<string> => {
    const { status, log } = await block(folder, ...state, ...COMMON, ...lines);
    expect(status, log).toBe(0);
    expect(log).not.toContain("warning");
    return log;
  };
  const read = (name: string): number[] => matrixIn(inNode0(folder, name));
  let exact: ReturnType<typeof eigenstates> = [];
  const pdm = (bra: number, ket: number, particles: number): number[] =>
    spatialPdm(exact[bra].vector, exact[ket].vector, 5, particles).map((value) => value / (particles === 2 ? 2 : 1));

  // kernel, approx_kernel, kernel, and kernel once the orbitals have nearly converged.
  const calls = [
    [0, FRESH],
    [0.03, restart(100, 6)],
    [0.05, FRESH],
    [0.051, restart(100)],
  ] as const;
  for (const [angle, schedule] of calls) {
    const integrals = await waterAt(angle, 5);
    writeFileSync(join(folder, "FCIDUMP"), fcidumpOf(integrals, 4));
    const log = await call(...schedule, "twopdm");
    exact = eigenstates(integrals, 4, 0, 0);
    expectClose(energiesIn(folder), [exact[0].energy, exact[1].energy], 1e-9);
    for (const root of [0, 1]) expectClose(read(`spatial_twopdm.${root}.${root}.txt`), pdm(root, root, 2), 1e-5);
    const last = [
      ...log.matchAll(/state = 1 +Largest Discarded Weight = \d\.\d{3}e[-+]\d\d +Sweep Energy = (\S+)/g),
    ].at(-1);
    expect(Number(last?.[1])).toBeCloseTo(exact[1].energy, 8);
  }

  const energies = energiesIn(folder);
  expect(sweepsIn(await call(...restart(100), "restart_tran_twopdm", "specificpdm 1 0"))).toEqual([]);
  expectUpToSign(read("spatial_twopdm.1.0.txt"), pdm(1, 0, 2), 1e-5);
  expectUpToSign(read("spatial_twopdm.0.1.txt"), pdm(0, 1, 2), 1e-5);
  await call(...restart(100), "restart_tran_threepdm");
  expectClose(read("spatial_threepdm.1.1.txt"), pdm(1, 1, 3), 1e-5);
  expectUpToSign(read("spatial_threepdm.1.0.txt"), pdm(1, 0, 3), 1e-5);
  expect(energiesIn(folder)).toEqual(energies);

  // Element (A, B, C) of the binary file, with A ≥ B ≥ C, has the creator and the annihilator of A outermost.
  const three = pdm(0, 0, 3);
  const packed = range(25).flatMap((a) =>
    range(a + 1).flatMap((b) =>
      range(b + 1).map((c) => {
        const indices = [...[a, b, c].map((pair) => Math.floor(pair / 5)), ...[c, b, a].map((pair) => pair % 5)];
        return three[indices.reduce((flat, index) => 5 * flat + index)];
      }),
    ),
  );
  expectClose(doublesIn(inNode0(folder, "spatial_threepdm.0.0.bin")), packed, 1e-5);
});

test.each(["store_spinpdm", "nonspinAdapted"])(
  "with %s, an open shell has its matrices over spin orbitals",
  async (keyword) => {
    // With three electrons in four orbitals of these irreps, Sz = 1/2 and irrep 2, the two lowest roots are doublets.
    const integrals = randomIntegrals({ irreps: [0, 1, 1, 0], seed: 3 });
    const folder = folderWith({ FCIDUMP: fcidumpOf(integrals, 3), "order.dat": "3, 1,\n4 2 ! from 1\n" });
    const state = ["nelec 3", "spin 1", "irrep 2", "nroots 2", "maxM 50", "reorder order.dat"];
    const { status, log } = await block(folder, ...state, ...COMMON, keyword, "tran_onepdm", "tran_twopdm");
    expect(status, log).toBe(0);
    const exact = eigenstates(integrals, 3, 1, 1);
    expectClose(energiesIn(folder), [exact[0].energy, exact[1].energy], 1e-9);
    const [ket, bra] = exact.map(({ vector }) => vector);
    const read = (name: string): number[] => matrixIn(inNode0(folder, name));
    expectClose(read("onepdm.0.0.txt"), spinOrbitalPdm(ket, ket, 4, 1), 1e-5);
    expectUpToSign(read("spatial_onepdm.1.0.txt"), spatialPdm(bra, ket, 4, 1), 1e-5);
    expectUpToSign(read("twopdm.1.0.txt"), spinOrbitalPdm(bra, ket, 4, 2), 1e-5);
    expectUpToSign(
      read("spatial_twopdm.0.1.txt").map((half) => 2 * half),
      spatialPdm(ket, bra, 4, 2),
      1e-5,
    );

    const npy = inNode0(folder, "2pdm-0-0.npy");
    const header = readFileSync(npy, "latin1").split("\n")[0];
    expect(header).toContain("'shape': (3, 4, 4, 4, 4,)");
    // Under spin adaptation block2 gives the mean over the members, of which this one has Sz = S.
    const [alpha, mixed, beta] = [
      [0, 0],
      [0, 1],
      [1, 1],
    ].map((spins) => pdmOfSpins(ket, ket, 4, spins));
    const mean = (a: number[], b: number[]) => a.map((value, i) => (value + b[i]) / 2);
    const [equal, unequal] = [mean(alpha, beta), mean(mixed, pdmOfSpins(ket, ket, 4, [1, 0]))];
    const blocks = keyword === "store_spinpdm" ? [equal, unequal, equal] : [alpha, mixed, beta];
    expectClose(doublesIn(npy, header.length + 1), blocks.flat(), 1e-5);
  },
);

test("a truncated state follows its schedule, its integrals and its bond dimension", async () => {
  const [before, after] = [await waterAt(0, 7), await waterAt(0.05, 7)];
  const [exact] = fullCi(after, { electrons: 4, twiceSpin: 0, irrep: 0, spinAdapted: true });
  const folder = folderWith({ FCIDUMP: fcidumpOf(before, 4) });
  const call = async (integrals: OracleIntegrals, ...lines: string[]) => {
    writeFileSync(join(folder, "FCIDUMP"), fcidumpOf(integrals, 4));
    const { status, log } = await block(folder, ...COMMON, "twopdm", ...lines);
    expect(status, log).toBe(0);
    const [energy] = energiesIn(folder);
    expect(energyOfTwoPdm(integrals, 4, matrixIn(inNode0(folder, "spatial_twopdm.0.0.txt")))).toBeCloseTo(energy, 10);
    return { energy, log, sweeps: sweepsIn(log) };
  };
  const schedule = ["schedule", "0 3 1e-4 1e-4", "2 5 1e-8 0", "end"];

  const short = await call(before, ...schedule, "maxiter 3");
  expect(short.sweeps).toEqual([3, 3, 5]);
  expect(short.log).toContain("warning: Not converged");

  const fresh = await call(after, ...schedule, "twodot_to_onedot 6", "maxiter 100");
  expect(fresh.sweeps.length).toBeLessThan(20);
  expect(fresh.log).not.toContain("Not converged");
  expect(fresh.energy - exact).toBeGreaterThan(1e-5);

  await call(before, ...restart(5));
  const followed = await call(after, ...restart(5));
  expect(followed.log).toContain("two-site sweeps come first");
  expect(followed.energy).toBeCloseTo(fresh.energy, 6);

  const grown = await call(after, ...restart(14));
  expect(grown.log).toContain("cannot raise M from 5");
  const falling = await call(after, "schedule default", "backward", "startM 14", "lastM 6");
  expect(falling.sweeps.slice(0, 6)).toEqual([14, 14, 14, 14, 6, 6]);
  expect(grown.energy).toBeCloseTo((await call(after, "maxM 14")).energy, 6);
  expect((await call(after, ...schedule, "fci")).energy).toBeCloseTo(exact, 9);
});

test("truncated roots stop at the same end of the chain after any number of sweeps", async () => {
  const folder = folderWith({ FCIDUMP: fcidumpOf(await waterAt(0, 7), 4) });
  const common = [...COMMON, "nroots 2", "noreorder"];
  await block(folder, ...common, "schedule", "0 6 1e-8 1e-4", "4 6 1e-8 0", "end", "twodot_to_onedot 6", "maxiter 40");
  const converged = energiesIn(folder);
  for (const sweeps of [1, 2, 3]) {
    await block(folder, ...common, ...restart(6, sweeps));
    expectClose(energiesIn(folder), converged, 1e-6);
  }
});

test("what another calculation has left in the folder leads nobody astray", async () => {
  const [first, other] = [1, 2].map((seed) => randomIntegrals({ irreps: [0, 0, 0, 0], seed }));
  const folder = folderWith({ FCIDUMP: fcidumpOf(first, 4) });
  const expectRoots = async (integrals: OracleIntegrals, twiceSpin: number, roots: number, ...lines: string[]) => {
    writeFileSync(join(folder, "FCIDUMP"), fcidumpOf(integrals, 4));
    const { log } = await block(folder, ...COMMON, `spin ${twiceSpin}`, `nroots ${roots}`, ...restart(50), ...lines);
    expectClose(
      energiesIn(folder),
      fullCi(integrals, { electrons: 4, twiceSpin, irrep: 0, spinAdapted: true, roots }),
      1e-8,
    );
    return log;
  };
  expect(await expectRoots(first, 0, 1, "twopdm")).toMatch(/Starting afresh, since \S+ has no state/);
  expect(await expectRoots(first, 0, 3, "onepdm")).toContain("the saved state has nroots 1");
  expect(await expectRoots(first, 0, 2, "statespecific")).not.toContain("afresh");
  expect(existsSync(inNode0(folder, "spatial_twopdm.0.0.txt"))).toBe(true);
  expect(await expectRoots(other, 0, 1)).toContain("quite different integrals");
  expect(readdirSync(inNode0(folder, "")).filter((name) => name.includes("pdm"))).toEqual([]);
  expect(await expectRoots(other, 2, 1)).toContain("the saved state has nelec 4, spin 0");

  // A singlet and a triplet have now had these integrals, and the singlet's solver takes its first step.
  other.setOne(0, 1, 0, other.one(0, 1, 0) + 0.01);
  writeFileSync(join(folder, "FCIDUMP"), fcidumpOf(other, 4));
  const shared = await block(folder, ...COMMON, "spin 0", ...restart(50), "twopdm");
  expect(shared).toEqual({
    status: 2,
    log: expect.stringContaining("overwrite each other's density matrices") as string,
  });
  expect(existsSync(inNode0(folder, "dmrg.e"))).toBe(false);
  const measured = await block(folder, ...COMMON, "spin 2", ...restart(50), "restart_twopdm");
  expect(measured).toEqual({ status: 2, log: expect.stringContaining("belongs to other integrals") as string });

  writeFileSync(inNode0(folder, "weft.restart"), "WEFTCKPT, and then damage");
  expect(await expectRoots(other, 2, 1)).toContain("has no state");
});

test("a run that a signal has stopped goes on with `restart`", async () => {
  const folder = folderWith({ FCIDUMP: fcidumpOf(await waterAt(0, 6), 4) });
  const lines = [...COMMON, "schedule", "0 4 1e-4 1e-4", "20 8 1e-8 0", "end", "maxiter 30"];
  const whole = await block(folder, ...lines);
  const [energy] = energiesIn(folder);
  const checkpoint = inNode0(folder, "weft.h5.checkpoint");
  const watcher = setInterval(() => existsSync(checkpoint) && process.emit("SIGUSR2", "SIGUSR2"), 1);
  const stopped = await block(folder, ...lines).finally(() => clearInterval(watcher));
  expect(stopped).toEqual({ status: 75, log: expect.stringContaining("Add the keyword `restart`") as string });
  expect(existsSync(inNode0(folder, "dmrg.e"))).toBe(false);
  const resumed = await block(folder, ...lines, "restart");
  expect(resumed.log).toContain("Resuming");
  expect([...sweepsIn(stopped.log), ...sweepsIn(resumed.log)]).toEqual(sweepsIn(whole.log));
  expect(energiesIn(folder)[0]).toBeCloseTo(energy, 10);
});

test("`weft init` prints the job that weft-block runs", async () => {
  const conf = [
    ...[
      `ORBS ${integralFile("n2-sto3g-2.0A")}`,
      "point_group D2h  ! a comment",
      "# another",
      "nelec 14",
      "spin 6",
      "irrep 5",
    ],
    ...["hf_occ 2 2 2 2 1 1 1 1 1 1", "schedule", "0 8 1e-6 10.0", "2 40 1e-8 0", "END", "twodot_to_onedot 4"],
    ...["sweep_tol verytight", "noreorder", "onepdm", "warmup local_2site"],
  ];
  const folder = folderWith({ "dmrg.conf": conf.join("\r\n") });
  const { stdout: job, stderr } = await weftInProcess(folder, ["init", "dmrg.conf"]);
  expect(stderr).toContain("`warmup` has no effect");
  expect(job).toContain("guess: 2222aaaaaa");
  expect(job).toContain("{bond_dim: 8, sweeps: 2, noise: 0.01, residual: 0.001, sites: 2}");
  expect(job).toMatch(/bond_dim: 40, sweeps: 6, noise: 0, residual: \S+, sites: 1/);
  writeFileSync(join(folder, "job.yaml"), job);
  const summary = JSON.parse((await weftInProcess(folder, ["run", "job.yaml", "--json"])).stdout) as Summary;
  await weftInProcess(folder, ["dmrg.conf"], weftBlock);
  const [exact] = referenceEnergies("n2-sto3g-2.0A", { multiplicity: 7 });
  expectClose([summary.states[0].energy, ...doublesIn(join(folder, "node0/dmrg.e"))], [exact, exact], 1e-8);
});
