/**
 * The couplings of quasi-degenerate NEVPT2 (Angeli, Borini, Cestari and Cimiraglia, J. Chem. Phys. 121, 4043). Each state
 * keeps the orbitals and the strongly contracted perturbers V of its own second order, so that
 *
 *   ⟨m|H|ψ1 of n⟩ = −Σ_V ⟨m|V†V|n⟩ / (the denominator of V|n⟩).
 */
import type { SweepContext } from "../../algorithms/observables/four-body.js";
import { during, type Work } from "../../algorithms/progress.js";
import type { SavedState } from "../../states/saved-state.js";
import { channelsOf } from "../perturbation/channels.js";
import { Amplitudes, hamiltonianAmplitudes } from "../perturbation/excitations.js";
import { couplingTo } from "../perturbation/multistate.js";
import type { DyallOrbitals } from "../perturbation/orbitals.js";
import { measureAllDensities } from "../perturbation/overlaps.js";

/** The reciprocal denominators of the perturbers, by `labelOf` their core and virtual orbitals. */
export type Resolvents = Record<string, number>;

export const labelOf = (orbitals: readonly number[]): string => orbitals.toSorted((a, b) => a - b).join();

/** For each m of `states`, of which n is the one at `ket`. */
export async function* quasiDegenerateCouplings(
  orbitals: DyallOrbitals,
  states: readonly SavedState[],
  ket: number,
  resolvents: Resolvents,
  context: SweepContext,
): Work<number[]> {
  const source = yield* during("transforming the integrals", hamiltonianAmplitudes(orbitals, states[ket].electrons));
  // The class ijab leaves the active space alone, and so joins no two states.
  const channels = channelsOf(orbitals).filter(({ name }) => name !== "ijab");
  const first = new Amplitudes(orbitals);
  for (const channel of channels) {
    const matrix = channel.gather(source);
    channel.rows.forEach((tuple, row) => {
      const factor = -(resolvents[labelOf(channel.orbitalsOf(tuple))] ?? 0);
      for (let at = row * matrix.columns; at < (row + 1) * matrix.columns; at++) matrix.data[at] *= factor;
    });
    channel.scatter(matrix, first);
  }
  const couplings: number[] = [];
  for (const [bra, state] of states.entries()) {
    const measuring = () => during("measuring a transition", measureAllDensities(state, states[ket], context));
    couplings.push(bra === ket ? 0 : couplingTo(channels, source, first, yield* measuring()));
  }
  for (const amplitudes of [source, first]) amplitudes.release();
  return couplings;
}
