/** Runs a dmrg.conf, with a log that has the lines that scripts look for in Block's and block2's. */
import type { SharedSweep } from "../../algorithms/dmrg/history.js";
import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import type { Summary } from "../../io/result/types.js";
import { type Allocation, alone } from "../../job/allocation.js";
import { executeConf } from "../../job/block/run.js";
import type { JobEvent } from "../../job/events.js";
import { InputError } from "../../runtime/errors.js";
import { JobStopped } from "../../runtime/stop.js";
import { EXIT } from "../exit.js";
import { ProgressDisplay } from "../progress.js";
import { printSummary } from "../summary.js";
import { log, out, warn } from "../terminal.js";
import { tuneV8 } from "../v8-settings.js";

/** Advice that names weft's keys and options, and the same for a dmrg.conf. */
const REWORDINGS: readonly (readonly [RegExp, string])[] = [
  [/this result as `dmrg\.guess`/g, "`fullrestart`"],
  [/`dmrg\.bond_dim`/g, "M"],
  [/set `dmrg\.refine`/g, "go on with `statespecific`"],
  [/[Tt]ry (other values of|another) `dmrg\.seed`[^.]*(\.guess`)?/g, "Try another order of the orbitals"],
  [/use --set states\.irrep=lowest/g, "give that as `irrep`"],
  [/`hamiltonian\.numbering` is molpro/g, "Block takes Molpro's numbering"],
  [/^Set it to pyscf\./g, "In PySCF, write the file with molpro_orbsym=True."],
  [/--resume/g, "`restart`"],
  [/--scratch|--output( or the job's `output`)?/g, "`prefix`"],
];

function reworded(message: string): string {
  return REWORDINGS.reduce((text, [pattern, words]) => text.replace(pattern, words), message);
}

export async function runConf(path: string, signal: AbortSignal, allocation: Allocation = alone()): Promise<number> {
  tuneV8();
  const display = new ProgressDisplay("normal");
  const onEvent = (event: JobEvent): void => {
    if (event.kind !== "progress")
      display.show("message" in event ? { ...event, message: reworded(event.message) } : event);
    else if (event.progress.kind === "sweep") printSweep(event.progress.record, event.progress.part);
  };
  try {
    printOutcome(await executeConf(path, { signal, onEvent }, allocation));
    // Block's callers take any other status for a failure, and dmrgscf asks for too few sweeps on purpose.
    return EXIT.done;
  } catch (error) {
    if (error instanceof InputError)
      throw new InputError({ ...error, cause: reworded(error.cause), cure: reworded(error.cure) });
    if (!(error instanceof JobStopped)) throw error;
    log.line(`${error.message} Add the keyword \`restart\` to continue.`);
    return EXIT.stopped;
  }
}

/** `part` ends in the number of the root where each is swept by itself. */
function printSweep(record: SweepRecord & Partial<SharedSweep>, part = ""): void {
  // Scripts take the last of these lines for the result, so an extrapolation's smaller bond dimensions are left out.
  if (part.startsWith("extrapolation")) return;
  const first = Number(/^root (\d+)$/.exec(part)?.[1] ?? 0);
  const weight = record.discardedWeight.toExponential(3).replace(/e(.)(\d)$/, "e$10$2");
  for (const [root, energy] of (record.energies ?? [record.energy]).entries()) {
    const state = `M = ${String(record.bondDim).padEnd(6)}  state = ${String(first + root).padEnd(4)}`;
    out.line(`${state}  Largest Discarded Weight = ${weight}  Sweep Energy = ${energy.toFixed(10)}`);
  }
  out.line(`Elapsed Sweep Wall Time (seconds): ${record.seconds.toFixed(3)}`);
}

function printOutcome(summary: Summary): void {
  out.line();
  printSummary(summary, false);
  for (const { root, energy } of summary.states) {
    const which = summary.states.length > 1 ? ` for root ${String(root).padStart(4)}` : "";
    out.line(`DMRG Energy${which} = ${energy.toFixed(12)}`);
  }
  if (!summary.converged) warn("Not converged. Raise `maxiter`, or run again with `fullrestart`.");
}
