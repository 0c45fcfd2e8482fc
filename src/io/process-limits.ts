import { readFileSync } from "node:fs";

/** What `ulimit -v` or `ulimit -f` allows this process, in bytes. Infinite where the system does not tell. */
export function processLimit(name: "address space" | "file size"): number {
  try {
    const limit = new RegExp(`^Max ${name} +(\\d+)`, "m").exec(readFileSync("/proc/self/limits", "utf8"));
    return limit ? Number(limit[1]) : Infinity;
  } catch {
    return Infinity;
  }
}
