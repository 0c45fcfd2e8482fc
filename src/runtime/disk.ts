import type { HostArray, Precision } from "../kernel/index.js";

/** Named arrays outside memory. A transfer starts in the call and goes on while the caller computes. */
export interface Disk {
  write(name: string, data: HostArray): Promise<void>;
  read(name: string, into: HostArray): Promise<void>;
  /** The stored array as one that plans can use in place, or with `isNew` a new one. The caller releases it. */
  map(name: string, precision: Precision, length: number, isNew: boolean): HostArray;
  remove(name: string): Promise<void>;
}
