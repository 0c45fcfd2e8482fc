import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { RunFiles } from "../../src/io/run-files.js";
import { checkOutput, checkScratch } from "../../src/io/writable.js";
import { byteChunks } from "../../src/runtime/bytes.js";
import { ScratchDisk } from "../../src/runtime/scratch.js";
import { folderWith, refusalOf } from "../cli/support.js";

describe("scratch", () => {
  test("operations on one name keep their order, and the folder exists only while it is used", async () => {
    const disk = new ScratchDisk(join(folderWith(), "deep/private"));
    expect(existsSync(disk.folder)).toBe(false);
    const [long, short] = [new Float64Array(100_000).fill(1), Float32Array.of(9, 2, 3).subarray(1)];
    const [first, second] = [new Float64Array(long.length), new Float32Array(2)];
    await Promise.all([
      disk.write("a/b", [long.subarray(0, 7), long.subarray(7)]),
      disk.read("a/b", [first]),
      disk.write("a/b", [short], 16),
      disk.read("a/b", [second.subarray(0, 1), second.subarray(1)], 16),
    ]);
    expect([first.every((x) => x === 1), [...second]]).toEqual([true, [2, 3]]);
    await expect(disk.read("a/b", [new Float64Array(long.length + 1)])).rejects.toThrow(/ends early/);
    await disk.remove("a/b");
    await expect(disk.read("a/b", [first])).rejects.toThrow(/Cannot read the scratch file/);
    await disk.close();
    expect(existsSync(disk.folder)).toBe(false);
  });

  test("a write goes on while the main thread is busy", async () => {
    const disk = new ScratchDisk(join(folderWith(), "private"));
    const data = new Float64Array(2 ** 20);
    const done = disk.write("a", [data.subarray(0, 1000), data.subarray(1000)]);
    const size = () => statSync(join(disk.folder, "a.bin")).size;
    for (const giveUp = Date.now() + 60_000; size() < data.byteLength && Date.now() < giveUp;);
    expect(size()).toBe(data.byteLength);
    await done;
  });

  test("a large array is moved in chunks that cover it", () => {
    const chunks = byteChunks(new Float64Array(10).subarray(2), 24);
    expect(chunks.map((chunk) => `${chunk.byteOffset}+${chunk.length}`)).toEqual(["16+24", "40+24", "64+16"]);
  });
});

describe("the lock on an output", () => {
  const TOKEN = "0123456789ab";
  const ignore = () => {};

  function folderLeftBy(owner: object): string {
    const folder = folderWith({ [`a.h5.${TOKEN}.tmp`]: "half" });
    mkdirSync(join(folder, `weft-scratch-${TOKEN}`));
    writeFileSync(join(folder, "a.h5.lock"), JSON.stringify({ token: TOKEN, scratchRoot: folder, pid: 1, ...owner }));
    return folder;
  }

  async function claimAndRelease(folder: string): Promise<string[]> {
    const warnings: string[] = [];
    await (await RunFiles.claim(join(folder, "a.h5"), folder, (text) => warnings.push(text))).release();
    return warnings;
  }

  test("keeps out a second run, while other outputs get their own scratch", async () => {
    const folder = folderWith();
    const [a, b] = await Promise.all(
      ["a.h5", "b.h5"].map((name) => RunFiles.claim(join(folder, name), folder, ignore)),
    );
    expect(a.scratch.folder).not.toBe(b.scratch.folder);
    expect((await refusalOf(() => claimAndRelease(folder))).cause).toMatch(/Another run/);
    await a.scratch.write("x", [new Float64Array(1)]);
    await Promise.all([a.release(), b.release()]);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("of a dead process is taken over, and what that left is removed", async () => {
    const folder = folderLeftBy({ host: hostname(), pid: spawnSync(process.execPath, ["--version"]).pid });
    expect([await claimAndRelease(folder), readdirSync(folder)]).toEqual([[], []]);
  });

  test.each(["SLURM_JOB_ID", "PBS_JOBID"])("of this %s on another host is taken over", async (variable) => {
    vi.stubEnv(variable, "77");
    onTestFinished(() => void vi.unstubAllEnvs());
    const folder = folderLeftBy({ host: "elsewhere", batchJob: "77" });
    expect([await claimAndRelease(folder), readdirSync(folder)]).toEqual([[], []]);
  });

  test("of a stranger on another host draws a warning, and its files are left alone", async () => {
    const folder = folderLeftBy({ host: "elsewhere" });
    expect(await claimAndRelease(folder)).toEqual([expect.stringContaining("elsewhere")]);
    expect(readdirSync(folder)).toHaveLength(2);
  });

  test("that was cut off by a kill is ignored", async () => {
    const folder = folderWith({ "a.h5.lock": "" });
    expect([await claimAndRelease(folder), readdirSync(folder)]).toEqual([[], []]);
  });
});

test("paths that cannot be written are refused beforehand", () => {
  const folder = folderWith({ input: "" });
  const input = join(folder, "input");
  symlinkSync(input, join(folder, "link.h5"));
  expect(() => checkOutput(join(folder, "absent/a.h5"), [])).toThrow(/no such file or folder/);
  expect(() => checkOutput(folder, [])).toThrow(/not a plain file/);
  expect(() => checkOutput(join(folder, "link.h5"), [input])).toThrow(/an input of this job/);
  expect(() => checkScratch(join(input, "below"), 0)).toThrow(/not a folder/);
  expect(() => checkScratch(folder, 2 ** 62)).toThrow(/the job needs/);
});
