import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Checkpoint, readCheckpoint, writeCheckpoint } from "../../src/io/checkpoint.js";
import { StorageError } from "../../src/runtime/errors.js";
import { folderWith } from "../cli/support.js";
import { sampleRun } from "./samples.js";

const RUN = sampleRun(-1 / 3);
const CHECKPOINT: Checkpoint = {
  integralsHash: "abc",
  settings: { "dmrg.seed": "1" },
  journal: { "entry 0": [RUN, { ...RUN, sweepEnergy: Infinity }], "entry 1/": { text: '{"$array":1}' } },
};

function written(checkpoint = CHECKPOINT): string {
  const path = join(folderWith(), "a.checkpoint");
  writeCheckpoint({ path, draft: `${path}.draft` }, checkpoint, true);
  return path;
}

/** A checkpoint that claims another format, with a checksum that fits. */
function writtenAs(format: number, checkpoint: Checkpoint): string {
  const path = written(checkpoint);
  const body = readFileSync(path).subarray(0, -32);
  body.writeUInt32LE(format, 8);
  writeFileSync(path, Buffer.concat([body, createHash("sha256").update(body).digest()]));
  return path;
}

test("format 1 has its old keys renamed, and no other key, path or text", () => {
  const untouched = { "course/": ["toll", '{"tally":1,"toll":2}'], "a/tally": { courses: Int32Array.of(3) } };
  const old = { "entry 0/": { course: { since: 1, tally: { side: "left" } } }, "evolve/": { toll: { products: 7 } } };
  const checkpoint = { ...CHECKPOINT, journal: { ...old, ...untouched } };
  expect(readCheckpoint(writtenAs(1, checkpoint))).toEqual({
    ...CHECKPOINT,
    format: 1,
    journal: {
      "entry 0/": { run: { since: 1, statistics: { side: "left" } } },
      "evolve/": { statistics: { products: 7 } },
      ...untouched,
    },
  });
  expect(readCheckpoint(writtenAs(2, checkpoint))).toEqual({ ...checkpoint, format: 2 });
});

test.each([0, 3])("format %i is refused by its number", (format) => {
  const cause = `has format ${format}, and this weft reads formats up to 2`;
  expect(() => readCheckpoint(writtenAs(format, CHECKPOINT))).toThrow(cause);
});

test("a checkpoint is read back exactly, and an absent one is no error", () => {
  const path = written();
  expect(readCheckpoint(path)).toEqual({ ...CHECKPOINT, format: 2 });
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
  expect(readCheckpoint(path)).toEqual({ ...CHECKPOINT, format: 2 });
});
