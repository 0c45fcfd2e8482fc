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
