import { randomBytes } from "node:crypto";
import { lstatSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { writeParts } from "../runtime/bytes.js";
import { errorCode, InputError, plainReason, refusalOf } from "../runtime/errors.js";
import { ScratchDisk } from "../runtime/scratch.js";
import { type AtomicPath, obstacleAt, removeDrafts } from "./atomic.js";
import { realOutput } from "./paths.js";
import { checkpointOf, occupiedOutput, unwritableOutput } from "./writable.js";

/** What the lock file says: who is running, and enough to find all that the run leaves if it is killed. */
interface Owner {
  readonly token: string;
  readonly host: string;
  readonly pid: number;
  /** Tells the process from a later one with the same number. */
  readonly started: string | undefined;
  readonly batchJob: string | undefined;
  readonly scratchRoot: string;
}

/** A run touches its lock after every sweep. One on another host that is silent for this long is taken as dead. */
const SILENCE_MS = 24 * 3600 * 1000;
const TRIAL_BLOCK_BYTES = 2 ** 20;

/**
 * The files of one run. Every temporary name holds a random token, so runs cannot corrupt each other's files even
 * where the lock cannot keep them apart.
 */
export class RunFiles {
  readonly result: AtomicPath;
  readonly checkpoint: AtomicPath;
  readonly scratch: ScratchDisk;
  private readonly lock: string;

  private constructor(
    output: string,
    private readonly owner: Owner,
  ) {
    const draft = `${output}.${owner.token}.tmp`;
    this.result = { path: output, draft };
    this.checkpoint = { path: checkpointOf(output), draft };
    this.scratch = new ScratchDisk(join(owner.scratchRoot, `weft-scratch-${owner.token}`));
    this.lock = `${output}.lock`;
  }

  /** Locks `output`, and clears away what a killed run left of it. */
  static async claim(output: string, scratchRoot: string, warn: (message: string) => void): Promise<RunFiles> {
    const files = new RunFiles(realOutput(output), {
      token: randomBytes(6).toString("hex"),
      host: hostname(),
      pid: process.pid,
      started: processState(process.pid)?.started,
      batchJob: batchJob(),
      scratchRoot: resolve(scratchRoot),
    });
    try {
      // Before the lock, so that a name too long for the file system is found now.
      removeDrafts(files.result.draft);
      while (!files.tryLock()) await files.displaceOwner(warn);
    } catch (error) {
      throw error instanceof InputError ? error : unwritableOutput(output, plainReason(error));
    }
    process.once("exit", files.removeFiles);
    return files;
  }

  /** Writes so many bytes beside the result and removes them, since a quota shows in no other way. */
  tryWriting(bytes: number): void {
    // These do not compress, as zeros would on some file systems.
    const block = randomBytes(Math.min(bytes, TRIAL_BLOCK_BYTES));
    const blocks = Array.from({ length: Math.ceil(bytes / block.length) }, (_, index) =>
      block.subarray(0, bytes - index * block.length),
    );
    try {
      writeParts(this.result.draft, blocks);
    } catch (error) {
      throw unwritableOutput(this.result.path, plainReason(error));
    } finally {
      removeDrafts(this.result.draft);
    }
  }

  showLife(): void {
    try {
      utimesSync(this.lock, new Date(), new Date());
    } catch {
      // Someone removed the lock, which does not harm this run.
    }
  }

  async release(): Promise<void> {
    await this.scratch.close();
    process.off("exit", this.removeFiles);
    this.removeFiles();
  }

  private readonly removeFiles = (): void => {
    rmSync(this.scratch.folder, { recursive: true, force: true });
    removeDrafts(this.result.draft);
    if (readOwner(this.lock)?.token === this.owner.token) rmSync(this.lock, { force: true });
  };

  private tryLock(): boolean {
    try {
      writeFileSync(this.lock, `${JSON.stringify(this.owner)}\n`, { flag: "wx" });
      return true;
    } catch (error) {
      if (errorCode(error) === "EEXIST") return false;
      rmSync(this.lock, { force: true });
      throw error;
    }
  }

  private async displaceOwner(warn: (message: string) => void): Promise<void> {
    const obstacle = obstacleAt(this.lock, "the lock of a run");
    // A lock that has just gone is no obstacle.
    if (obstacle && lstatSync(this.lock, { throwIfNoEntry: false }))
      throw occupiedOutput(this.result.path, `${this.lock} ${obstacle}`);
    // An unreadable lock is either being written at this moment, or was cut off by a kill.
    const other = readOwner(this.lock) ?? (await sleep(200).then(() => readOwner(this.lock)));
    if (!other) return rmSync(this.lock, { force: true });
    if (other.host === this.owner.host) {
      const cure = "Wait for it to end, or name another file with --output.";
      if (isRunning(other))
        throw refusalOf(this.result.path)(`Another run (process ${other.pid}) is writing this result.`, cure);
    } else if (!this.hasEndedElsewhere(other)) {
      warn(`A run on ${other.host} was killed or is still writing ${this.result.path}. The later result is kept.`);
      return rmSync(this.lock, { force: true });
    }
    new RunFiles(this.result.path, other).removeFiles();
  }

  private hasEndedElsewhere(other: Owner): boolean {
    const requeued = other.batchJob !== undefined && other.batchJob === this.owner.batchJob;
    return requeued || Date.now() - (statSync(this.lock, { throwIfNoEntry: false })?.mtimeMs ?? 0) > SILENCE_MS;
  }
}

/** Under Slurm, PBS, LSF or Grid Engine. A job keeps this when it is requeued, and each task of an array has its own. */
function batchJob(): string | undefined {
  const { SLURM_JOB_ID, PBS_JOBID, LSB_BATCH_JID, JOB_ID, SGE_TASK_ID } = process.env;
  return SLURM_JOB_ID ?? PBS_JOBID ?? LSB_BATCH_JID ?? (SGE_TASK_ID && `${JOB_ID}.${SGE_TASK_ID}`);
}

function readOwner(lock: string): Owner | undefined {
  try {
    const owner = JSON.parse(readFileSync(lock, "utf8")) as Owner;
    // The token goes into the names of files to remove.
    const valid = /^[0-9a-f]{12}$/.test(owner.token) && owner.pid > 0 && typeof owner.scratchRoot === "string";
    return valid ? owner : undefined;
  } catch {
    return undefined;
  }
}

function isRunning({ pid, started }: Owner): boolean {
  const state = processState(pid);
  if (state) return !state.zombie && state.started === started;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** Fields 3 and 22 of Linux's /proc/PID/stat. */
function processState(pid: number): { zombie: boolean; started: string } | undefined {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = text.slice(text.lastIndexOf(")") + 2).split(" ");
    return { zombie: fields[0] === "Z", started: fields[19] };
  } catch {
    return undefined;
  }
}
