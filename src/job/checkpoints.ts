import { existsSync, renameSync, rmSync } from "node:fs";
import { isAbsolute } from "node:path";
import type { Progress } from "../algorithms/progress.js";
import { type AtomicPath, obstacleAt, previousOf } from "../io/atomic.js";
import { type Checkpoint, readCheckpoint, type StoredCheckpoint, writeCheckpoint } from "../io/checkpoint.js";
import { InputError, StorageError } from "../runtime/errors.js";
import type { RunFiles } from "../io/run-files.js";
import { timed } from "../kernel/index.js";
import { Journal, type JournalEntries } from "../runtime/journal.js";
import type { Remarks } from "./input/document.js";
import type { Job } from "./read.js";
import type { ResolvedJob } from "./resolve.js";
import { STEPS } from "./steps/index.js";

/** Less work than this is not worth waiting for the disk to guard it against a power cut. */
const WORTH_FLUSHING_MS = 10_000;
/** Time steps can be much shorter than the writing of a checkpoint. */
const EVOLUTION_CHECKPOINT_MS = 10_000;
/** Other work that goes on for so long, such as one large sweep, is saved where it stands. */
const LONGEST_GAP_MS = 600_000;
/** A scan's checkpoint holds all its points, so writing it gets no more than this share of the time. */
const SCAN_SHARE = 0.02;
/** These keys change how the work is divided and not which states are found, so a checkpoint does not depend on them. */
const DIVISION_KEYS = ["dmrg.mpo", "dmrg.split", "dmrg.groups", "dmrg.segments"];

/** The checkpoint of one job: when it is written, and whether an old one may be continued. */
export class Checkpoints {
  /** The work that the checkpoint holds, which the run continues. */
  readonly journal: Journal;
  private readonly target: AtomicPath;
  private readonly identity: Pick<Checkpoint, "integralsHash" | "settings">;
  private flushFrom = performance.now() + WORTH_FLUSHING_MS;
  private failing = false;
  private readonly isScan: boolean;
  private restsUntil = 0;
  private saved: { readonly revision: number; readonly at: number };
  private lastPause: Progress["kind"] | undefined;

  constructor(
    private readonly files: RunFiles,
    { job, integralsHash }: ResolvedJob,
    resume: boolean,
    private readonly remarks: Remarks,
  ) {
    this.target = files.checkpoint;
    this.isScan = job.scan !== undefined;
    this.identity = { integralsHash, settings: decisiveSettings(job) };
    this.journal = Journal.from(this.open(resume));
    this.saved = { revision: this.journal.revision, at: performance.now() };
  }

  /** Call it at each pause of the work, and at its end with no kind. */
  saveIfDue(pause: Progress["kind"] | undefined): void {
    const interval = pause === "time" || pause === "moment" ? EVOLUTION_CHECKPOINT_MS : LONGEST_GAP_MS;
    // The first step of a sweep keeps whatever led up to it, such as the first guess.
    const isMilestone =
      pause === "sweep" || pause === "iteration" || (pause === "step" && this.lastPause === "activity");
    this.lastPause = pause;
    const { revision } = this.journal;
    if (revision === this.saved.revision && !isMilestone && performance.now() <= this.saved.at + interval) return;
    if (performance.now() < this.restsUntil) return;
    const began = performance.now();
    timed("checkpoint", () => this.save());
    if (this.isScan) this.restsUntil = began + (performance.now() - began) / SCAN_SHARE;
    this.saved = { revision, at: performance.now() };
    this.files.showLife();
  }

  saveBeforeStop(): void {
    this.write(true);
  }

  remove(): void {
    if (!obstacleAt(this.target.path, "a checkpoint")) rmSync(this.target.path, { force: true });
  }

  private open(resume: boolean): JournalEntries {
    const { path } = this.target;
    if (!resume && existsSync(path)) return this.setAside("--resume was not given");
    const checkpoint = resume ? readCheckpoint(path) : undefined;
    if (!checkpoint) return {};
    const changed = this.changedKeys(checkpoint);
    if (changed.length > 0 && changed.every((key) => this.wasSubgroupIrrep(key, checkpoint)))
      return this.setAside("the checkpoint's states have the right irrep of the subgroup, but perhaps not the job's Λ");
    if (changed.length > 0) {
      const [before, after] = [checkpoint, this.identity].map(({ settings }) => settings[changed[0]] ?? "not set");
      const change = `\`${changed[0]}\` was ${before}, and is now ${after}`;
      throw this.refusal(`The checkpoint is from other settings: ${change}.`);
    }
    this.flushFrom = 0;
    this.remarks.note(`Resuming from ${path}.`);
    return checkpoint.journal;
  }

  /** A failure is only a warning: the calculation can still finish, and the disk may have room again by then. */
  private save(): void {
    try {
      this.write(performance.now() >= this.flushFrom);
      this.failing = false;
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      if (!this.failing) this.remarks.warn(`${error.message} The run goes on.`);
      this.failing = true;
    }
  }

  private write(durable: boolean): void {
    writeCheckpoint(this.target, { ...this.identity, journal: this.journal.entries() }, durable);
  }

  private setAside(reason: string): JournalEntries {
    const { path } = this.target;
    renameSync(path, previousOf(path));
    this.remarks.warn(`Starting afresh, as ${reason}. The old checkpoint is now ${previousOf(path)}.`);
    return {};
  }

  private changedKeys({ integralsHash, settings }: Checkpoint): string[] {
    if (integralsHash !== this.identity.integralsHash) throw this.refusal("The checkpoint is from other integrals.");
    const now = this.identity.settings;
    return Object.keys({ ...settings, ...now }).filter(
      (key) => settings[key] !== now[key] && !DIVISION_KEYS.includes(key),
    );
  }

  /** A checkpoint of format 1 may come from a version of weft that took A1 and A2 of a linear molecule for the irreps of C2v. */
  private wasSubgroupIrrep(key: string, { format, settings }: StoredCheckpoint): boolean {
    const isIrrep = /^states\.\d+\.irrep$/.test(key);
    return format === 1 && isIrrep && /^\d+$/.test(settings[key]) && /^a[12]$/i.test(this.identity.settings[key]);
  }

  private refusal(cause: string): InputError {
    const cure = "Resume with the job that wrote it, or run without --resume to start afresh.";
    return new InputError({ file: this.target.path, cause, cure });
  }
}

/** The keys that decide the states, as text by their paths. No file's path is among them, so that a job's folder can move. */
function decisiveSettings(job: Job): Record<string, string> {
  const flatten = (value: unknown, path: string): [string, string][] => {
    if (value === undefined) return [];
    if (typeof value === "string" && isAbsolute(value)) return [[path, "a result file"]];
    if (typeof value !== "object" || (Array.isArray(value) && typeof value[0] === "number"))
      return [[path, String(value)]];
    return Object.entries(value as object).flatMap(([key, inner]) => flatten(inner, path ? `${path}.${key}` : key));
  };
  const ofInput = {
    orbitals: { ...job.orbitals, groups: undefined },
    states: job.states,
    dmrg: job.dmrg,
    scan: job.scan && { reverse: job.scan.reverse },
  };
  return Object.fromEntries(
    [ofInput, ...STEPS.map((step) => step.checkpointKeys?.(job))].flatMap((keys) => flatten(keys, "")),
  );
}
