import { timed } from "../../kernel/index.js";
import type { Mps } from "../../network/mps.js";
import type { Side } from "../../network/site-tensor.js";
import { davidson, type Eigenvalues } from "../../solvers/davidson.js";
import { type Random, seededRandom } from "../../solvers/random.js";
import type { EffectiveOperator } from "../../sweep/effective-operator.js";
import type { Environments } from "../../sweep/environments.js";
import { type Step, sweep } from "../../sweep/sweep.js";
import type { Stage } from "./types.js";

export interface Pass extends Omit<Stage, "sweeps"> {
  readonly side: Side;
  readonly discardedWeight: number;
  /** With the site, these fix every random number of the sweep. */
  readonly seeds: readonly number[];
}

export type LocalSolver = (hamiltonian: EffectiveOperator, vectors: Float64Array[], random: Random) => Eigenvalues;

/** A step that has not converged by now gains more from moving on, since its basis is still changing. */
const MOST_PRODUCTS_PER_ROOT = 100;

/** The share of the basis that goes to all roots above the lowest, which are carried only as its rivals. */
const RIVALS_WEIGHT = 0.3;

export function lowestRoots(residual: number): LocalSolver {
  return (hamiltonian, vectors, random) =>
    davidson(hamiltonian, vectors, { residual, mostProducts: MOST_PRODUCTS_PER_ROOT * vectors.length, random });
}

/** Lowers ⟨ψ|H|ψ⟩ one window at a time (White, Phys. Rev. Lett. 69, 2863). */
export function minimizeEnergy(
  state: Mps,
  environments: Environments,
  pass: Pass,
  solver = lowestRoots(pass.residual),
): AsyncGenerator<Step<Eigenvalues>> {
  const { side, sites, noise, bondDim, discardedWeight } = pass;
  const rivals = state.roots.length - 1;
  const weights = state.roots.map((_, i) => (rivals === 0 ? 1 : i === 0 ? 1 - RIVALS_WEIGHT : RIVALS_WEIGHT / rivals));
  const randomAt = (site: number): Random => seededRandom(...pass.seeds, site);
  const settings = { side, sites, noise, weights, randomAt, truncation: { bondDim, discardedWeight } };
  return sweep(state, environments, settings, ({ window, frame, roots }) => {
    const hamiltonian = environments.effectiveOperator(window, frame);
    const vectors = roots.map(({ data }) => data);
    try {
      return timed("davidson", () => solver(hamiltonian, vectors, randomAt(window.site)));
    } finally {
      hamiltonian.release();
    }
  });
}
