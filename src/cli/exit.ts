/** How the command ends: its exit status, its last message, and the signals that stop it. */
import { setTimeout as sleep } from "node:timers/promises";
import { DeviceError } from "../kernel/device/driver.js";
import { errorCode, InputError, plainReason, StorageError } from "../runtime/errors.js";
import { JobStopped } from "../runtime/stop.js";
import { detectLaunch, type Fault, Interruption } from "../parallel/launcher.js";
import { log, out, printable, sentence } from "./terminal.js";

export const EXIT = { done: 0, fault: 1, badInput: 2, notConverged: 3, stopped: 75 } as const;

/**
 * `srun --kill-on-bad-exit` answers a status other than 0 with SIGTERM to the tasks that are left, and reports the
 * highest status of all. So the other tasks, and any scripts around them, get this long to exit first.
 */
const SRUN_GRACE_MS = 1000;

let beforeExit: (() => void) | undefined;

/** Sets what is done last, once all text has been written. */
export function onExit(action: () => void): void {
  beforeExit = action;
}

/** What batch systems send before they kill, and what a user or a lost terminal sends. */
const STOP_SIGNALS = ["SIGTERM", "SIGINT", "SIGUSR1", "SIGUSR2", "SIGHUP", "SIGXCPU"] as const;

/** From now on these signals ask the run to stop. */
export function listenForStop(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort(name));
  return controller.signal;
}

export function describeFailure(error: unknown): Fault {
  if (error instanceof Interruption && error.fault) return error.fault;
  if (error instanceof InputError)
    return { kind: "input", message: new InputError({ ...error, cause: sentence(error.cause) }).message };
  const isExplained = error instanceof StorageError || error instanceof DeviceError || errorCode(error) !== undefined;
  return { kind: isExplained ? "system" : "internal", message: error instanceof Error ? error.message : String(error) };
}

/** Tells the user what ended the command, and returns the exit status for it. */
export function reportFailure(error: unknown): number {
  if (error instanceof JobStopped) {
    log.line(`${error.message} Run the same command with --resume to continue.`);
    return EXIT.stopped;
  }
  const { kind, message } = describeFailure(error);
  log.line(`${log.style.red(kind === "internal" ? "internal error:" : "error:")} ${printable(message)}`);
  if (process.env["WEFT_TRACE"] && error instanceof Error) log.line(error.stack);
  else if (kind === "internal") log.line("Any checkpoint is kept. Set WEFT_TRACE=1 to see where this happened.");
  return kind === "input" ? EXIT.badInput : EXIT.fault;
}

/** Exits at once, since a stopped run may have left a read under way. */
export async function exitWith(status: number): Promise<never> {
  await out.flush();
  if (out.failure) log.line(`error: Cannot write to standard output: ${plainReason(out.failure)}.`);
  await log.flush();
  beforeExit?.();
  const final = out.failure && status === EXIT.done ? EXIT.fault : status;
  if (final !== EXIT.done && process.env["SLURM_STEP_ID"] !== undefined && detectLaunch()) await sleep(SRUN_GRACE_MS);
  process.exit(final);
}
