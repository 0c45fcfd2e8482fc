// Times one job on the processor, on a device alone, and on both. It needs a build and an otherwise idle machine.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { InputError, runJob } from "#dist/index.js";
import { deviceError, openClDriver } from "#dist/kernel/index.js";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    device: { type: "string", default: "0" },
    "bond-dim": { type: "string", default: "2000" },
    help: { type: "boolean" },
  },
});
if (options.help || positionals.length > 1) {
  console.error(`npm run bench:card -- [JOB.yaml] [--device 0] [--bond-dim 2000]
  Without a job it sweeps the Hubbard model on 8 × 4 sites, at that bond dimension.`);
  process.exit(2);
}

/** @param {number} bondDim @returns {import("#dist/index.js").Job} */
const hubbard = (bondDim) => ({
  hamiltonian: { model: { name: "hubbard", size: [8, 4], u: 4 } },
  dmrg: {
    guess: "random",
    bond_dim: bondDim,
    schedule: [4, 2, 1].map((part) => ({ bond_dim: Math.ceil(bondDim / part), sweeps: 2 })),
  },
});
const [job, device] = [
  positionals[0] ? resolve(process.env.INIT_CWD ?? ".", positionals[0]) : hubbard(Number(options["bond-dim"])),
  Number(options.device),
];
const folder = mkdtempSync(join(tmpdir(), "weft-bench-"));
const output = join(folder, "result.h5");
try {
  // The kernels are compiled before the clock starts.
  const first = await runJob({ hamiltonian: { model: { name: "heisenberg", size: [4] } } }, { output, device });
  for (const precision of /** @type {const} */ (["double", "single"])) deviceError(openClDriver(device), precision);
  console.log(`${first.device?.name}\n`);
  console.log("run | seconds | times as fast as the processor | operations on the device | energy");
  let ofProcessor;
  for (const [name, how] of Object.entries({
    processor: { device: /** @type {const} */ ("cpu") },
    "device alone": { device, deviceShare: 1 },
    both: { device },
  })) {
    const { seconds, states, device: used } = await runJob(job, { output, ...how });
    const share = used ? used.flops / (used.flops + used.host_flops) : 0;
    ofProcessor ??= seconds;
    console.log(
      [
        name,
        seconds.toFixed(1),
        (ofProcessor / seconds).toFixed(2),
        `${(100 * share).toFixed(0)}%`,
        states[0].energy,
      ].join(" | "),
    );
  }
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = 2;
} finally {
  rmSync(folder, { recursive: true });
}
