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

/** Undefined for a process by itself, or one that WEFT_MPI=none tells to ignore the others. */
export function detectLaunch(env: Variables = process.env): Launch | undefined {
  const choice = env["WEFT_MPI"]?.toLowerCase();
  if (choice === "none") return undefined;
  // The step of `srun --pty` is a shell, whatever its number of tasks.
  const step = env["SLURM_PTY_PORT"] === undefined ? env["SLURM_STEP_NUM_TASKS"] : undefined;
  const launchers: [size: string | undefined, rank: string | undefined, families: MpiFamily[]][] = [
    [env["OMPI_COMM_WORLD_SIZE"], env["OMPI_COMM_WORLD_RANK"], ["openmpi"]],
    [env["PMI_SIZE"], env["PMI_RANK"], step === undefined ? ["mpich"] : ["mpich", "openmpi"]],
    [step, env["SLURM_PROCID"], ["openmpi", "mpich"]],
  ];
  const [size, rank, families] = launchers.find(([count]) => count !== undefined) ?? [];
  if (!(Number(size) > 1) || families === undefined) return undefined;
  const chosen = Object.keys(MPI_FAMILIES).filter((family): family is MpiFamily => family === choice);
  return { rank: Number(rank ?? 0), size: Number(size), families: chosen.length > 0 ? chosen : families };
}
