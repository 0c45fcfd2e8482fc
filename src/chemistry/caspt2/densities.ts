/** The density matrices that CASPT2 needs of a state, in the canonical active orbitals. */
import { lessItsMean, oneElectronImage, type SweepContext } from "../../algorithms/observables/four-body.js";
import { during, type Work } from "../../algorithms/progress.js";
import { combine } from "../../kernel/index.js";
import type { Journal } from "../../runtime/journal.js";
import { bySites, type SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import { type DenseMatrix, transformedIndices } from "../../tensor/dense-matrix.js";
import { elementOf, emptyDensity, type PackedDensity, transformDensity } from "../../tensor/packed-density.js";
import { type Densities, measureAllDensities } from "../perturbation/overlaps.js";

/** The canonical active orbitals: their coefficients by sites as rows, and their energies. */
export interface CanonicalActive {
  readonly rotation: DenseMatrix;
  readonly energies: readonly number[];
}

export interface ReferenceDensities {
  readonly own: Densities;
  /** Between ψ and (F − E0)ψ: up to two electrons without any error, and all of them from the compressed product. */
  readonly exact: Densities;
  readonly compressed: Densities;
  /** Of the compressed product: the squared norm that it lacks, and its bond dimension. */
  readonly lost: number;
  readonly bondDim: number;
}

export async function* canonicalDensities(
  bra: SavedState,
  ket: SavedState,
  rotation: DenseMatrix,
  context: SweepContext,
) {
  const { overlap, one, two, three } = yield* measureAllDensities(bra, ket, context);
  yield* transformDensity(three, rotation);
  return { overlap, one: transformedIndices(one, rotation), two: transformedIndices(two, rotation), three };
}

export async function* referenceDensities(
  state: SavedState,
  { rotation, energies }: CanonicalActive,
  context: SweepContext & { readonly bondDim: number },
  journal: Journal,
): Work<ReferenceDensities> {
  const size = energies.length;
  const own = yield* journal.once("densities", () =>
    during("measuring the 3-RDM", canonicalDensities(state, state, rotation, context)),
  );
  const diagonal = own.one.map((_, pq) => (pq % (size + 1) === 0 ? energies[pq / (size + 1)] : 0));
  const { mean, centred } = lessItsMean(diagonal, own.one, state);
  async function* withProduct() {
    const image = yield* oneElectronImage(
      bySites(state),
      transformedIndices(centred, rotation.transposed),
      0,
      context.bondDim,
    );
    const { overlap, one, two, three } = image.state
      ? yield* canonicalDensities(state, image.state, rotation, context)
      : { overlap: 0, one: own.one.slice(), two: own.two.slice(), three: emptyDensity(size, 3) };
    for (const array of [one, two, ...three.slabs]) combine(array, [], [], image.amplitude);
    const compressed = { overlap: overlap * image.amplitude, one, two, three };
    return { compressed, lost: image.lost, bondDim: image.state ? restoreState(image.state).bondDim : 0 };
  }
  const product = yield* journal.once("four-body", () => during("contracting the 4-RDM", withProduct()));
  return { own, exact: timesFock(own, energies, mean), ...product };
}

/** ⟨e (F − E0)⟩ = Σ_t ε_t ⟨e_tt e⟩ + (Σ ε of e's annihilators − E0) ⟨e⟩, where e_tt e is in normal order. */
function timesFock(
  { one, two, three }: Densities & { three: PackedDensity },
  energies: readonly number[],
  mean: number,
): Densities {
  const size = energies.length;
  const pairs = size ** 2;
  const overDiagonal = (element: (tt: number) => number): number =>
    energies.reduce((sum, energy, t) => sum + energy * element(t * (size + 1)), 0);
  return {
    overlap: 0,
    one: one.map(
      (value, pq) => (energies[Math.floor(pq / size)] - mean) * value + overDiagonal((tt) => two[pq * pairs + tt]),
    ),
    two: two.map((value, at) => {
      const [pq, rs] = [Math.floor(at / pairs), at % pairs];
      return (
        (energies[pq % size] + energies[rs % size] - mean) * value + overDiagonal((tt) => elementOf(three, pq, rs, tt))
      );
    }),
  };
}
