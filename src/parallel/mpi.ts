/** Loads the addon that speaks MPI. */
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { MpiFamily } from "./launcher.js";

/** How a wait has ended. */
export const WAIT = { timedOut: 0, ready: 1, noticed: 2 } as const;

/** native/mpi.c. Messages between two ranks keep their order. */
export interface MpiAddon {
  readonly sourceHash: string;
  library(): string;
  /** Gives the number of ranks. */
  start(): number;
  rank(): number;
  send(to: number, bytes: Uint8Array): number;
  wait(from: number, seconds: number): number;
  /** For a message that is ready. Its bytes must be received next. */
  receiveLength(from: number): number;
  receiveBytes(from: number, into: Uint8Array): number;
  /** These return at once, and MPI has the bytes until `settle` is ready. */
  postSend(to: number, bytes: Uint8Array): void;
  postReceive(from: number, into: Uint8Array): void;
  settle(): number;
  notify(to: number, bytes: Uint8Array): void;
  notice(): Buffer | undefined;
  /** Returns once all ranks have called it. */
  finish(): void;
  /** Exits with 0 at once. Node's own exit gives up its signal handlers first, and SIGTERM then makes the status 143. */
  quit(): never;
}

/** This module lies two folders deep in src/, in dist/ and in the command's bundle. */
const inPackage = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/**
 * These libraries patch the C library's memory functions and take over signals, and V8's threads crash under that.
 * Without the hooks they register a buffer with the network for each transfer, which costs little beside a product.
 */
const NO_HOOKS = {
  UCX_MEM_EVENTS: "no",
  UCX_MEM_MMAP_HOOK_MODE: "none",
  UCX_MEM_MALLOC_HOOKS: "no",
  UCX_ERROR_SIGNALS: "",
  UCX_DEBUG_SIGNO: "0",
  OMPI_MCA_memory: "^patcher",
  OMPI_MCA_opal_signal: "",
};

export const NOT_BUILT = "is not built";

/** The addon, or the reason why it cannot be used. */
export function loadMpi(family: MpiFamily): MpiAddon | string {
  const file = inPackage(`build/mpi-${family}.node`);
  if (!existsSync(file)) return NOT_BUILT;
  for (const [name, value] of Object.entries(NO_HOOKS)) process.env[name] ??= value;
  try {
    const addon = createRequire(import.meta.url)(file) as MpiAddon;
    const source = readFileSync(inPackage("src/parallel/native/mpi.c"));
    return addon.sourceHash === createHash("sha256").update(source).digest("hex") ? addon : "needs rebuilding";
  } catch (error) {
    return `does not load (${error instanceof Error ? error.message.split("\n")[0] : String(error)})`;
  }
}
