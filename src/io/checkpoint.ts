// A checkpoint is: "WEFTCKPT", the format version and the header's length (32 bits each, little-endian), the header
// as JSON, the bytes of each typed array in the order of the header, and the SHA-256 of all that.
import { createHash } from "node:crypto";
import { fstatSync } from "node:fs";
import { flatten, revive } from "../parallel/plain-data.js";
import { byteChunks, readInto, withFile, writeParts } from "../runtime/bytes.js";
import { errorCode, InputError, plainReason, StorageError } from "../runtime/errors.js";
import type { JournalEntries } from "../runtime/journal.js";
import { type AtomicPath, CHECKPOINT_MAGIC as MAGIC, replaceFile } from "./atomic.js";

export interface Checkpoint {
  readonly integralsHash: string;
  /** The keys of the job that decide the result, each with its value as text. */
  readonly settings: Readonly<Record<string, string>>;
  readonly journal: JournalEntries;
}

export interface StoredCheckpoint extends Checkpoint {
  /** The format of the file that it was read from. */
  readonly format: number;
}

/** The format that is written. Earlier ones are migrated as they are read. */
const CHECKPOINT_FORMAT = 2;
/** Format 1 differs only in these keys of the journal. */
const RENAMED_SINCE_FORMAT_1 = new Map([
  ["course", "run"],
  ["tally", "statistics"],
  ["toll", "statistics"],
]);
const PREFIX_BYTES = 16;
const CHECKSUM_BYTES = 32;

export function writeCheckpoint(target: AtomicPath, checkpoint: Checkpoint, durable: boolean): void {
  const { text, arrays } = flatten(checkpoint);
  const header = Buffer.from(text);
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.write(MAGIC);
  prefix.writeUInt32LE(CHECKPOINT_FORMAT, 8);
  prefix.writeUInt32LE(header.length, 12);
  const parts = [prefix, header, ...arrays];
  const hash = createHash("sha256");
  for (const chunk of parts.flatMap((part) => byteChunks(part))) hash.update(chunk);
  try {
    replaceFile(target, "a checkpoint", (draft) => writeParts(draft, [...parts, hash.digest()]), durable);
  } catch (error) {
    throw new StorageError("write the checkpoint", target.path, error, "Any earlier checkpoint is unharmed.");
  }
}

/** Gives undefined if there is no such file. */
export function readCheckpoint(path: string): StoredCheckpoint | undefined {
  try {
    return withFile(path, "r", (descriptor) => decode(path, descriptor));
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    if (error instanceof InputError) throw error;
    const condition = errorCode(error) ? "cannot be read" : "is damaged";
    const cure = "Restore it from a copy, or run without --resume to start afresh.";
    throw new InputError({ file: path, cause: `The checkpoint ${condition}: ${plainReason(error)}.`, cure });
  }
}

function decode(path: string, descriptor: number): StoredCheckpoint {
  const { size } = fstatSync(descriptor);
  let position = 0;
  const next = <T extends ArrayBufferView>(array: T): T => {
    for (const chunk of byteChunks(array)) position += readWhole(descriptor, chunk, position);
    return array;
  };
  const prefix = next(Buffer.alloc(PREFIX_BYTES));
  if (prefix.toString("latin1", 0, MAGIC.length) !== MAGIC) throw new Error("it does not start as a checkpoint does");
  // First, so that no length in a damaged header is ever believed.
  verifyChecksum(descriptor, size);
  const format = prefix.readUInt32LE(8);
  if (format < 1 || format > CHECKPOINT_FORMAT) {
    const cause = `The checkpoint has format ${format}, and this weft reads formats up to ${CHECKPOINT_FORMAT}.`;
    const cure = "Resume with the version of weft that wrote it, or run without --resume to start afresh.";
    throw new InputError({ file: path, cause, cure });
  }
  const header = next(Buffer.alloc(prefix.readUInt32LE(12))).toString();
  // A quotation mark inside a JSON string is escaped, so only keys match.
  const migrated = () => header.replace(/(?<=[{,]")\w+(?=":)/g, (key) => RENAMED_SINCE_FORMAT_1.get(key) ?? key);
  return { ...(revive(format === 1 ? migrated() : header, next) as Checkpoint), format };
}

function verifyChecksum(descriptor: number, size: number): void {
  const end = Math.max(0, size - CHECKSUM_BYTES);
  const hash = createHash("sha256");
  const buffer = Buffer.alloc(2 ** 20);
  for (let position = 0; position < end;) {
    const chunk = buffer.subarray(0, Math.min(buffer.length, end - position));
    position += readWhole(descriptor, chunk, position);
    hash.update(chunk);
  }
  const stored = Buffer.alloc(CHECKSUM_BYTES);
  readWhole(descriptor, stored, end);
  if (!stored.equals(hash.digest())) throw new Error("its checksum does not match");
}

function readWhole(descriptor: number, into: Uint8Array, position: number): number {
  if (readInto(descriptor, into, position) < into.length) throw new Error("it ends early");
  return into.length;
}
