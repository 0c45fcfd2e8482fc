import { existsSync, renameSync, rmSync } from "node:fs";
import { isAbsolute } from "node:path";
import { previousOf, type AtomicPath } from "../io/atomic.js";
import { readCheckpoint, writeCheckpoint, type Checkpoint } from "../io/checkpoint.js";
import { obstacleAt } from "../io/file-kinds.js";
import { InputError } from "../io/input-error.js";
import { StorageError } from "../io/storage-error.js";
import type { JournalEntries } from "../runtime/journal.js";
import { DIVISION_KEYS } from "./division.js";
import type { Remarks } from "./remarks.js";
import type { ResolvedJob } from "./resolved.js";
import type { Job } from "./input/schema.js";

/** Less work than this is not worth waiting for the disk to guard it against a power cut. */
const WORTH_FLUSHING_MS = 10_000;

/** The checkpoint of one job: when it is written, and whether an old one may be continued. */
export class Checkpoints {
  private readonly identity: Pick<Checkpoint, "integralsHash" | "settings">;
  private flushFrom = performance.now() + WORTH_FLUSHING_MS;
  private failing = false;

  constructor(
    private readonly target: AtomicPath,
    { job, integralsHash }: Pick<ResolvedJob, "job" | "integralsHash">,
    private readonly remarks: Remarks,
  ) {
    this.identity = { integralsHash, settings: decisiveSettings(job) };
  }

  /** The work to continue from. */
  open(resume: boolean): JournalEntries {
    const { path } = this.target;
    if (!resume && existsSync(path)) return this.setAside("--resume was not given");
    const checkpoint = resume ? readCheckpoint(path) : undefined;
    if (!checkpoint) return {};
    const changed = this.changedKeys(checkpoint);
    if (changed.length > 0 && changed.every((key) => this.wasSubgroupIrrep(key, checkpoint)))
      return this.setAside("the checkpoint's states have the right irrep of the subgroup, but perhaps not the job's Λ");
    if (changed.length > 0) {
      const [before, after] = [checkpoint, this.identity].map(({ settings }) => settings[changed[0]] ?? "not set");
      throw this.refusal(
        `The checkpoint is from other settings: \`${changed[0]}\` was ${before}, and is now ${after}.`,
      );
    }
    this.flushFrom = 0;
    this.remarks.note(`Resuming from ${path}.`);
    return checkpoint.journal;
  }

  /** A failure is only a warning: the calculation can still finish, and the disk may have room again by then. */
  save(journal: JournalEntries): void {
    try {
      writeCheckpoint(this.target, { ...this.identity, journal }, performance.now() >= this.flushFrom);
      this.failing = false;
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      if (!this.failing) this.remarks.warn(`${error.message} The run goes on.`);
      this.failing = true;
    }
  }

  saveBeforeStop(journal: JournalEntries): void {
    writeCheckpoint(this.target, { ...this.identity, journal }, true);
  }

  remove(): void {
    if (!obstacleAt(this.target.path, "a checkpoint")) rmSync(this.target.path, { force: true });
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
      (key) => settings[key] !== now[key] && !DIVISION_KEYS.some((free) => key === `dmrg.${free}`),
    );
  }

  /** A checkpoint may come from a version of weft that took A1 and A2 of a linear molecule for the irreps of C2v. */
  private wasSubgroupIrrep(key: string, { settings }: Checkpoint): boolean {
    const isIrrep = /^states\.\d+\.irrep$/.test(key);
    return isIrrep && /^\d+$/.test(settings[key]) && /^a[12]$/i.test(this.identity.settings[key]);
  }

  private refusal(cause: string): InputError {
    const cure = "Resume with the job that wrote it, or run without --resume to start afresh.";
    return new InputError({ file: this.target.path, cause, cure });
  }
}

/** Those that decide the states. No path is among them, so that a job's folder can move between runs. */
function decisiveSettings({ orbitals, states, dmrg, scf, evolve, observe }: Job): Record<string, string> {
  const flatten = (value: unknown, path: string): [string, string][] => {
    if (value === undefined) return [];
    const isLeaf = typeof value !== "object" || (Array.isArray(value) && typeof value[0] === "number");
    if (isLeaf) return [[path.slice(1), String(value)]];
    return Object.entries(value as object).flatMap(([key, inner]) => flatten(inner, `${path}.${key}`));
  };
  const placeless = (value: unknown): unknown =>
    typeof value === "string" && isAbsolute(value) ? "a result file" : value;
  return Object.fromEntries(
    flatten(
      {
        orbitals: { ...orbitals, groups: undefined },
        states,
        dmrg: { ...dmrg, guess: placeless(dmrg?.guess) },
        evolve: evolve && { ...evolve, start: placeless(evolve.start) },
        observe: evolve && observe,
        scf: typeof scf === "object" ? { ...scf, max_iterations: undefined } : undefined,
      },
      "",
    ),
  );
}
