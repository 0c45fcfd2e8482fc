/**
 * Replaces files safely. A file is replaced only by a complete one, and only by one of its own kind, which is known by
 * its content, whatever its name.
 */
import { copyFileSync, existsSync, fsyncSync, linkSync, lstatSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { readHead, withFile } from "../runtime/bytes.js";
import { plainReason } from "../runtime/errors.js";
import { resemblesFcidump } from "./fcidump/namelist.js";
import { FIRST_HEAP, HDF5_SIGNATURE, HEAP_HEADER_BYTES } from "./hdf5/format.js";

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
  "a table": (head) => head.startsWith("state,multiplicity,irrep,irrep_name,electrons,root,"),
  "the lock of a run": (head) => head.startsWith('{"token":'),
  "an HDF5 file": (head) => head.startsWith(HDF5_SIGNATURE),
  "an FCIDUMP file": resemblesFcidump,
} satisfies Record<string, (head: string) => boolean>;

type FileKind = keyof typeof KINDS;

/** A file that is written under a name of its run's own, and then renamed to its real one. */
export interface AtomicPath {
  readonly path: string;
  readonly draft: string;
}

/** A result that is replaced is kept under another name. */
const keepsPrevious = (path: string, kind: FileKind): boolean => kind === "a result" && existsSync(path);

/**
 * At every moment `path` holds a complete file, the old one or the new, whatever fails and whoever else writes.
 * A `durable` file also survives a power cut. A killed process loses nothing either way.
 */
export function replaceFile(
  { path, draft }: AtomicPath,
  kind: FileKind,
  write: (draft: string) => void,
  durable = true,
) {
  try {
    write(draft);
    if (durable) withFile(draft, "r+", fsyncSync);
    // Another file may have come here since the command began.
    const obstacle = obstacleToReplacing(path, kind);
    if (obstacle) throw new Error(obstacle);
    if (keepsPrevious(path, kind)) {
      duplicate(path, previousOf(draft));
      renameSync(previousOf(draft), previousOf(path));
    }
    renameSync(draft, path);
  } finally {
    removeDrafts(draft);
  }
}

/** Why `replaceFile` would refuse, in words that fit after a colon. */
export function obstacleToReplacing(path: string, kind: FileKind): string | undefined {
  const own = obstacleAt(path, kind);
  if (own) return `it ${own}`;
  const previous = keepsPrevious(path, kind) ? obstacleAt(previousOf(path), kind) : undefined;
  return previous && `${previousOf(path)} ${previous}`;
}

export function previousOf(path: string): string {
  return `${path}.prev`;
}

export function removeDrafts(draft: string): void {
  rmSync(draft, { force: true });
  rmSync(previousOf(draft), { force: true });
}

/** A hard link needs no room on the disk, but not every file system has them. */
function duplicate(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch {
    copyFileSync(from, to);
  }
}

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
