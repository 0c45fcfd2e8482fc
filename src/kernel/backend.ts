import { availableParallelism } from "node:os";
import { loadAddon, type Addon } from "./addon.js";
import { portableBackend } from "./portable/index.js";
import type { Backend, Device } from "./types.js";

export interface KernelInfo {
  kind: "native" | "portable";
  vectorPath: string;
  /** The native vector paths that this CPU can run, fastest first. */
  availablePaths: string[];
  lapack: string | undefined;
  threads: number;
  /** Why the portable kernel is in use. */
  reason: string | undefined;
}

interface BackendChoice {
  backend: Backend;
  vectorPath: string;
  reason?: string;
}

const MOST_THREADS = 1024;

let addon: Addon | string | undefined;
let selection: BackendChoice | undefined;
let device: Device | undefined;

function addonOrReason(): Addon | string {
  if (addon === undefined) {
    addon = loadAddon();
    if (typeof addon !== "string") addon.setThreads(Math.min(availableParallelism(), MOST_THREADS));
  }
  return addon;
}

function choose(path: string, lapack: string): BackendChoice {
  const portable = (reason: string): BackendChoice => ({ backend: portableBackend, vectorPath: "portable", reason });
  if (path === "portable") return portable("WEFT_KERNEL=portable asks for it");
  const native = addonOrReason();
  if (typeof native === "string") return portable(native);
  const paths = native.availablePaths();
  const vectorPath = path || paths[0];
  if (!paths.includes(vectorPath)) {
    return portable(`WEFT_KERNEL=${path} is not among this machine's choices: ${paths.join(", ")}, portable`);
  }
  native.selectPath(vectorPath);
  native.selectLapack(lapack);
  return { backend: native, vectorPath };
}

/** Does what WEFT_KERNEL and WEFT_LAPACK do, for tests and benchmarks that compare paths in one process. */
export function selectKernel(
  path = process.env.WEFT_KERNEL ?? "",
  lapack = process.env.WEFT_LAPACK ?? "",
): BackendChoice {
  return (selection = choose(path, lapack));
}

export function backend(): Backend {
  return (selection ?? selectKernel()).backend;
}

/** Counts the calling thread. The portable kernel always has one. */
export function setThreads(count: number): void {
  if (!Number.isInteger(count) || count < 1) throw new RangeError(`cannot run on ${count} threads`);
  backend().setThreads(Math.min(count, MOST_THREADS));
}

export function threadCount(): number {
  return backend().threadCount();
}

/** Has this device run all new plans. With none, the processor does. */
export function selectDevice(next: Device | undefined): void {
  const before = device;
  device = next;
  if (before !== next) before?.close();
}

export function selectedDevice(): Device | undefined {
  return device;
}

/** How many groups of a plan run at once. */
export function concurrency(): number {
  return device?.width ?? threadCount();
}

export function kernelInfo(): KernelInfo {
  const { backend, vectorPath, reason } = selection ?? selectKernel();
  const native = addonOrReason();
  return {
    kind: backend === portableBackend ? "portable" : "native",
    vectorPath,
    availablePaths: typeof native === "string" ? [] : native.availablePaths(),
    lapack: backend.lapack(),
    threads: backend.threadCount(),
    reason,
  };
}
