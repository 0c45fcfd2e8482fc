/**
 * The effective Hamiltonian of multistate perturbation theory,
 *
 *   H_eff[m, n] = ⟨m|H|n⟩ + (⟨m|H|ψ1 of n⟩ + ⟨n|H|ψ1 of m⟩) / 2,
 *
 * whose diagonal has each state's own second order. It is made symmetric, so that the mixed states are orthogonal.
 */
import { dot, symmetricEigen } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { between } from "../basis/basis.js";
import type { Channel } from "./channels.js";
import type { Amplitudes } from "./excitations.js";
import { type Densities, overlapMatrix } from "./overlaps.js";
import { addContributions, byClass, type Correction, type EnergyContribution, NO_CONTRIBUTION } from "./types.js";

/** A state with less weight than this in a mixture does not set its smallest denominator, or give it its intruders. */
const NOTABLE_WEIGHT = 0.01;

/** ⟨bra|H|ψ1⟩, from the coefficients of H|bra⟩ and of ψ1, and the densities between the bra and ψ1's reference. */
export function couplingTo(
  channels: readonly Channel[],
  source: Amplitudes,
  first: Amplitudes,
  densities: Densities,
): number {
  return channels.reduce(
    (sum, channel) =>
      sum + dot(channel.gather(source).times(overlapMatrix(channel, densities)).data, channel.gather(first).data),
    0,
  );
}

/**
 * Gives the eigenstates of H_eff from the lowest up. Correction n has `couplings[m]` = ⟨m|H|ψ1 of n⟩, and is of the mixture
 * of the roots in row n of `references`. A mixed state's classes are means over those, by its weights.
 */
export function mixedCorrections(
  energies: readonly number[],
  corrections: readonly (Correction & { readonly couplings: readonly number[] })[],
  references = DenseMatrix.from(energies.length, energies.length, (m, n) => Number(m === n)),
): Correction[] {
  const { length: size } = energies;
  const second = DenseMatrix.from(size, size, (m, n) =>
    m === n ? corrections[n].second.energy : (corrections[n].couplings[m] + corrections[m].couplings[n]) / 2,
  );
  const effective = between(references.transposed, second).data;
  // Less the first energy, the elements are small, and lose no digits.
  energies.forEach((energy, n) => (effective[n * (size + 1)] += energy - energies[0]));
  const [{ values, vectors }] = symmetricEigen([{ size, data: effective.slice() }]);
  return energies.map((energy, state): Correction => {
    const at = size - 1 - state;
    const vector = [...vectors.subarray(at * size, (at + 1) * size)];
    const sign = Math.sign(vector.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most)));
    const weights = corrections.map(
      (_, n) => vector.reduce((sum, value, m) => sum + value * references.at(n, m), 0) ** 2,
    );
    const meanOf = (part: (correction: Correction) => EnergyContribution): EnergyContribution =>
      corrections.map((each, n) => weighted(part(each), weights[n])).reduce(addContributions);
    const intruders = corrections.flatMap((each, n) => (weights[n] > NOTABLE_WEIGHT ? (each.intruders ?? []) : []));
    return {
      second: { ...meanOf((each) => each.second), energy: values[at] + energies[0] - energy },
      classes: byClass((name) => meanOf(({ classes }) => classes?.[name] ?? NO_CONTRIBUTION)),
      ...(corrections[0].intruders && { intruders: intruders.sort((a, b) => b.coefficient - a.coefficient) }),
      multistate: {
        effectiveHamiltonian: energies.map((_, n) => effective[state * size + n] + (n === state ? energies[0] : 0)),
        mixing: vector.map((value) => sign * value),
      },
    };
  });
}

function weighted(share: EnergyContribution, weight: number): EnergyContribution {
  const { energy, norm, compressionError, smallestDenominator } = share;
  return {
    ...share,
    energy: weight * energy,
    norm: weight * norm,
    compressionError: weight * compressionError,
    smallestDenominator: weight > NOTABLE_WEIGHT ? smallestDenominator : Infinity,
  };
}
