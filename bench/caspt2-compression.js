// Compares CASPT2 from a compressed (F − E0)ψ with that from a nearly exact one, on truncated references.
// See docs/method/perturbation.md.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { runJob } from "#dist/index.js";

const SYSTEMS = [
  { file: "n2-ccpvdz/3.6bohr.fcidump.gz", core: 2, active: 12 },
  { file: "o2-631g.fcidump", core: 2, active: 10 },
  { file: "h2o-631g.fcidump", core: 1, active: 9, localize: true },
  { file: "ch2-631g.fcidump", core: 1, active: 9, localize: true },
  // The limit on the asymmetry of H0 was not chosen on these.
  { file: "oh-631g.fcidump", core: 1, active: 8, localize: true },
  { file: "n2-ccpvdz/2.0bohr.fcidump.gz", core: 2, active: 10, localize: true },
];
const BOND_DIMS = [8, 20, 50];
const WHOLE = 1000;

const folder = mkdtempSync(join(tmpdir(), "weft-bench-"));
try {
  for (const { file, ...orbitals } of SYSTEMS) {
    const fcidump = fileURLToPath(new URL(`../integrals/${file}`, import.meta.url));
    for (const size of BOND_DIMS) {
      const job = { hamiltonian: { fcidump }, orbitals };
      const start = { output: join(folder, "reference.h5"), threads: 1 };
      const { output: guess } = await runJob({ ...job, dmrg: { bond_dim: size } }, start);
      /** The same short schedule gives every run the same reference. @param {number} bond_dim */
      const correction = async (bond_dim) => {
        const dmrg = { guess, schedule: [{ bond_dim: size, sweeps: 1 }] };
        const options = { output: join(folder, "pt.h5"), threads: 1 };
        const [{ pt }] = (await runJob({ ...job, dmrg, pt: { method: "caspt2", bond_dim } }, options)).states;
        if (pt === undefined) throw new Error("There is no correction.");
        return pt;
      };
      const whole = await correction(WHOLE);
      for (const bondDim of [size, 2 * size]) {
        const { e2, compression_error: stated } = await correction(bondDim);
        const errors = `error ${(e2 - whole.e2).toExponential(1)}, stated ${stated.toExponential(1)}`;
        console.log(`${file}, M = ${size} and ${bondDim}: second order ${whole.e2.toFixed(6)}, ${errors}`);
      }
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
