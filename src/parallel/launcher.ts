/** How a launcher has started this process among several ranks, and how another rank ends the job for it. */
import { readFileSync } from "node:fs";

/** Libraries with one binary interface. Intel MPI, MVAPICH and Cray's belong to MPICH's. */
export const MPI_FAMILIES = { openmpi: "Open MPI", mpich: "MPICH" } as const;

export type MpiFamily = keyof typeof MPI_FAMILIES;

/** A launcher has started this process as one of several. */
export interface Launch {
  readonly rank: number;
  readonly size: number;
  /** Those that the launcher can serve, the likelier first. */
  readonly families: readonly MpiFamily[];
}

type Variables = Readonly<Record<string, string | undefined>>;

/** A process's place in job control. */
export interface Session {
  readonly group: number;
  readonly hasTerminal: boolean;
}

/** Undefined for a process by itself, or one that WEFT_MPI=none tells to ignore the others. */
export function detectLaunch(env: Variables = process.env, sessionOf = readSession): Launch | undefined {
  const choice = env["WEFT_MPI"]?.toLowerCase();
  if (choice === "none") return undefined;
  const isTyped = isTypedAtPrompt(env, sessionOf);
  const step = isTyped ? undefined : env["SLURM_STEP_NUM_TASKS"];
  // Under `--mpi=pmi2` the shell has PMI's variables too. MPICH's own launcher adds one that Slurm does not set.
  const pmi = isTyped && env["MPI_LOCALNRANKS"] === undefined ? undefined : env["PMI_SIZE"];
  const launchers: [size: string | undefined, rank: string | undefined, families: MpiFamily[]][] = [
    [env["OMPI_COMM_WORLD_SIZE"], env["OMPI_COMM_WORLD_RANK"], ["openmpi"]],
    [pmi, env["PMI_RANK"], step === undefined ? ["mpich"] : ["mpich", "openmpi"]],
    [step, env["SLURM_PROCID"], ["openmpi", "mpich"]],
  ];
  const [size, rank, families] = launchers.find(([count]) => count !== undefined) ?? [];
  if (!(Number(size) > 1) || families === undefined) return undefined;
  const chosen = Object.keys(MPI_FAMILIES).filter((family): family is MpiFamily => family === choice);
  return { rank: Number(rank ?? 0), size: Number(size), families: chosen.length > 0 ? chosen : families };
}

/**
 * The shell of `salloc` or `srun --pty` is one task of a step, and a command typed there is not a rank of that step.
 * Steps started from the shell inherit SLURM_PTY_PORT, but their tasks have no terminal. And the task of
 * `srun --pty weft` has one, but weft is in the task's process group, where a shell gives each command a new one.
 */
function isTypedAtPrompt(env: Variables, sessionOf: typeof readSession): boolean {
  if (env["SLURM_PTY_PORT"] === undefined) return false;
  const [own, task] = [sessionOf(process.pid), sessionOf(Number(env["SLURM_TASK_PID"]))];
  // A container may hide the task.
  return (task ?? own)?.hasTerminal === true && own?.group !== task?.group;
}

/** Fields 5 and 7 of Linux's /proc/PID/stat. */
function readSession(pid: number): Session | undefined {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, "utf8");
    const [, , group, , terminal] = text.slice(text.lastIndexOf(")") + 2).split(" ");
    return { group: Number(group), hasTerminal: terminal !== "0" };
  } catch {
    return undefined;
  }
}

/** A failure of another rank, in the words that it would have printed. */
export interface Fault {
  readonly message: string;
  readonly kind: "input" | "system" | "internal";
}

/** Another rank has ended the job: rank 0 at any time, or any other with its fault. */
export class Interruption extends Error {
  override readonly name = "Interruption";

  constructor(readonly fault: Fault | undefined) {
    super(fault?.message ?? "The job has ended.");
  }
}
