// Compares NEVPT2 on compressed perturbers, which large active spaces need, with the exact route over whole sectors.
//   node bench/nevpt2-routes.js [PATTERN]      after a build; docs/method/perturbation.md has the outcome
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { runJob } from "#dist/index.js";

/** Every sector of these active spaces fits this bond dimension whole. */
const WHOLE = 20_000;

/** @type {[name: string, file: string, orbitals: {core: number, active: number}, multiplicity: number, method: "sc-nevpt2" | "t-nevpt2", bondDims: number[]][]} */
const CASES = [
  ["H2O (8e, 10o)", "h2o-631g.fcidump", { core: 1, active: 10 }, 1, "sc-nevpt2", [15, 30, 60, 120, 240]],
  ["H2O (8e, 10o)", "h2o-631g.fcidump", { core: 1, active: 10 }, 1, "t-nevpt2", [15, 30, 60, 120]],
  ["O2 (12e, 10o)", "o2-631g.fcidump", { core: 2, active: 10 }, 3, "sc-nevpt2", [15, 30, 60, 120, 240]],
  ["CH2 (6e, 11o)", "ch2-631g.fcidump", { core: 1, active: 11 }, 3, "sc-nevpt2", [15, 30, 60, 120, 240]],
  ["OH (7e, 10o)", "oh-631g.fcidump", { core: 1, active: 10 }, 2, "t-nevpt2", [15, 30, 60, 120]],
  ["N2 (10e, 12o)", "n2-ccpvdz/3.6bohr.fcidump.gz", { core: 2, active: 12 }, 1, "sc-nevpt2", [30, 60, 120, 240, 480]],
  ["N2 (10e, 14o)", "n2-ccpvdz/2.0bohr.fcidump.gz", { core: 2, active: 14 }, 1, "sc-nevpt2", [60, 120, 240, 480, 960]],
  // The stated error of sc-nevpt2 was not fitted to these.
  ["H2O triplet (10e, 11o)", "h2o-631g.fcidump", { core: 0, active: 11 }, 3, "sc-nevpt2", [15, 30, 60, 120, 240]],
  ["O2 singlet (12e, 12o)", "o2-631g.fcidump", { core: 2, active: 12 }, 1, "sc-nevpt2", [30, 60, 120, 240, 480]],
  [
    "N2 quintet (10e, 13o)",
    "n2-ccpvdz/2.7bohr.fcidump.gz",
    { core: 2, active: 13 },
    5,
    "sc-nevpt2",
    [30, 60, 120, 240, 480],
  ],
  ["O2 (12e, 10o)", "o2-631g.fcidump", { core: 2, active: 10 }, 3, "t-nevpt2", [30, 60, 120]],
  ["CH2 singlet (6e, 11o)", "ch2-631g.fcidump", { core: 1, active: 11 }, 1, "t-nevpt2", [15, 30, 60, 120]],
];

const folder = mkdtempSync(join(tmpdir(), "weft-routes-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
console.log("system | method | bond dimension | error (Eh) | stated error (Eh) | seconds");
for (const [name, file, orbitals, multiplicity, method, bondDims] of CASES) {
  if (!RegExp(process.argv[2] ?? "").test(`${name} ${method}`)) continue;
  const hamiltonian = { fcidump: fileURLToPath(new URL(`../integrals/${file}`, import.meta.url)) };
  const job = { hamiltonian, orbitals, states: { multiplicity } };
  const { output: guess } = await runJob({ ...job, dmrg: { bond_dim: 600 } }, { output: join(folder, "reference.h5") });
  /** The same short schedule gives every run the same reference. @param {number} bond_dim */
  const corrected = async (bond_dim) => {
    const dmrg = { guess, schedule: [{ bond_dim: 600, sweeps: 2, residual: 1e-5 }] };
    const { states, seconds } = await runJob(
      { ...job, dmrg, pt: { method, bond_dim } },
      { output: join(folder, "pt.h5") },
    );
    const { e2 = NaN, compression_error = NaN, integration_error = 0 } = states[0].pt ?? {};
    return { e2, stated: compression_error + integration_error, seconds };
  };
  const exact = await corrected(WHOLE);
  for (const bondDim of bondDims) {
    const { e2, stated, seconds } = await corrected(bondDim);
    console.log(
      [name, method, bondDim, (e2 - exact.e2).toExponential(1), stated.toExponential(1), seconds.toFixed(0)].join(
        " | ",
      ),
    );
  }
}
