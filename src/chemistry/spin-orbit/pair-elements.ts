/** Measures the transition densities between two states, and contracts them with the spin–orbit and angular-momentum integrals. */
import { measureTransition } from "../../algorithms/observables/measure.js";
import type { MeasuredSystem } from "../../algorithms/observables/measured-state.js";
import type { Work } from "../../algorithms/progress.js";
import { dot } from "../../kernel/index.js";
import type { SavedState } from "../../states/saved-state.js";
import { orbitalIrreps } from "../../states/saving.js";
import { AXES, type PairElements } from "./interaction.js";

/** Antisymmetric matrices over the active orbitals, each 3 × K × K. */
export interface SpinOrbitIntegrals {
  readonly spinOrbit: Float64Array;
  readonly angularMomentum: Float64Array | undefined;
}

/** Smaller integrals are the rounding error of those that symmetry forbids. */
const FORBIDDEN = 1e-12;

export async function* pairElements(
  bra: SavedState,
  ket: SavedState,
  { spinOrbit, angularMomentum }: SpinOrbitIntegrals,
  system: MeasuredSystem,
): Work<Omit<PairElements, "bra" | "ket">> {
  const irreps = orbitalIrreps(ket);
  const { length: size } = irreps;
  const joins = (matrices: Float64Array | undefined): boolean =>
    matrices?.some(
      (value, at) =>
        Math.abs(value) > FORBIDDEN &&
        (irreps[Math.floor(at / size) % size] ^ irreps[at % size]) === (bra.irrep ^ ket.irrep),
    ) ?? false;
  const quantities = [
    ...(bra.twiceSpin + ket.twiceSpin > 0 && joins(spinOrbit) ? (["transition_spin_density"] as const) : []),
    ...(bra.twiceSpin === ket.twiceSpin && joins(angularMomentum) ? (["transition_rdm1"] as const) : []),
  ];
  const [left, right] = [bra, ket].map((state) => ({ state, energy: 0 }));
  const datasets = quantities.length > 0 ? yield* measureTransition(left, right, { ...system, quantities }) : {};
  const contracted = (name: string, matrices: Float64Array | undefined, sign: number): number[] =>
    AXES.map((axis) =>
      matrices && name in datasets
        ? sign * dot(matrices.subarray(axis * size ** 2, (axis + 1) * size ** 2), datasets[name].data as Float64Array)
        : 0,
    );
  // rdm1[p, q] is ⟨q† p⟩, and Y is antisymmetric.
  return { spinOrbit: contracted("spin_density", spinOrbit, 1), orbital: contracted("rdm1", angularMomentum, -1) };
}
