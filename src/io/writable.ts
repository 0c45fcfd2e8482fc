/** Checks, before a run starts, that its result, checkpoint and scratch files can be written. */
import { accessSync, constants, existsSync, statfsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { formatBytes } from "../runtime/bytes.js";
import { InputError, plainReason, refusalOf } from "../runtime/errors.js";
import { processLimit } from "../runtime/process.js";
import { obstacleAt, obstacleToReplacing, previousOf } from "./atomic.js";
import { realOutput } from "./paths.js";

const TMPFS_MAGIC = 0x01021994;

/** Sizes are in bytes. */
export interface ResultSize {
  readonly likely: number;
  readonly most: number;
  /** The part of `likely` that a checkpoint holds too. */
  readonly states: number;
}

export function checkpointOf(result: string): string {
  return `${result}.checkpoint`;
}

/** Refuses an output that cannot be written, or only at the loss of another file. It changes nothing on disk. */
export function checkOutput(output: string, inputs: readonly string[]): void {
  const path = realOutput(output);
  if (inputs.some((input) => realOutput(input) === path)) throw unwritableOutput(output, "it is an input of this job");
  const problem = folderProblem(dirname(path));
  if (problem) throw unwritableOutput(output, problem);
  const obstacle = obstacleToReplacing(path, "a result");
  if (obstacle) throw occupiedOutput(output, obstacle);
}

/** The same for the checkpoint beside a result, which a fresh start keeps as it keeps the result before. */
export function checkCheckpoint(output: string): void {
  const path = checkpointOf(realOutput(output));
  for (const each of existsSync(path) ? [path, previousOf(path)] : [path]) {
    const obstacle = obstacleAt(each, "a checkpoint");
    if (obstacle) throw occupiedOutput(output, `${each} ${obstacle}`);
  }
}

/** Refuses an output that has no room for the likely result beside the last checkpoint, and warns if it has little more. */
export function checkRoom(output: string, { likely, most, states }: ResultSize, warn: (message: string) => void): void {
  const path = realOutput(output);
  const [largest, free] = [processLimit("file size"), freeBytes(dirname(path))];
  const saved = statSync(checkpointOf(path), { throwIfNoEntry: false })?.size ?? 0;
  const room = Math.min(largest, free - Math.max(0, states - saved));
  if (most <= room) return;
  const [limit, cure] =
    room === largest
      ? [`\`ulimit -f\` allows ${formatSize(largest)}`, "Raise that limit, or lower the bond dimension."]
      : [`${formatSize(free)} is free for it and its checkpoint`, undefined];
  if (likely > room) throw unwritableOutput(output, `it takes about ${formatSize(likely)}, and ${limit}`, cure);
  warn(`The result may take up to ${formatSize(most)}, and ${limit}.`);
}

function formatSize(bytes: number): string {
  return bytes < 2 ** 20 ? `${Math.round(bytes / 1024)}K` : formatBytes(bytes);
}

export function occupiedOutput(output: string, reason: string): InputError {
  return unwritableOutput(output, reason, "Move that file away, or name another with --output or the job's `output`.");
}

export function unwritableOutput(
  output: string,
  reason: string,
  cure = "Name a file in a writable folder with room, with --output or the job's `output`.",
): InputError {
  return new InputError({ file: output, cause: `The result cannot be written here: ${reason}.`, cure });
}

/** Refuses a scratch folder that cannot be made or written, or has no room for `bytes`. */
export function checkScratch(folder: string, bytes: number): { readonly heldInMemory: boolean } {
  let existing = resolve(folder);
  while (!existsSync(existing)) existing = dirname(existing);
  const cure = "Name a writable folder with room, with --scratch.";
  const refusal = (reason: string) => refusalOf(folder)(`This folder cannot hold scratch files: ${reason}.`, cure);
  const problem = folderProblem(existing);
  if (problem) throw refusal(problem);
  const free = freeBytes(existing);
  if (free < bytes) throw refusal(`the job needs ${formatBytes(bytes)} and ${formatBytes(free)} is free`);
  return { heldInMemory: statfsSync(existing).type === TMPFS_MAGIC };
}

export function folderProblem(folder: string): string | undefined {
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
