/** What an estimate says of memory, scratch and work. */
import type { Cost, SweepCosts } from "./cost.js";

/** Of one phase of a job, on one rank. Sizes are in bytes, beyond what the process has anyway. */
export interface Resources {
  /** At the peak, with nothing on disk. */
  readonly inMemory: number;
  /** At the peak, with all on disk that can be. */
  readonly minimum: number;
  readonly scratch: number;
  /** At the peak, with one sub-Hamiltonian in memory at a time, where there are several. */
  readonly byTurns?: number;
  /** Its results, which stay through the later phases. */
  readonly kept: number;
  /** Worked out only when it is asked for, since a run does not need it. */
  cost(): Cost;
}

/** The sizes alone. */
export type Room = Pick<Resources, "inMemory" | "minimum" | "scratch">;

/** Of the sweeps over one network. */
export interface SweepResources extends Omit<Resources, "cost"> {
  /** The bytes of one state, and of one operator on its largest bond. */
  readonly state: number;
  readonly operator: number;
  readonly sweeps: SweepCosts;
}

export interface Extent {
  readonly roots: number;
  readonly ranks: number;
  /** Bytes beside the sweeps' own. */
  readonly held: number;
}
