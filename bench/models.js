// Runs weft and TeNPy in turn on spin chains, and weft's truncations on the clock model. See docs/performance.md.
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { measure } from "./measure.js";
import { installPeer, runWeft } from "./programs.js";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { threads: { type: "string", default: "2" }, python: { type: "string" } },
});
const threads = Number(options.threads);
const discardedWeight = 1e-13;

/** @param {string} label @param {{seconds: number, bytes: number}} run @param {string} accuracy @returns {void} */
function report(label, { seconds, bytes }, accuracy) {
  console.log(`  ${[label, `${seconds.toFixed(1)} s`, `${(bytes / 2 ** 20).toFixed(0)} MiB`, accuracy].join(" | ")}`);
}

/**
 * Its small blocks can be slower on several threads, so the faster of two runs counts.
 * @param {object} job
 * @param {(energy: number, spins: number[]) => string} accuracyOf
 * @returns {Promise<number>} The seconds that it took, without starting Python.
 */
async function fasterTenpy(job, accuracyOf) {
  const command = [
    options.python ?? installPeer("physics-tenpy", "tenpy"),
    fileURLToPath(new URL("tenpy_job.py", import.meta.url)),
    JSON.stringify({ ...job, discardedWeight }),
  ];
  const times = [];
  for (const count of new Set([1, threads].map(String))) {
    const run = await measure(command, {
      env: { OMP_NUM_THREADS: count, OPENBLAS_NUM_THREADS: count },
      sweepLine: /^Energy: (\S+)/,
      statuses: [0],
    });
    const seconds = Number(/^Seconds: (\S+)/m.exec(run.log)?.[1]);
    /** @type {number[]} */
    const spins = JSON.parse(/^Sz: (.*)/m.exec(run.log)?.[1] ?? "");
    report(`TeNPy, threads: ${count}`, { ...run, seconds }, accuracyOf(run.energy, spins));
    times.push(seconds);
  }
  return Math.min(...times);
}

/** ⟨Sz⟩ after a quench of the XY chain from the Néel state, from its free fermions. @param {number} sites @param {number} time @returns {number[]} */
function exactSpins(sites, time) {
  const numbers = Array.from({ length: sites }, (_, i) => i + 1);
  const angles = numbers.map((mode) => (Math.PI * mode) / (sites + 1));
  /** @param {number} to @param {number} from @param {(angle: number) => number} wave @returns {number} */
  const amplitude = (to, from, wave) =>
    angles.reduce(
      (sum, k) => sum + (2 / (sites + 1)) * Math.sin(k * to) * Math.sin(k * from) * wave(time * Math.cos(k)),
      0,
    );
  return numbers.map((to) =>
    numbers.reduce(
      (sum, from) => sum + (from % 2) * (amplitude(to, from, Math.cos) ** 2 + amplitude(to, from, Math.sin) ** 2),
      -0.5,
    ),
  );
}

/** @type {Record<string, () => Promise<void>>} */
const MODES = {
  async dmrg() {
    const [sites, bondDim, tolerance] = [100, 200, 1e-9];
    const peer = await fasterTenpy({ sites, delta: 1, bondDim, steps: 0, tolerance }, (energy) => energy.toFixed(10));
    for (const symmetry of ["u1", "su2"]) {
      const dmrg = { symmetry, bond_dim: bondDim, discarded_weight: discardedWeight, tolerance };
      const run = await runWeft({
        model: { name: "heisenberg", size: sites },
        threads,
        dmrg,
        more: { states: { multiplicity: 1 } },
      });
      report(
        `weft, ${symmetry}`,
        run,
        `${run.summary.states[0].energy.toFixed(10)} | ratio ${(peer / run.seconds).toFixed(2)}`,
      );
    }
  },

  async quench() {
    const [sites, bondDim, steps, step] = [40, 128, 50, 0.1];
    const exact = exactSpins(sites, steps * step);
    /** @param {readonly unknown[]} spins @returns {string} */
    const errorOf = (spins) =>
      `error of Sz ${Math.max(...spins.map((spin, i) => Math.abs(Number(spin) - exact[i]))).toExponential(1)}`;
    const peer = await fasterTenpy({ sites, delta: 0, bondDim, steps, step }, (_, spins) => errorOf(spins));
    const evolve = {
      time: steps * step,
      step,
      every: steps,
      bond_dim: bondDim,
      discarded_weight: discardedWeight,
      start: ["up", "down"],
    };
    const run = await runWeft({
      model: { name: "xxz", size: sites, delta: 0 },
      threads,
      dmrg: {},
      more: { evolve, observe: "Sz" },
    });
    report(
      "weft",
      run,
      `${errorOf(run.summary.states[0].observed?.Sz ?? [])} | ratio ${(peer / run.seconds).toFixed(2)}`,
    );
  },

  async truncation() {
    for (const states of [5, 12]) {
      for (const truncation of ["svd", "qr", "randomized", "auto"]) {
        const evolve = { time: 1.5, step: 0.05, every: 30, bond_dim: 256, method: "tebd", start: ["z0"], truncation };
        const run = await runWeft({
          model: { name: "clock", size: 10, states, g: 2 },
          threads,
          dmrg: {},
          more: { evolve, observe: "Z" },
        });
        const [{ observed, discarded_weight }] = run.summary.states;
        report(
          `${states} states, ${truncation}`,
          run,
          `discarded ${discarded_weight.toExponential(3)} | middle Z ${Number(observed?.Z[4]).toFixed(9)}`,
        );
      }
    }
  },
};

if (positionals.length === 0 || !positionals.every((mode) => Object.hasOwn(MODES, mode))) {
  console.error(
    `node bench/models.js ${Object.keys(MODES).join(" ")} [--threads 2] [--python PATH]\nName any of the modes. It needs a build.`,
  );
  process.exit(2);
}
for (const mode of positionals) {
  console.log(mode);
  await MODES[mode]();
}
