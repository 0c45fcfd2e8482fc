/**
 * The error bar of a sum of energies, such as a gap. Truncation raises all states of one Hamiltonian, and misleads their
 * extrapolations in the same way, so that much of it cancels in a difference.
 */

/** An energy whose error has a part that it shares with the other states of its `hamiltonian`, and one of its own. */
export interface UncertainEnergy {
  readonly energy: number;
  readonly shared: number;
  readonly own: number;
  readonly hamiltonian: string;
}

/** The correlation coefficient of the shared parts. docs/method/errors.md shows how often the bars then hold. */
const CORRELATION = 0.9;

/** Σ c E, with the variance Σ c² (own² + (1 − ρ) shared²) + ρ (Σ c shared)², whose last sum is over each Hamiltonian. */
export function combination(
  energies: readonly UncertainEnergy[],
  coefficients: readonly number[],
): { value: number; error: number } {
  const together = new Map<string, number>();
  let [value, variance] = [0, 0];
  energies.forEach(({ energy, shared, own, hamiltonian }, i) => {
    const c = coefficients[i];
    value += c * energy;
    variance += c ** 2 * (own ** 2 + (1 - CORRELATION) * shared ** 2);
    together.set(hamiltonian, (together.get(hamiltonian) ?? 0) + c * shared);
  });
  for (const sum of together.values()) variance += CORRELATION * sum ** 2;
  return { value, error: Math.sqrt(variance) };
}
