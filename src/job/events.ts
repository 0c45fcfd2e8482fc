import type { StateSummary } from "../io/result/types.js";
import type { Progress } from "../methods/progress.js";
import type { PreparedJob } from "./prepare.js";

/** What a run tells its caller as it goes. `entry` counts those under the job's `states` from 0; measuring has none. */
export type JobEvent =
  | { readonly kind: "note" | "warning"; readonly message: string }
  | { readonly kind: "start"; readonly prepared: PreparedJob }
  | { readonly kind: "progress"; readonly entry?: number; readonly progress: Progress }
  | { readonly kind: "states"; readonly entry: number; readonly summaries: readonly StateSummary[] };

/** A run ended early, at its caller's wish, and left all it had for `resume`. */
export class JobStopped extends Error {
  override readonly name = "JobStopped";

  constructor(reason: string) {
    super(`Stopped by ${reason}.`);
  }
}
