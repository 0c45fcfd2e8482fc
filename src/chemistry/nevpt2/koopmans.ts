/**
 * The overlaps ⟨A B⟩ and the Koopmans matrices ⟨A [H, B]⟩ between the active operators of perturbers.ts, from the density
 * matrices by Wick's theorem. In a product such as "x+σ zσ", letters are orbitals, + marks a creator, and spins are summed.
 */
import { type Fermion, fermions, normalOrder } from "../../operators/wick.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { addContraction, addInto, type Labelled } from "../../tensor/labelled.js";
import type { DensityMatrices } from "../../algorithms/observables/density-matrices.js";
import type { ActiveClass } from "./perturbers.js";

export interface PerturberMatrices {
  readonly overlap: DenseMatrix;
  readonly energy: DenseMatrix;
}

/** All are indexed by sites. */
interface ActiveTensors {
  readonly size: number;
  readonly hamiltonian: { readonly one: Float64Array; readonly two: Float64Array };
  readonly densities: DensityMatrices;
  /** See `contractedThreeRdm`. */
  readonly threeRdm: Float64Array;
}

export function koopmansMatrices(tensors: ActiveTensors): Record<Exclude<ActiveClass, "i" | "a">, PerturberMatrices> {
  const { size, densities } = tensors;
  const matrices = (bra: string, ket: string): PerturberMatrices => {
    const [a, b] = [fermions(bra), fermions(ket)];
    const [overlap, energy] = [0, 1].map(() => new DenseMatrix(size ** a.length, size ** a.length));
    const letters = a.length === 1 ? "xz" : "xyzw";
    addAverage({ letters, data: overlap.data }, [...a, ...b], 1, undefined, tensors);
    b.forEach((fermion, k) => {
      for (const { product, factor, integrals } of commutator(fermion, tensors)) {
        const whole = [...a, ...b.toSpliced(k, 1, ...product)];
        addAverage({ letters, data: energy.data }, whole, factor, integrals, tensors);
      }
    });
    return { overlap, energy };
  };

  // With the spins of a†_a a_i free, J acts twice and K once; the constant f commutes with H.
  const [direct, crossed] = [matrices("y+σ xσ", "z+τ wτ"), matrices("y+σ xτ", "z+τ wσ")];
  const pairs = size ** 2;
  const excitations = (key: keyof PerturberMatrices): DenseMatrix =>
    DenseMatrix.from(1 + 2 * pairs, 1 + 2 * pairs, (row, column) => {
      const [low, high] = [Math.min(row, column), Math.max(row, column)];
      const [mu, nu] = [(row - 1) % pairs, (column - 1) % pairs];
      if (low > pairs) return crossed[key].at(mu, nu);
      const spins = high > pairs ? -1 : 2;
      if (low > 0) return spins * direct[key].at(mu, nu);
      return key === "energy" ? 0 : spins * (high === 0 ? 1 : densities.one[(high - 1) % pairs]);
    });
  return {
    ija: matrices("xσ", "z+σ"),
    iab: matrices("x+σ", "zσ"),
    ij: matrices("yτ xσ", "z+σ w+τ"),
    ab: matrices("x+σ y+τ", "wτ zσ"),
    ia: { overlap: excitations("overlap"), energy: excitations("energy") },
  };
}

/** [H, a†_b] = Σ a†_q (h_bq + Σ (bq|rs) E_rs), and minus the adjoint of that for a_b. */
function commutator({ creates, orbital, spin }: Fermion, { hamiltonian }: ActiveTensors) {
  const [moved, excitation, factor] = [{ creates, orbital: "q", spin }, fermions("r+ρ sρ"), creates ? 1 : -1];
  const cubic = creates ? [moved, ...excitation] : [...excitation, moved];
  return [
    { product: [moved], factor, integrals: { letters: `${orbital}q`, data: hamiltonian.one } },
    { product: cubic, factor, integrals: { letters: `${orbital}qrs`, data: hamiltonian.two } },
  ];
}

/** into += factor × Σ_qrs integrals × ⟨product⟩ */
function addAverage(
  into: Labelled,
  product: readonly Fermion[],
  factor: number,
  integrals: Labelled | undefined,
  { size, densities, threeRdm }: ActiveTensors,
): void {
  const unit = Float64Array.of(1);
  for (const term of normalOrder(product, factor)) {
    const { pairs } = term;
    const isSummed = (delta: string): boolean => /[qrs]/.test(delta);
    let letters = integrals?.letters ?? "";
    for (const delta of term.deltas.filter(isSummed)) {
      const [summed, free] = isSummed(delta[0]) ? [delta[0], delta[1]] : [delta[1], delta[0]];
      letters = letters.replace(summed, free);
    }
    const density = { letters: pairs.join(""), data: [unit, densities.one, densities.two][pairs.length] };
    const freeDeltas = term.deltas.filter((delta) => !isSummed(delta));
    if (pairs.length === 3)
      addInto(into, { letters: contractedLetters(pairs) + letters[0], data: threeRdm }, size, term.factor, freeDeltas);
    else addContraction(into, { letters, data: integrals?.data ?? unit }, density, size, term.factor, freeDeltas);
  }
}

/** The 3-RDM stays the same if all its pairs are transposed, so q can be taken for an annihilator. */
function contractedLetters(pairs: readonly string[]): string {
  const turned = pairs.some((pair) => pair.startsWith("q")) ? pairs.map((pair) => pair[1] + pair[0]) : pairs;
  const [spectator, partner] = [/^[^qrs]+$/, /q/].map((pattern) => turned.filter((pair) => pattern.test(pair))[0]);
  return spectator + partner[0];
}
