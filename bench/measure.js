// Runs a program as its user would, and notes its wall time, peak memory and the energy of each sweep.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

/**
 * @typedef {object} Measurement
 * @property {number} seconds From start to exit.
 * @property {number} bytes Peak resident memory, or NaN where the system does not tell.
 * @property {{seconds: number, energy: number}[]} sweeps
 * @property {number} energy Of the last sweep.
 * @property {string} log
 * @property {boolean} abandoned
 */

/** @typedef {(sweeps: Measurement["sweeps"]) => boolean} GiveUp Asked after each sweep. */

/** @param {number | undefined} pid @returns {number} */
function peakResidentBytes(pid) {
  try {
    return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);
  } catch {
    return NaN;
  }
}

/**
 * @param {string[]} command
 * @param {{env: Record<string, string>, sweepLine: RegExp, statuses: number[], giveUp?: GiveUp}} options
 *   `sweepLine` captures an energy.
 * @returns {Promise<Measurement>}
 */
export function measure([program, ...args], { env, sweepLine, statuses, giveUp }) {
  const started = performance.now();
  /** @returns {number} */
  const elapsed = () => (performance.now() - started) / 1000;
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  /** @type {Measurement["sweeps"]} */
  const sweeps = [];
  let log = "";
  let bytes = NaN;
  const watch = setInterval(() => (bytes = peakResidentBytes(child.pid) || bytes), 100);
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      log += `${line}\n`;
      const match = sweepLine.exec(line);
      if (!match) return;
      sweeps.push({ seconds: elapsed(), energy: Number(match[1]) });
      if (giveUp?.(sweeps)) child.kill("SIGKILL");
    });
  }
  return new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (status) => {
      clearInterval(watch);
      const last = sweeps.at(-1);
      const ended = child.killed || statuses.includes(status ?? -1);
      if (last === undefined || !ended) reject(new Error(`${program} failed:\n${log}`));
      else resolve({ seconds: elapsed(), bytes, sweeps, energy: last.energy, log, abandoned: child.killed });
    });
  });
}
