import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { loadAddon } from "../../src/kernel/addon.js";
import { selectKernel } from "../../src/kernel/backend.js";
import { kernelInfo, PlanBuilder, profile, resetProfile, setThreads, timed, View } from "../../src/kernel/index.js";
import { nativePaths } from "./support.js";

const hasCompiler = spawnSync("c++", ["--version"]).status === 0;

describe("choosing a kernel", () => {
  it.runIf(hasCompiler)("has the addon where there is a compiler", () => {
    expect(nativePaths).toContain("generic");
  });

  it("says why it is portable", () => {
    selectKernel("portable");
    expect(kernelInfo()).toMatchObject({
      kind: "portable",
      threads: 1,
      reason: expect.stringContaining("WEFT_KERNEL"),
    });
    selectKernel("abacus");
    expect(kernelInfo()).toMatchObject({ kind: "portable", reason: expect.any(String) });
  });

  it.runIf(hasCompiler)("does without a LAPACK that does not load", () => {
    selectKernel("generic", "./no-such-library.so");
    expect(kernelInfo()).toMatchObject({ kind: "native", vectorPath: "generic", lapack: undefined });
  });

  it("refuses a thread count below 1", () => {
    expect(() => setThreads(0)).toThrow(RangeError);
  });
});

describe("a package without a usable addon", () => {
  let root: string;
  beforeEach(() => {
    root = mkdtempSync(join(tmpdir(), "weft-kernel-"));
    mkdirSync(join(root, "src/kernel/native"), { recursive: true });
  });
  afterEach(() => rmSync(root, { recursive: true }));

  it("builds with one warning and no error when there is no compiler", () => {
    const script = join(root, "scripts/build-native.mjs");
    cpSync("scripts/build-native.js", script);
    const { status, stderr } = spawnSync(process.execPath, [script], { env: { PATH: root }, encoding: "utf8" });
    expect(status).toBe(0);
    expect(stderr).toMatch(/^warning: .*no C\+\+ compiler.*\n$/);
    expect(loadAddon(root)).toMatch(/not been built/);
  });

  it("reports a damaged addon", () => {
    mkdirSync(join(root, "build"));
    writeFileSync(join(root, "build/weft.node"), "text");
    expect(loadAddon(root)).toMatch(/does not load/);
  });

  it.runIf(existsSync("build/weft.node"))("reports a stale addon", () => {
    cpSync("build/weft.node", join(root, "build/weft.node"));
    expect(loadAddon(root)).toMatch(/other sources/);
  });
});

describe("the profile", () => {
  afterEach(() => vi.restoreAllMocks());

  it("charges time and flops to the innermost phase, even one that throws", () => {
    let clock = 0;
    vi.spyOn(performance, "now").mockImplementation(() => clock);
    const builder = new PlanBuilder();
    builder.multiply(new View(), new View(), new View(), 1, 1, 1, 1, 1, false);
    const plan = builder.finish();
    const inner = (): void => {
      clock += 2000;
      plan.run([new Float64Array(1)]);
      throw new Error("stop");
    };
    resetProfile();
    timed("outer", () => {
      expect(() => timed("inner", inner)).toThrow("stop");
      clock += 1000;
    });
    expect(profile()).toEqual([
      { phase: "outer", seconds: 1, flops: 0, calls: 1 },
      { phase: "inner", seconds: 2, flops: 2, calls: 1 },
    ]);
  });
});
