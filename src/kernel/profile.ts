import { keepToBudget } from "./budget.js";

export interface PhaseRecord {
  phase: string;
  seconds: number;
  flops: number;
  calls: number;
}

const records = new Map<string, PhaseRecord>();
let running: PhaseRecord | undefined;
let runningSince = 0;

function switchTo(next: PhaseRecord | undefined): void {
  const now = performance.now();
  if (running) running.seconds += (now - runningSince) / 1000;
  running = next;
  runningSince = now;
}

/** Charges the wall time of `work`, less that of nested phases, and the flops of its plans to `phase`. */
export function timed<T>(phase: string, work: () => T): T {
  let record = records.get(phase);
  if (!record) records.set(phase, (record = { phase, seconds: 0, flops: 0, calls: 0 }));
  record.calls++;
  const outer = running;
  switchTo(record);
  keepToBudget(runningSince);
  try {
    return work();
  } finally {
    switchTo(outer);
  }
}

export function countFlops(flops: number): void {
  if (running) running.flops += flops;
}

/** Of all phases. */
export function flopCount(): number {
  return [...records.values()].reduce((sum, { flops }) => sum + flops, 0);
}

/** The phases in the order of their first use. */
export function profile(): PhaseRecord[] {
  switchTo(running);
  return [...records.values()].map((record) => ({ ...record }));
}

export function resetProfile(): void {
  records.clear();
}
