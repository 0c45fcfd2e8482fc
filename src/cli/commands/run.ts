/** The commands that calculate: `run` and `measure`. */
import { formatBytes } from "../../runtime/bytes.js";
import type { DeviceSummary, RankSummary } from "../../io/result/types.js";
import type { Allocation } from "../../job/allocation.js";
import type { JobEvent } from "../../job/events.js";
import type { MeasureOptions } from "../../job/measure-saved.js";
import { executeJob, type RunOptions } from "../../job/run.js";
import { profile } from "../../kernel/index.js";
import { peakMemory } from "../../runtime/budget.js";
import { EXIT } from "../exit.js";
import { formatTable } from "../format.js";
import { ProgressDisplay } from "../progress.js";
import { printSummary } from "../summary.js";
import { log, out, printable, warn } from "../terminal.js";
import { tuneV8 } from "../v8-settings.js";

export interface RunFlags extends Omit<RunOptions, "signal" | "onEvent"> {
  readonly json?: boolean;
  readonly quiet?: boolean;
  readonly verbose?: boolean;
}

export async function run(job: string, flags: RunFlags, signal: AbortSignal, allocation?: Allocation): Promise<number> {
  const { json = false, quiet, verbose, ...options } = flags;
  tuneV8();
  const display = new ProgressDisplay(quiet ? "quiet" : verbose ? "verbose" : "normal");
  let resolved: object = {};
  const onEvent = (event: JobEvent): void => {
    if (event.kind === "start") resolved = event.prepared.job;
    display.show(event);
  };
  const running = executeJob(job, { ...options, signal, onEvent }, allocation);
  const summary = await running.finally(display.clearBar);
  if (verbose) printProfile();
  if (verbose && summary.ranks) printRanks(summary.ranks);
  if (!quiet && summary.device) log.line(describeDevice(summary.device));
  if (!quiet && !json) log.line();
  printSummary(summary, json);
  const curves = summary.scan ? await (await import("./results.js")).writeCurves(summary, resolved) : [];
  if (curves.length > 0 && !json) out.line(printable(`Curves: ${curves.join(" and ")}`));
  if (summary.converged) return EXIT.done;
  if (summary.states.every(({ converged, time }) => converged || time !== undefined) && summary.evolution)
    return EXIT.notConverged;
  const further = summary.scf?.converged === false ? "go on with the orbitals" : "sweep further";
  warn(`Not converged. To ${further}, run again with \`guess: ${summary.output}\` under \`dmrg\`.`);
  return EXIT.notConverged;
}

export interface MeasureFlags extends Omit<MeasureOptions, "groups" | "onEvent"> {
  readonly group?: MeasureOptions["groups"];
  readonly json?: boolean;
  readonly quiet?: boolean;
}

export async function measure(
  path: string,
  quantities: readonly string[],
  flags: MeasureFlags,
  allocation?: Allocation,
): Promise<void> {
  const { json = false, quiet, group, ...options } = flags;
  const display = new ProgressDisplay(quiet ? "quiet" : "normal");
  const { measureSaved } = await import("../../job/measure-saved.js");
  const names = quantities.flatMap((list) => list.split(","));
  const measuring = measureSaved(path, names, { ...options, groups: group, onEvent: display.show }, allocation);
  printSummary(await measuring.finally(display.clearBar), json);
}

function printProfile(): void {
  const total = process.uptime();
  const phases = profile().sort((a, b) => b.seconds - a.seconds);
  const row = (phase: string, seconds: number, flops: number, calls: string) => [
    phase,
    seconds.toFixed(3),
    `${((100 * seconds) / total).toFixed(1)}%`,
    flops > 0 ? (flops / 1e9).toFixed(2) : "",
    flops > 0 ? (flops / 1e9 / seconds).toFixed(1) : "",
    calls,
  ];
  const sum = (key: "seconds" | "flops") => phases.reduce((all, phase) => all + phase[key], 0);
  const rows = [
    ["phase", "seconds", "share", "GFLOP", "GFLOP/s", "calls"],
    ...phases.map(({ phase, seconds, flops, calls }) => row(phase, seconds, flops, String(calls))),
    row("other", total - sum("seconds"), 0, ""),
    row("total", total, sum("flops"), ""),
  ];
  log.line(`\n${formatTable(rows, 1).join("\n")}`);
  log.line(`peak resident memory ${formatBytes(peakMemory())}`);
}

function describeDevice({ name, launches, flops, host_flops, bytes_sent, bytes_received }: DeviceSummary): string {
  const share = `${((100 * flops) / (flops + host_flops || 1)).toFixed(1)}% of ${((flops + host_flops) / 1e9).toFixed(2)} GFLOP`;
  return printable(
    `${name} took ${share} in ${launches} launches, with ${formatBytes(bytes_sent + bytes_received)} over the bus`,
  );
}

function printRanks(ranks: readonly RankSummary[]): void {
  const rows = ranks.map((each, rank) => [
    String(rank),
    String(each.threads),
    (each.flops / 1e9).toFixed(2),
    ...[each.bytes_sent, each.bytes_received].map(formatBytes),
    each.network_seconds.toFixed(3),
    formatBytes(each.peak_memory),
  ]);
  const heading = ["rank", "threads", "GFLOP", "sent", "received", "network and waiting (s)", "peak memory"];
  log.line(`\n${formatTable([heading, ...rows]).join("\n")}`);
}
