import { join } from "node:path";
import { expect, test } from "vitest";
import { integralFile, ROOT } from "../cli/support.js";
import { resultOf } from "../job/support.js";

const nitrogen = (bond: string) => ({ fcidump: join(ROOT, `integrals/n2-ccpvdz/${bond}bohr.fcidump.gz`) });

// The energies are those of OpenMolcas 22.10.
test.each([
  [{ hamiltonian: nitrogen("2.0"), orbitals: { core: 2, active: 8 } }, {}, -109.25245931],
  [{ hamiltonian: nitrogen("3.0"), orbitals: { core: 2, active: 8 } }, { ipea: 0.25 }, -109.06729498],
  [{ hamiltonian: nitrogen("3.0"), orbitals: { core: 2, active: 8, localize: "all" } }, { ipea: 0.25 }, -109.06729498],
  [
    { hamiltonian: { fcidump: integralFile("o2-631g") }, orbitals: { core: 4, active: 6 } },
    { imaginary_shift: 0.2 },
    -149.78171082,
  ],
])("CASPT2 after DMRG-SCF is that of OpenMolcas (%#)", async (job, settings, energy) => {
  const { summary } = await resultOf({ ...job, scf: {}, pt: { method: "caspt2", ...settings } });
  expect(summary.states[0].pt!.energy).toBeCloseTo(energy, 5);
});

test("on a heavily truncated reference, compression costs no more than it says", async () => {
  const job = {
    hamiltonian: { fcidump: integralFile("ch2-631g") },
    orbitals: { core: 1, active: 8, localize: true },
    dmrg: { bond_dim: 6 },
  };
  const corrected = async (bond_dim: number) =>
    (await resultOf({ ...job, pt: { method: "caspt2", bond_dim } })).summary.states[0];
  const [whole, rough] = [await corrected(500), await corrected(6)];
  expect(rough.pt!.compression_error).toBeGreaterThan(100 * whole.pt!.compression_error);
  expect(Math.abs(rough.pt!.e2 - whole.pt!.e2)).toBeLessThan(rough.pt!.compression_error);
  expect(rough.doubts!.join()).toMatch(/pt\.bond_dim/);
});
