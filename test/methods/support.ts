import type { Integrals } from "../../src/chemistry/integrals.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import { type DmrgSettings, findLowestState, type Stage, type Target } from "../../src/methods/dmrg/index.js";
import { finish } from "../network/support.js";
import { REFERENCE, samplePath } from "../oracle/reference.js";

export function settingsWith(changes: Partial<DmrgSettings> = {}): DmrgSettings {
  const defaults = {
    symmetry: "su2",
    bondDim: 500,
    discardedWeight: 0,
    seed: 1,
    order: "auto",
    guess: { kind: "auto" },
  } as const;
  return { ...defaults, tolerance: undefined, schedule: undefined, ...changes };
}

export function stage(changes: Partial<Stage>): Stage {
  return { bondDim: 500, sweeps: 2, noise: 0, residual: 1e-6, sites: 2, precision: "double", ...changes };
}

export function solve(integrals: Integrals, target: Target, changes: Partial<DmrgSettings> = {}) {
  return finish(findLowestState(integrals, target, settingsWith(changes)));
}

/** A file's first reference state, which must use all its orbitals, and PySCF's full-CI energy. */
export async function sample(name: string) {
  const { integrals } = await readFcidump(samplePath(name));
  const [{ electrons, multiplicity, irrep, energies }] = REFERENCE[name].states;
  return { integrals, target: { electrons, twiceSpin: multiplicity - 1, irrep: irrep - 1 }, exact: energies[0] };
}
