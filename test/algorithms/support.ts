import type { Integrals } from "../../src/integrals/integrals.js";
import { readFcidump } from "../../src/io/fcidump/index.js";
import type { DmrgSettings, Stage, Target } from "../../src/algorithms/dmrg/types.js";
import { extrapolateRoots } from "../../src/algorithms/dmrg/extrapolate.js";
import type { Problem } from "../../src/algorithms/dmrg/problem.js";
import { findRoots } from "../../src/algorithms/dmrg/roots.js";
import { Journal } from "../../src/runtime/journal.js";
import { finish } from "../states/support.js";
import { REFERENCE, samplePath } from "../oracle/reference.js";

export function settingsWith(changes: Partial<DmrgSettings> = {}): DmrgSettings {
  const defaults = {
    symmetry: "su2",
    bondDim: 500,
    discardedWeight: 0,
    seed: 1,
    order: "auto",
    guess: { kind: "auto" },
    excited: "average",
    refine: false,
    extrapolate: false,
    mpo: { kind: "complementary" },
    segments: 1,
  } as const;
  return { ...defaults, tolerance: undefined, schedule: undefined, ...changes };
}

/** A run that sweeps this determinant as it is. The search for a start would be nine tenths of a small run. */
export function withoutSearch(occupations: string): Partial<DmrgSettings> {
  return { order: "none", guess: { kind: "occupations", occupations, isHeld: true } };
}

export function stage(changes: Partial<Stage>): Stage {
  return { bondDim: 500, sweeps: 2, noise: 0, residual: 1e-6, sites: 2, precision: "double", ...changes };
}

export async function* findStates(problem: Problem, target: Target, journal = Journal.from()) {
  const results = yield* journal.once("roots", (inner) => findRoots(problem, target, inner));
  return yield* extrapolateRoots(problem, target, results, journal);
}

export type Sector = Omit<Target, "weights">;

export function solveRoots(integrals: Integrals, sector: Sector, roots: number, changes: Partial<DmrgSettings> = {}) {
  const problem = { integrals, settings: settingsWith(changes), storage: undefined };
  return finish(findStates(problem, { ...sector, weights: new Array(roots).fill(1) }));
}

export async function solve(integrals: Integrals, sector: Sector, changes: Partial<DmrgSettings> = {}) {
  return (await solveRoots(integrals, sector, 1, changes))[0];
}

/** A file's first reference state, which must use all its orbitals, and PySCF's full-CI energy. */
export async function sample(name: string) {
  const { integrals } = await readFcidump(samplePath(name));
  const [{ electrons, multiplicity, irrep, energies }] = REFERENCE[name].states;
  return {
    integrals,
    target: { electrons, twiceSpin: multiplicity - 1, irrep: irrep - 1, weights: [1] },
    exact: energies[0],
  };
}
