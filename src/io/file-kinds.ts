/** No command replaces a file of another kind than it writes. The kind is known by content, whatever the name. */
import { lstatSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { readHead } from "./bytes.js";
import { resemblesFcidump } from "./fcidump/namelist.js";
import { HDF5_SIGNATURE } from "./hdf5-signature.js";
import { FIRST_HEAP, HEAP_HEADER_BYTES } from "./hdf5/heaps.js";
import { plainReason } from "./storage-error.js";

export const CHECKPOINT_MAGIC = "WEFTCKPT";

const HEAD_BYTES = 4096;
const STICKY = 0o1000;

/** Each tells its kind from a file's first bytes. They name a file in the order in which they stand here. */
const KINDS = {
  // The first text in a result is the program's name. One that the library wrote has its attributes near the start.
  "a result": (head) =>
    head.startsWith(HDF5_SIGNATURE) &&
    (head.startsWith("weft\0", FIRST_HEAP + 2 * HEAP_HEADER_BYTES) || head.includes("integrals_hash\0")),
  "a checkpoint": (head) => head.startsWith(CHECKPOINT_MAGIC),
  "a report": (head) => /^<!doctype html>[^]* weft<\/title>/.test(head),
  "the lock of a run": (head) => head.startsWith('{"token":'),
  "an HDF5 file": (head) => head.startsWith(HDF5_SIGNATURE),
  "an FCIDUMP file": resemblesFcidump,
} satisfies Record<string, (head: string) => boolean>;

export type FileKind = keyof typeof KINDS;

/** Why a file of this kind may not take the place of what is at `path`, in words that follow the path or "it". */
export function obstacleAt(path: string, kind: FileKind): string | undefined {
  try {
    const own = lstatSync(path, { throwIfNoEntry: false });
    if (!own) return undefined;
    const file = statSync(path, { throwIfNoEntry: false });
    if (!file?.isFile()) return "is not a plain file";
    const [folder, user] = [statSync(dirname(path)), process.geteuid?.() ?? 0];
    if (folder.mode & STICKY && ![0, own.uid, folder.uid].includes(user)) return "belongs to another user";
    const head = readHead(path, HEAD_BYTES);
    // There is nothing to lose in an empty file, or in a short one that a power cut has left as zeros.
    if (KINDS[kind](head) || (file.size <= HEAD_BYTES && /^\0*$/.test(head))) return undefined;
    const found = Object.entries(KINDS).find(([, isKind]) => isKind(head))?.[0];
    return `is ${found ? `${found}, not` : "not"} ${kind}${found ? "" : " of weft"}, and would be lost`;
  } catch (error) {
    return `cannot be looked at, as ${plainReason(error)}`;
  }
}
