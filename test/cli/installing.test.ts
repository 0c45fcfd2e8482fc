import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT, weft } from "./support.js";

const ADDON = join(ROOT, "build/weft.node");

test("Node 18 is refused by name", async () => {
  const folder = folderWith({ "old.cjs": 'Object.defineProperty(process.versions, "node", { value: "18.20.5" });' });
  const outcome = await weft(folder, ["--version"], { env: { NODE_OPTIONS: "--require ./old.cjs" } });
  expect(outcome).toMatchObject({ status: 1, stdout: "" });
  expect(outcome.stderr).toMatch(/^error: weft needs Node 20 or later, and .* is Node 18.20.5.\n.*\n$/);
});

test.runIf(existsSync(ADDON))("a kernel that is up to date but does not load is built again", () => {
  // This stands in for a compiler that has no static C++ library, and gives the finished addon as each of its outputs.
  const compiler = `case "$*" in *-static-libstdc++*) exit 1 ;; *" -o "*) for last; do :; done; cp "${ADDON}" "$last" ;; esac`;
  const root = folderWith({ "package.json": '{"type": "module"}', compiler: `#!/bin/sh\n${compiler}\n` });
  chmodSync(join(root, "compiler"), 0o755);
  for (const path of ["scripts/build-native.js", "src/kernel/native", "build/weft.stamp"])
    cpSync(join(ROOT, path), join(root, path), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(root, "node_modules"));
  writeFileSync(join(root, "build/weft.node"), readFileSync(ADDON).subarray(0, 5000));
  const env = { ...process.env, CXX: join(root, "compiler") };
  const { stderr } = spawnSync(process.execPath, [join(root, "scripts/build-native.js")], { env, encoding: "utf8" });
  expect(stderr).toBe("");
  expect(readFileSync(join(root, "build/weft.node")).equals(readFileSync(ADDON))).toBe(true);
});
