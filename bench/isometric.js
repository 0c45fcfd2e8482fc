// Times the steps of an isometric network, and compares it with a chain that snakes through the lattice, on one thread.
//   node bench/isometric.js steps|snake      after a build; docs/performance.md has the outcome
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runJob } from "#dist/index.js";

const folder = mkdtempSync(join(tmpdir(), "weft-bench-"));
const options = { output: join(folder, "a.h5"), threads: 1 };
/** The bonds have filled with weight after the first steps, and the next are timed. */
const [FIRST_STEPS, TIMED_STEPS] = [2, 3];

/** @param {number} cells @returns {import("#dist/index.js").Job["hamiltonian"]} */
const ising = (cells) => ({ model: { name: "ising", lattice: "diagonal", size: [cells, cells], g: 3.5 } });

/** The time between two records, whose boundaries are too small to count. @param {number} cells @param {number} bondDim */
async function timeOfStep(cells, bondDim) {
  /** @type {number[]} */
  const seconds = [];
  const evolve = { start: ["x+"], imaginary: true, step: 0.1, time: 0.1 * (FIRST_STEPS + TIMED_STEPS) };
  await runJob(
    { hamiltonian: ising(cells), isometric: { bond_dim: bondDim, boundary_bond_dim: 4 }, evolve },
    {
      ...options,
      onEvent: (event) =>
        event.kind === "progress" && event.progress.kind === "time" && seconds.push(event.progress.record.seconds),
    },
  );
  return seconds.slice(-TIMED_STEPS).reduce((sum, each) => sum + each) / TIMED_STEPS;
}

async function steps() {
  for (const [cells, bondDim] of [
    [4, 2],
    [4, 4],
    [4, 6],
    [5, 3],
    [7, 3],
    [10, 3],
  ]) {
    const [spins, seconds] = [2 * cells ** 2, await timeOfStep(cells, bondDim)];
    console.log(
      `${spins} spins, bond dimension ${bondDim}: ${seconds.toFixed(3)} s, ${((1e3 * seconds) / spins).toFixed(1)} ms a spin`,
    );
  }
}

/** @type {[cells: number, ofNetworks: number[], ofChains: number[]][]} */
const BOND_DIMS = [
  [4, [2, 3], [16]],
  [10, [2, 3], [16, 64]],
  [20, [2], [64]],
];

/** Both get a short schedule, so that neither spends its time on a search or on the last digits. */
async function snake() {
  for (const [cells, ofNetworks, ofChains] of BOND_DIMS) {
    /** @param {number} bondDim @returns {Partial<import("#dist/index.js").Job>} */
    const chain = (bondDim) => ({
      states: { charge: 0 },
      dmrg: {
        guess: "random",
        schedule: [
          { bond_dim: 16, sweeps: 4, noise: 1e-4, residual: 1e-2 },
          { bond_dim: bondDim, sweeps: 4, residual: 1e-3 },
        ],
      },
    });
    const networks = ofNetworks.map((bondDim) => ({
      isometric: { bond_dim: bondDim, step: 0.1, tolerance: 2e-4 * cells ** 2, boundary_bond_dim: 32 },
    }));
    for (const job of [...networks, ...ofChains.map(chain)]) {
      const { states, seconds } = await runJob({ hamiltonian: ising(cells), ...job }, options);
      const [[{ energy, bond_dim: bondDim, isometric }], spins] = [states, 2 * cells ** 2];
      const within = isometric ? ` ± ${(isometric.contraction_error / spins).toExponential(0)}` : "";
      console.log(
        `${spins} spins, ${isometric ? "network" : "chain"} ${bondDim}: ${(energy / spins).toFixed(5)}${within} a spin, ${seconds.toFixed(1)} s`,
      );
    }
  }
}

try {
  await (process.argv[2] === "snake" ? snake() : steps());
} finally {
  rmSync(folder, { recursive: true });
}
