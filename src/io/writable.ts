import { accessSync, constants, existsSync, realpathSync, statfsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { formatBytes } from "./bytes.js";
import { InputError } from "./input-error.js";
import { plainReason } from "./storage-error.js";

const TMPFS_MAGIC = 0x01021994;

/** Where a result named `path` is really written: a symbolic link is followed, not replaced. */
export function realOutput(path: string): string {
  return existsSync(path) ? realpathSync(path) : resolve(path);
}

/** Refuses an output that cannot be written, or that is one of the job's inputs. It changes nothing on disk. */
export function checkOutput(output: string, inputs: readonly string[]): void {
  const path = realOutput(output);
  const refusal = (reason: string) => unwritableOutput(output, reason);
  if (existsSync(path) && !statSync(path).isFile()) throw refusal("it is not a plain file");
  if (inputs.some((input) => realOutput(input) === path)) throw refusal("it is an input of this job");
  const problem = folderProblem(dirname(path));
  if (problem) throw refusal(problem);
}

export function unwritableOutput(output: string, reason: string): InputError {
  return new InputError({
    file: output,
    cause: `The result cannot be written here: ${reason}.`,
    cure: "Name a file in a writable folder with room, with --output or the job's `output`.",
  });
}

/** Refuses a scratch folder that cannot be made or written, or has no room for `bytes`. */
export function checkScratch(folder: string, bytes: number): { readonly heldInMemory: boolean } {
  let existing = resolve(folder);
  while (!existsSync(existing)) existing = dirname(existing);
  const refusal = (reason: string) =>
    new InputError({
      file: folder,
      cause: `This folder cannot hold scratch files: ${reason}.`,
      cure: "Name a writable folder with room, with --scratch.",
    });
  const problem = folderProblem(existing);
  if (problem) throw refusal(problem);
  const free = freeBytes(existing);
  if (free < bytes) throw refusal(`the job needs ${formatBytes(bytes)} and ${formatBytes(free)} is free`);
  return { heldInMemory: statfsSync(existing).type === TMPFS_MAGIC };
}

function folderProblem(folder: string): string | undefined {
  try {
    if (!statSync(folder).isDirectory()) return `${folder} is not a folder`;
    accessSync(folder, constants.W_OK | constants.X_OK);
    return freeBytes(folder) === 0 ? "the disk is full" : undefined;
  } catch (error) {
    return `${plainReason(error)} (${folder})`;
  }
}

/** Infinite where the file system does not tell, as some network ones do not. */
function freeBytes(folder: string): number {
  const { blocks, bavail, bsize } = statfsSync(folder);
  return blocks === 0 ? Infinity : bavail * bsize;
}
