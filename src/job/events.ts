import type { Progress } from "../algorithms/progress.js";
import type { PreparedJob } from "./prepare.js";
import type { Remark } from "./remarks.js";

/** What a run tells its caller as it goes. */
export type JobEvent =
  | Remark
  | { readonly kind: "start"; readonly prepared: PreparedJob }
  | { readonly kind: "progress"; readonly progress: Progress };

/** A run ended early, at its caller's wish, and left all it had for `resume`. */
export class JobStopped extends Error {
  override readonly name = "JobStopped";

  constructor(reason: string) {
    super(`Stopped by ${reason}.`);
  }
}
