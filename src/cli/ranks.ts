/** Starting and ending under an MPI launcher. */
import { hostname } from "node:os";
import { InputError } from "../runtime/errors.js";
import { allocateRanks, type Allocation } from "../job/allocation.js";
import { serve } from "../job/serve.js";
import { Communicator } from "../parallel/communicator.js";
import { Interruption, type Launch, MPI_FAMILIES } from "../parallel/launcher.js";
import { loadMpi } from "../parallel/mpi.js";
import { Wire } from "../parallel/wire.js";
import { describeFailure, EXIT, listenForStop, onExit } from "./exit.js";
import { tuneV8 } from "./v8-settings.js";

export const MPI_CURE =
  "Put the mpicc of your MPI on the PATH or name it in MPICC (apt install libopenmpi-dev, or module load openmpi), " +
  "and run `weft doctor` once with no launcher, which builds weft's support for it.";
const SEPARATE_JOBS = "To run a separate job in each process, set WEFT_MPI=none.";

/** Only rank 0 returns. The others serve it until it exits. */
export async function joinRanks(launch: Launch): Promise<Allocation> {
  const wire = connect(launch);
  const communicator = new Communicator(wire);
  if (wire.rank === 0) {
    onExit(() => wire.close());
    return allocateRanks(communicator);
  }
  const leave = (error?: unknown): never => {
    const fault = error instanceof Interruption ? undefined : describeFailure(error);
    const trace = process.env["WEFT_TRACE"] && error instanceof Error ? `\n${error.stack}` : "";
    return wire.leave(fault && { ...fault, message: `Rank ${wire.rank} on ${hostname()}: ${fault.message}${trace}` });
  };
  process.removeAllListeners("uncaughtException").on("uncaughtException", leave);
  // Rank 0 gets the same signals, and needs the others for the step under way.
  listenForStop();
  tuneV8();
  return await (async () => serve(communicator, allocateRanks(communicator)))().then(leave, leave);
}

function connect({ rank, size, families }: Launch): Wire {
  const refusal = (reason: string, cure: string, isEverywhere: boolean): InputError => {
    if (rank > 0 && isEverywhere) process.exit(EXIT.done);
    const cause = `A launcher has started ${size} processes, but ${reason}.`;
    return new InputError({ cause, cure: `${cure} ${SEPARATE_JOBS}` });
  };
  const reasons: string[] = [];
  for (const family of families) {
    const addon = loadMpi(family);
    if (typeof addon === "string") {
      reasons.push(`weft's support for ${MPI_FAMILIES[family]} ${addon}`);
      continue;
    }
    if (addon.start() === size) return new Wire(addon, size);
    addon.finish();
    const cure =
      "Use the launcher of that MPI, give srun --mpi=pmix or --mpi=pmi2, or set WEFT_MPI to openmpi or mpich.";
    throw refusal(`${MPI_FAMILIES[family]} does not see them`, cure, true);
  }
  // A library may be missing on some nodes only, and rank 0 would then wait for ever with nothing said.
  throw refusal(reasons.join(", and "), MPI_CURE, !reasons.some((reason) => reason.includes("does not load")));
}
