import type { StateSummary } from "../io/result/types.js";
import type { Progress } from "../methods/dmrg/types.js";
import type { PreparedJob } from "./prepare.js";

/** What a run tells its caller as it goes. `state` counts the job's states from 0. */
export type JobEvent =
  | { readonly kind: "note" | "warning"; readonly message: string }
  | { readonly kind: "start"; readonly prepared: PreparedJob }
  | { readonly kind: "progress"; readonly state: number; readonly progress: Progress }
  | { readonly kind: "state"; readonly state: number; readonly summary: StateSummary };

/** A run ended early, at its caller's wish, and left all it had for `resume`. */
export class JobStopped extends Error {
  override readonly name = "JobStopped";

  constructor(reason: string) {
    super(`Stopped by ${reason}.`);
  }
}
