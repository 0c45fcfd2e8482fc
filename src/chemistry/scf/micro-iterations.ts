/** The micro-iterations of DMRG-SCF, which minimise the second-order energy between two integral transformations. */
import { timed } from "../../kernel/index.js";
import { AndersonMixer } from "../../solvers/anderson.js";
import type { DenseMatrix } from "../../tensor/dense-matrix.js";
import { resweep } from "../../algorithms/dmrg/continuation.js";
import { relabelled } from "../../algorithms/dmrg/momentum.js";
import { average, averageDensities, energyOf, type Ensemble, type AveragedRoots } from "./average.js";
import type { OrbitalExpansion } from "./expansion.js";
import { type Densities, EnergyFunctional, MeanFieldRemainder } from "./functional.js";
import type { Rotations } from "./rotations.js";

/** Orbitals and states, with their energy as far as an expansion knows it. */
export interface OrbitalsAndStates {
  readonly orbitals: DenseMatrix;
  readonly roots: AveragedRoots;
  readonly densities: Densities;
  readonly energy: number;
}

interface ExpansionSearch {
  readonly expansion: OrbitalExpansion;
  readonly rotations: Rotations;
  readonly ensemble: Ensemble;
  readonly coupled: boolean;
  /** How far the orbitals may go from the expansion's origin. */
  readonly radius: number;
  /** The gradient's norm at the start. */
  readonly gradient: number;
  /** On the energy. */
  readonly tolerance: number;
}

const MOST_ROUNDS = 30;
/** The expansion is wrong in the third order of the distance, so it is not worth solving more closely than this many times that. */
const ERROR_PER_CUBE = 1e-4;

/**
 * Minimises the second-order energy: over the orbitals, and if coupled, in turn over the states, by sweeps with the
 * second-order Hamiltonian (Ma et al., steps 4 to 6). Taking turns converges only linearly, so the densities are mixed.
 */
export async function* minimizeExpansion(
  search: ExpansionSearch,
  start: OrbitalsAndStates,
): AsyncGenerator<unknown, OrbitalsAndStates> {
  const { expansion, ensemble, tolerance, radius } = search;
  const { calculations, ...resources } = ensemble;
  const remainder = new MeanFieldRemainder(expansion, start.densities);
  /** A gradient g leaves about g² / curvature of the energy, which is to be well below `gain`. */
  function* bestOrbitals(densities: Densities, from: DenseMatrix, gain: number): Generator<void, DenseMatrix> {
    const functional = timed("orbitals", () => new EnergyFunctional(expansion, densities, remainder));
    const steps = search.rotations.minimize(functional, from, radius, Math.sqrt(Math.max(gain, tolerance)) / 100);
    try {
      for (;;) {
        const next = timed("orbitals", () => steps.next());
        if (next.done) return next.value;
        yield;
      }
    } finally {
      functional.release();
    }
  }

  const mixer = new AndersonMixer();
  let [best, densities] = [start, start.densities];
  let gain = Infinity;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const orbitals = yield* bestOrbitals(densities, best.orbitals, Math.min(gain, search.gradient ** 2, 1e-4));
    const distance = expansion.distanceTo(orbitals);
    const integrals = timed("orbitals", () => expansion.hamiltonian(orbitals));
    integrals.constant += timed("orbitals", () => remainder.at(expansion.changeTo(orbitals)).energy);
    const fixed = energyOf(integrals, best.densities);
    if (!search.coupled || (round === 0 && start.energy - fixed < tolerance / 100))
      return { ...start, orbitals, energy: fixed };

    const enough = Math.max(tolerance / 10, ERROR_PER_CUBE * distance ** 3);
    const roots = [];
    for (const [entry, { target, settings }] of calculations.entries()) {
      const problem = { ...resources, integrals, settings };
      const swept = yield* resweep(problem, target, best.roots[entry], enough);
      roots.push(yield* relabelled(problem, target, swept, best.roots[entry]));
    }
    const energy = average(ensemble, roots, "energy");
    if (energy > best.energy + tolerance / 10) {
      if (!mixer.isMixing) return round === 0 ? { ...start, orbitals, energy: fixed } : best;
      mixer.forget();
      densities = best.densities;
      continue;
    }
    const earlierGain = gain;
    gain = Math.max(0, best.energy - energy);
    if (Math.max(gain, earlierGain / 10) < enough || distance > 0.9 * radius)
      return { ...best, orbitals, roots, energy };
    best = { orbitals, roots, energy, densities: yield* averageDensities(ensemble, roots) };
    densities = mixer.next(densities, best.densities);
  }
  return best;
}
