import type { Dense, Precision } from "../kernel/index.js";

/** Named arrays outside memory. A transfer starts in the call and goes on while the caller computes. */
export interface Disk {
  write(name: string, data: Dense): Promise<void>;
  read(name: string, into: Dense): Promise<void>;
  /** The stored array as one that plans can use in place, or with `isNew` a new one. The caller releases it. */
  map(name: string, precision: Precision, length: number, isNew: boolean): Dense;
  remove(name: string): Promise<void>;
}
