import { join } from "node:path";
import { expect } from "vitest";
import { Integrals } from "../../../src/integrals/integrals.js";
import { type Job, runJob, type RunOptions } from "../../../src/index.js";
import { fcidumpLines } from "../../../src/io/fcidump/write.js";
import { folderWith } from "../../cli/support.js";
import { range } from "../../oracle/determinant-space.js";
import { type ClassValues, dyallTheory } from "../../oracle/perturbation.js";
import { randomIntegrals } from "../../oracle/random-integrals.js";

export interface Model {
  irreps: number[];
  core: number;
  active: number;
  electrons: number;
  frozen?: number;
  twiceSpin?: number;
  irrep?: number;
  roots?: number;
  symmetry?: "su2" | "u1";
  /** In hartree, between the active orbitals and the others. */
  gap?: number;
}

/** Random integrals, with the core well below the active orbitals and the virtual ones well above. */
export function modelIntegrals({ irreps, core, active, gap = 3 }: Model): Integrals {
  const [random, integrals] = [randomIntegrals({ irreps, seed: 7 }), new Integrals(irreps, true)];
  const all = range(irreps.length);
  integrals.constant = random.constant;
  for (const [p, q] of all.flatMap((p) => all.map((q) => [p, q]))) {
    const level = p !== q ? 0 : p < core ? -gap : p < core + active ? 0.1 * p : gap;
    if (irreps[p] === irreps[q]) integrals.setOne(0, p, q, level + 0.2 * random.one(0, p, q));
    for (const [r, s] of all.flatMap((r) => all.map((s) => [r, s]))) {
      const value = random.two(0, 0, p, q, r, s);
      if (value !== 0) integrals.setTwo(0, 0, p, q, r, s, 0.5 * value);
    }
  }
  return integrals;
}

export function targetOf({ electrons, twiceSpin = electrons % 2, irrep = 0, symmetry }: Model) {
  return { electrons, twiceSpin, irrep, spinAdapted: symmetry !== "u1" };
}

export function folderFor(model: Model): string {
  return folderWith({ FCIDUMP: [...fcidumpLines(modelIntegrals(model), targetOf(model))].join("\n") + "\n" });
}

export function runModel(model: Model, pt: Job["pt"], options: RunOptions = {}, folder = folderFor(model)) {
  const { core, active, frozen = 0, roots = 1, symmetry = "su2" } = model;
  const job = {
    hamiltonian: { fcidump: join(folder, "FCIDUMP") },
    orbitals: { core, active, frozen },
    states: { roots },
    dmrg: { symmetry, tolerance: 1e-12 },
    pt,
  };
  return runJob(job, { output: join(folder, "a.h5"), threads: 1, ...options });
}

export function theoryFor(model: Model, root = 0) {
  return dyallTheory(modelIntegrals(model), { frozen: 0, ...model }, targetOf(model), root);
}

export const sumOf = (classes: Record<string, ClassValues>) =>
  Object.values(classes).reduce((sum, { e2 }) => sum + e2, 0);

/** Matches a summary's classes. */
export function nearClasses(classes: Record<string, ClassValues>, digits: number) {
  const near = ({ e2, norm }: ClassValues) => ({
    e2: expect.closeTo(e2, digits),
    norm: expect.closeTo(norm, digits - 1),
  });
  return Object.fromEntries(Object.entries(classes).map(([name, values]) => [name, near(values)]));
}
