// Compares the three values of dmrg.excited at one bond dimension, from random states and on one thread.
//   node bench/roots.js [ROOTS...]      after a build; docs/performance.md has the outcome
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { JobStopped, runJob } from "#dist/index.js";

/** @import { Job } from "#dist/index.js" */

const [BOND_DIM, TIME_LIMIT] = [56, 25];
const counts = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [5, 20, 50];
const folder = mkdtempSync(join(tmpdir(), "weft-bench-"));
const options = { output: join(folder, "a.h5"), threads: 1 };

/** The levels of even charge of the critical Ising chain, from its free fermions. @param {number} sites @param {number} count */
function isingLevels(sites, count) {
  const modes = Array.from({ length: sites }, (_, k) => 4 * Math.sin(((2 * k + 1) * Math.PI) / (4 * sites + 2)));
  let [even, odd] = [[-modes.reduce((sum, mode) => sum + mode) / 2], /** @type {number[]} */ ([])];
  /** @param {number[]} own @param {number[]} others @param {number} mode */
  const merged = (own, others, mode) =>
    [...own, ...others.map((level) => level + mode)].sort((a, b) => a - b).slice(0, count);
  for (const mode of modes) [even, odd] = [merged(even, odd, mode), merged(odd, even, mode)];
  return even;
}

const most = Math.max(...counts);
const fcidump = fileURLToPath(new URL("../integrals/h10-shuffled.fcidump", import.meta.url));
/** @type {Job} */
const hydrogens = { hamiltonian: { fcidump }, orbitals: { core: 1, active: 8, order: "fiedler" } };
const whole = await runJob({ ...hydrogens, states: { roots: most }, dmrg: { bond_dim: 2000 } }, options);
/** @type {[name: string, job: Job, state: object, exact: number[]][]} */
const CASES = [
  [
    "Ising",
    { hamiltonian: { model: { name: "ising", size: 20 } } },
    { charge: 0 },
    isingLevels(20, Math.min(most, 20)),
  ],
  ["H10 (8e, 8o)", hydrogens, {}, whole.states.map(({ energy }) => energy)],
];

for (const [name, job, state, exact] of CASES) {
  for (const roots of counts.filter((count) => count <= exact.length)) {
    for (const excited of /** @type {const} */ (["average", "project", "riemannian"])) {
      const schedule = [{ sweeps: 2, noise: 1e-4, residual: 1e-3 }, { sweeps: 20 }];
      const dmrg = { bond_dim: BOND_DIM, excited, guess: "random", schedule, stop_early: true };
      try {
        const { states, seconds } = await runJob(
          { ...job, states: { ...state, roots }, dmrg },
          { ...options, timeLimit: TIME_LIMIT },
        );
        const error = Math.max(...states.map(({ energy }, root) => Math.abs(energy - exact[root])));
        const estimate = Math.max(...states.map((each) => each.error_estimate ?? 0)).toExponential(1);
        console.log(
          `${name}, ${roots} roots, ${excited}: largest error ${error.toExponential(1)} (estimated ${estimate}), ${seconds.toFixed(1)} s`,
        );
      } catch (error) {
        if (!(error instanceof JobStopped)) throw error;
        console.log(`${name}, ${roots} roots, ${excited}: more than ${TIME_LIMIT} s`);
      }
    }
  }
}
rmSync(folder, { recursive: true });
