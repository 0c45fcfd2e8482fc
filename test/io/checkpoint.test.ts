import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readCheckpoint, writeCheckpoint, type Checkpoint } from "../../src/io/checkpoint.js";
import { StorageError } from "../../src/io/storage-error.js";
import { folderWith } from "../cli/support.js";
import { sampleRun } from "./samples.js";

const RUN = sampleRun(-1 / 3);
const CHECKPOINT: Checkpoint = {
  integralsHash: "abc",
  settings: { "dmrg.seed": "1" },
  journal: { "entry 0": [RUN, { ...RUN, sweepEnergy: Infinity }], "entry 1/": { text: '{"$array":1}' } },
};

function written(): string {
  const path = join(folderWith(), "a.checkpoint");
  writeCheckpoint({ path, draft: `${path}.draft` }, CHECKPOINT, true);
  return path;
}

test("a checkpoint is read back exactly, and an absent one is no error", () => {
  const path = written();
  expect(readCheckpoint(path)).toEqual(CHECKPOINT);
  expect(readCheckpoint(`${path}.absent`)).toBeUndefined();
});

test("a flipped bit or a cut anywhere is named as damage", () => {
  const path = written();
  const whole = readFileSync(path);
  for (let at = 0; at < whole.length; at += 7) {
    for (const damaged of [whole.subarray(0, at), whole.map((byte, i) => (i === at ? byte ^ 16 : byte))]) {
      writeFileSync(path, damaged);
      expect(() => readCheckpoint(path)).toThrow(`${path}: The checkpoint is damaged`);
    }
  }
});

test("a write that fails leaves the earlier checkpoint", () => {
  const path = written();
  const target = { path, draft: join(`${path}.absent`, "draft") };
  expect(() => writeCheckpoint(target, { ...CHECKPOINT, journal: {} }, false)).toThrow(StorageError);
  expect(readCheckpoint(path)).toEqual(CHECKPOINT);
});
