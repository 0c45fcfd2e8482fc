/** The lowest levels of a spin-free Hamiltonian plus spin–orbit coupling, by DMRG that conserves only the number of electrons. */
import type { Problem } from "../../algorithms/dmrg/problem.js";
import type { DmrgResult, DmrgSettings } from "../../algorithms/dmrg/types.js";
import { findModelEntries, type ModelCalculation } from "../../algorithms/model/index.js";
import { measureDensities } from "../../algorithms/observables/density-matrices.js";
import { inOrderOf } from "../../algorithms/observables/measured-transition.js";
import { during, type Work } from "../../algorithms/progress.js";
import { withSpinOrbit } from "../../integrals/complex-integrals.js";
import type { Integrals } from "../../integrals/integrals.js";
import { fiedlerOrder } from "../../integrals/ordering/fiedler.js";
import { exchangeWeights, naturalOrder } from "../../integrals/ordering/weights.js";
import { ComplexHamiltonian } from "../../operators/complex-hamiltonian.js";
import { COMPLEMENTARY } from "../../operators/hamiltonian.js";
import type { Journal } from "../../runtime/journal.js";
import type { SavedState } from "../../states/saved-state.js";
import { Chain } from "../../states/chain.js";
import { memberOf, physicalState } from "../../states/recouple.js";
import { restoreState, saveState } from "../../states/saving.js";
import { overSpinOrbitals } from "../../states/spin-orbitals.js";
import { makeSector } from "../../symmetry/sector.js";
import { ComplexMatrix } from "./complex-matrix.js";

export interface SpinorRequest {
  /** Of the active space, and restricted. */
  readonly integrals: Integrals;
  /** The antisymmetric X of x, y and z among the active orbitals, each by rows. */
  readonly spinOrbit: readonly Float64Array[];
  /** In the active space. */
  readonly electrons: number;
  /** No more than there are determinants, or than the bond dimension. */
  readonly roots: number;
  /** A list as the `order` is one of orbitals. The symmetry, guess, tree, segments and form of the MPO are not used. */
  readonly settings: DmrgSettings;
}

/** What `findSpinorLevels` solves, and `estimateModel` prices. */
export interface SpinorProblem {
  readonly model: ComplexHamiltonian;
  readonly calculation: ModelCalculation;
}

export interface SpinorLevels {
  /** Ascending. Their energies include the constant. */
  readonly roots: readonly DmrgResult[];
  /** ⟨bra|P† Q|ket⟩ at [P, Q], by bra and then by ket. The spin orbital 2p is the α and 2p + 1 the β of active orbital p. */
  readonly densities: readonly (readonly ComplexMatrix[])[];
}

/** The two spins of an orbital are neighbours on the chain. */
export function spinorProblem({ integrals, spinOrbit, electrons, roots, settings }: SpinorRequest): SpinorProblem {
  const chosen = settings.order === "none" ? naturalOrder(integrals.orbitals) : settings.order;
  const orbitals = typeof chosen === "string" ? fiedlerOrder(exchangeWeights(integrals)) : chosen;
  const order = orbitals.flatMap((p) => [2 * p, 2 * p + 1]);
  const weights = new Array<number>(roots).fill(1);
  const fixed = { symmetry: "u1", guess: { kind: "auto" }, mpo: COMPLEMENTARY, segments: 1 } as const;
  return {
    model: new ComplexHamiltonian(withSpinOrbit(integrals, spinOrbit), "u1", order),
    calculation: {
      target: {
        sectors: [makeSector(electrons, 0, 0)],
        likeliest: 0,
        isOrdered: false,
        hasFineStructure: true,
        weights,
      },
      settings: { ...settings, ...fixed, order, tree: undefined, points: undefined },
    },
  };
}

/** The same problem, started from these members of spin states. */
export function* startedFrom(
  { model, calculation }: SpinorProblem,
  members: readonly { readonly state: SavedState; readonly twiceProjection: number }[],
): Generator<void, SpinorProblem> {
  const { symmetry, sites, order } = model.lattice;
  const chain = new Chain(symmetry, sites, calculation.target.sectors[0]);
  const orbitals = order.filter((spinOrbital) => spinOrbital % 2 === 0).map((alpha) => alpha / 2);
  const states: SavedState[] = [];
  for (const { state, twiceProjection } of members) {
    const ordered = yield* inOrderOf(physicalState(state), orbitals);
    states.push(saveState(overSpinOrbitals(memberOf(ordered, twiceProjection), chain), order));
  }
  return {
    model,
    calculation: { ...calculation, settings: { ...calculation.settings, guess: { kind: "states", states } } },
  };
}

export async function* findSpinorLevels(
  { model, calculation }: SpinorProblem,
  { storage, communicator }: Pick<Problem, "storage" | "communicator">,
  journal: Journal,
): Work<SpinorLevels> {
  const [roots] = yield* findModelEntries(model, [calculation], storage, journal.scope("levels"), communicator);
  const densities = roots.map((): ComplexMatrix[] => []);
  for (const [i, bra] of roots.entries()) {
    for (const [j, ket] of [...roots.entries()].slice(i)) {
      const [real, imaginary] = yield* journal.once(`density ${i} ${j}`, () =>
        during("measuring a transition", transitionDensity(bra.state, ket.state, storage)),
      );
      // The measured matrices hold ⟨bra|Q† P|ket⟩ at [P, Q], which is the conjugate of ⟨ket|P† Q|bra⟩.
      const { length } = model.lattice;
      densities[j][i] = ComplexMatrix.from(length, length, (p, q) => [
        real[p * length + q],
        -imaginary[p * length + q],
      ]);
      densities[i][j] = ComplexMatrix.from(length, length, (p, q) => [real[q * length + p], imaginary[q * length + p]]);
    }
  }
  return { roots, densities };
}

async function* transitionDensity(bra: SavedState, ket: SavedState, storage: Problem["storage"]) {
  const [right, left = right] = [...new Set([ket, bra])].map(restoreState);
  const request = { order: ket.order, electrons: 1, bySpin: false } as const;
  const { one, imaginary } = yield* measureDensities(left, right, request, storage, undefined);
  return [one, imaginary?.one ?? new Float64Array(one.length)];
}
