import type { Dense } from "../kernel/index.js";

/** Named arrays outside memory. A transfer starts in the call and goes on while the caller computes. */
export interface Disk {
  write(name: string, data: Dense): Promise<void>;
  read(name: string, into: Dense): Promise<void>;
  remove(name: string): Promise<void>;
}
