import type { IterationRecord, Progress } from "../algorithms/progress.js";
import { createRequire } from "node:module";
import type { SingleBar } from "cli-progress";
import { formatBytes } from "../runtime/bytes.js";
import { PROGRAM_VERSION } from "../runtime/installation.js";
import type { JobEvent } from "../job/events.js";
import type { PreparedJob } from "../job/prepare.js";
import type { SweepRecord } from "../algorithms/dmrg/types.js";
import type { TimeRecord } from "../algorithms/evolution/types.js";
import { counted, describeKernel, formatDuration, formatEnergy, formatWeight } from "./format.js";
import { log, note, printable, warn } from "./terminal.js";

/** Within one tenth of the work, lines of the log come no closer than this. */
const LINE_INTERVAL_MS = 5000;

/** Shows a run on standard error: one line a sweep, and on a terminal a bar for the sweep under way. */
export class ProgressDisplay {
  private bar: SingleBar | undefined;
  private entries = 1;
  private activity: string | undefined;
  private previousEnergy: number | undefined;
  private acceptedEnergy: number | undefined;
  private logged = { tenth: "", at: 0 };

  constructor(private readonly verbosity: "quiet" | "normal" | "verbose") {}

  readonly show = (event: JobEvent): void => {
    if (this.verbosity === "quiet" && event.kind !== "warning") return;
    if (event.kind === "progress") return this.showProgress(event.progress);
    this.clearBar();
    if (event.kind === "warning") warn(event.message);
    else if (event.kind === "note") note(event.message);
    else if (event.kind === "start") this.showStart(event.prepared);
  };

  readonly clearBar = (): void => {
    this.bar?.stop();
    this.bar = undefined;
  };

  private showStart(prepared: PreparedJob): void {
    const { calculations, orbitals, symmetry, evolution, isometric, kernel, memory, cap, scratchRoot, ranks } =
      prepared;
    this.entries = calculations.length;
    const roots = calculations.reduce((sum, { target }) => sum + target.weights.length, 0);
    const [{ target, settings }] = calculations;
    const states =
      roots === 1 && "electrons" in target ? counted(target.electrons, "electron") : counted(roots, "state");
    const space =
      "model" in prepared && prepared.name !== undefined
        ? `${prepared.name} model on ${prepared.periodic ? "an infinite lattice" : `${orbitals.total} sites`}`
        : `${states} in ${counted(orbitals.active.length, prepared.job.hamiltonian.spinors ? "active spinor" : "active orbital")}`;
    const evolving =
      evolution?.start.kind !== "ground" && !prepared.infiniteGround && (evolution ?? prepared.infiniteEvolution);
    const ofChain = evolving ? evolving.settings : settings;
    const [{ bondDim }, kind] = isometric
      ? [isometric.evolution?.moves ?? isometric.settings, "isometric"]
      : [ofChain, symmetry];
    const points = prepared.scan ? `, at ${counted(prepared.scan.points.length, "point")}` : "";
    log.line(log.style.bold(`weft ${PROGRAM_VERSION}: ${space}, ${kind}, bond dimension up to ${bondDim}${points}`));
    const scratch = memory.scratch > 0 ? `, up to ${formatBytes(memory.scratch)} of scratch in ${scratchRoot}` : "";
    const resident = formatBytes(Math.min(memory.inMemory, memory.ceiling));
    const each = ranks > 1 ? `${ranks} ranks, each: ` : "";
    log.line(
      printable(`${each}${describeKernel(kernel)}, about ${resident} of ${formatBytes(cap.amount)} memory${scratch}`),
    );
  }

  private showProgress(progress: Progress): void {
    const { entry, part, point } = progress;
    const places = [point, this.entries > 1 && entry !== undefined && `entry ${entry}`, part];
    const prefix = printable(places.flatMap((place) => (place ? `${place}  ` : [])).join(""));
    const activity = progress.kind === "activity" ? prefix + progress.activity : undefined;
    if (activity !== undefined && activity === this.activity) return;
    this.activity = activity;
    if (progress.kind === "step") {
      const label = `${prefix}sweep ${String(progress.sweep).padStart(3)}  E ${formatEnergy(progress.energy)}`;
      return this.drawBar(progress.done / progress.steps, label);
    }
    if (progress.kind === "pieces") return this.showPieces(prefix, progress);
    if (progress.kind === "moment")
      return this.drawBar(progress.done / progress.steps, `t ${progress.time.toPrecision(6)}`);
    if (progress.kind === "time") return this.showTime(progress.record, progress.steps);
    if (activity !== undefined && this.verbosity === "normal") return this.drawBar(0, activity);
    this.clearBar();
    if (progress.kind === "activity") return log.line(prefix + progress.activity);
    if (progress.kind === "sweep") return log.line(prefix + this.sweepLine(progress.record));
    if (progress.kind === "iteration") return log.line(prefix + this.iterationLine(progress.record));
    for (const [root, { energy, converged }] of progress.roots.entries()) {
      const name = progress.roots.length > 1 ? `root ${root}  ` : "";
      log.line(`${prefix}${name}${converged ? "converged" : "not converged"}  E ${formatEnergy(energy)}`);
    }
  }

  /** A batch log gets a line for each tenth, unless they come too fast. */
  private showPieces(prefix: string, { done, pieces }: { done: number; pieces: number }): void {
    const label = `${prefix}${done} of ${counted(pieces, "piece")}`;
    if (log.isTerminal) return this.drawBar(done / pieces, label);
    const tenth = `${prefix}${Math.floor((10 * done) / pieces)}`;
    if (tenth === this.logged.tenth || (done < pieces && performance.now() < this.logged.at + LINE_INTERVAL_MS)) return;
    this.logged = { tenth, at: performance.now() };
    log.line(label);
  }

  /** Unless the log is verbose, it gets a line for each tenth, and between them one in a few seconds. */
  private showTime(record: TimeRecord, steps: number): void {
    const { step, time, energies, bondDim, discardedWeight, seconds, products } = record;
    const tenth = `time ${Math.floor((10 * step) / steps)}`;
    if (
      this.verbosity !== "verbose" &&
      tenth === this.logged.tenth &&
      performance.now() < this.logged.at + LINE_INTERVAL_MS
    )
      return;
    this.logged = { tenth, at: performance.now() };
    this.clearBar();
    const place = `step ${String(step).padStart(4)}  t ${time.toPrecision(6).padStart(8)}`;
    const line = `${place}  E ${formatEnergy(energies[0])}  ${truncationFields(bondDim, discardedWeight, seconds)}`;
    log.line(this.verbosity === "verbose" ? `${line}  ${counted(products, "product")}` : line);
  }

  private iterationLine({ iteration, energy, gradient, step, accepted, seconds }: IterationRecord): string {
    const previous = iteration === 0 ? undefined : this.acceptedEnergy;
    if (accepted) this.acceptedEnergy = energy;
    const rotation = `gradient ${formatWeight(gradient)}  step ${formatWeight(step).padStart(6)}`;
    const line = `${energyFields("scf  ", iteration, energy, previous)}  ${rotation}  ${formatDuration(seconds)}`;
    return accepted ? line : `${line}  rejected`;
  }

  private sweepLine(record: SweepRecord): string {
    const fields = [
      energyFields("sweep", record.sweep, record.energy, record.sweep === 1 ? undefined : this.previousEnergy),
      truncationFields(record.keptDim, record.discardedWeight, record.seconds),
    ];
    this.previousEnergy = record.energy;
    if (this.verbosity === "verbose") {
      const { sites, precision, noise, residual, products } = record;
      fields.push(`${sites}-site ${precision}`, `noise ${formatWeight(noise)}`, `residual ${formatWeight(residual)}`);
      fields.push(counted(products, "product"));
    }
    return fields.join("  ");
  }

  private drawBar(fraction: number, label: string): void {
    if (!log.isTerminal) return;
    if (this.bar) return this.bar.update(fraction, { label });
    // Loaded here, since a batch job never needs it.
    const library = createRequire(import.meta.url)("cli-progress") as { SingleBar: typeof SingleBar };
    this.bar = new library.SingleBar({
      format: `{label}  ${log.style.cyan("{bar}")} {percentage}%`,
      barsize: 24,
      barCompleteChar: "█",
      barIncompleteChar: "░",
      stream: log.stream,
      clearOnComplete: true,
      // Cuts a long line short. The alternative turns wrapping off, and a kill would leave the terminal so.
      linewrap: true,
    });
    this.bar.start(1, fraction, { label });
  }
}

function energyFields(name: string, count: number, energy: number, previous: number | undefined): string {
  const change = previous === undefined ? "-" : formatWeight(energy - previous);
  return `${name} ${String(count).padStart(3)}  E ${formatEnergy(energy)}  dE ${change.padStart(8)}`;
}

function truncationFields(bondDim: number, weight: number, seconds: number): string {
  return `M ${String(bondDim).padStart(4)}  discarded ${formatWeight(weight).padStart(7)}  ${formatDuration(seconds)}`;
}
