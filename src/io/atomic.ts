import { closeSync, copyFileSync, existsSync, fsyncSync, linkSync, openSync, renameSync, rmSync } from "node:fs";
import { type FileKind, obstacleAt } from "./file-kinds.js";

/** A file that is written under a name of its run's own, and then renamed to its real one. */
export interface AtomicPath {
  readonly path: string;
  readonly draft: string;
}

export interface ReplaceOptions {
  readonly kind: FileKind;
  /** Whether the new file must survive a power cut. A killed process loses nothing either way. */
  readonly durable: boolean;
  readonly keepPrevious: boolean;
}

/** At every moment `path` holds a complete file, the old one or the new, whatever fails and whoever else writes. */
export function replaceFile({ path, draft }: AtomicPath, write: (draft: string) => void, options: ReplaceOptions) {
  try {
    write(draft);
    if (options.durable) flush(draft);
    // Another file may have come here since the command began.
    const obstacle = obstacleToReplacing(path, options);
    if (obstacle) throw new Error(obstacle);
    if (options.keepPrevious && existsSync(path)) {
      duplicate(path, previousOf(draft));
      renameSync(previousOf(draft), previousOf(path));
    }
    renameSync(draft, path);
  } finally {
    removeDrafts(draft);
  }
}

/** Why `replaceFile` would refuse, in words that fit after a colon. */
export function obstacleToReplacing(
  path: string,
  { kind, keepPrevious }: Omit<ReplaceOptions, "durable">,
): string | undefined {
  const own = obstacleAt(path, kind);
  if (own) return `it ${own}`;
  const previous = keepPrevious && existsSync(path) ? obstacleAt(previousOf(path), kind) : undefined;
  return previous && `${previousOf(path)} ${previous}`;
}

export function previousOf(path: string): string {
  return `${path}.prev`;
}

export function removeDrafts(draft: string): void {
  rmSync(draft, { force: true });
  rmSync(previousOf(draft), { force: true });
}

function flush(path: string): void {
  const descriptor = openSync(path, "r+");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** A hard link needs no room on the disk, but not every file system has them. */
function duplicate(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch {
    copyFileSync(from, to);
  }
}
