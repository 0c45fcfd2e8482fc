import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { fullCi, type OracleIntegrals } from "../oracle/full-ci.js";
import { REFERENCE, samplePath } from "../oracle/reference.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const node = (...args: string[]) => execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });

test("the example prints the numbers of full CI, as its page shows them", async () => {
  const output = node("examples/library.js");
  const [ground, excited, triplet, occupation, double, overlap] = output.match(/-?\d+\.\d+/g)!.map(Number);
  const { integrals } = await readFcidump(samplePath("lih-631g"));
  const singlets = { electrons: 4, twiceSpin: 0, irrep: 0, spinAdapted: true };
  const [singlet, lowestTriplet] = REFERENCE["lih-631g"].states.map(({ energies }) => energies[0]);
  /** By Hellmann and Feynman, ⟨O⟩ is the derivative of the energy of H + λ O. O is on orbital 2 alone. */
  const derivative = (one: number, two: number, step = 1e-5) => {
    const on = (...orbitals: number[]) => step * Number(orbitals.every((p) => p === 1));
    const changed: OracleIntegrals = {
      ...integrals,
      one: (spin, p, q) => integrals.one(spin, p, q) + one * on(p, q),
      two: (a, b, p, q, r, s) => integrals.two(a, b, p, q, r, s) + two * on(p, q, r, s),
    };
    return (fullCi(changed, singlets)[0] - singlet) / step;
  };
  expect(ground).toBeCloseTo(singlet, 5);
  expect(triplet).toBeCloseTo(lowestTriplet, 5);
  expect(excited).toBeCloseTo(fullCi(integrals, { ...singlets, roots: 2 })[1], 5);
  expect(occupation).toBeCloseTo(derivative(1, 0), 3);
  expect(double).toBeCloseTo(derivative(0, 1), 3);
  expect(overlap).toBe(0);
  expect(readFileSync(`${ROOT}/docs/library.md`, "utf8")).toContain(output);
});

test("importing the package does not load the engine", () => {
  const addons = 'process.report.getReport().sharedObjects.filter((path) => path.endsWith("weft.node")).length';
  const script = `const { Hamiltonian, runDmrg } = await import("weft-dmrg"); const before = ${addons};
    await runDmrg(await Hamiltonian.fromModel({ name: "heisenberg", size: [4] }));
    console.log(before, ${addons});`;
  const loaded = process.env["WEFT_KERNEL"] === "portable" ? 0 : 1;
  expect(node("--input-type=module", "--eval", script)).toBe(`0 ${loaded}\n`);
});
