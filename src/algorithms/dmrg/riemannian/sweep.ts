/**
 * Variational Riemannian optimisation of a multi-target MPS (Li et al., arXiv:2305.15868). The roots share all isometries,
 * and differ in a centre that never moves. So no bond is truncated, and the sum of their energies can only fall.
 */
import type { Environments } from "../../../environments/environments.js";
import type { DescentSettings } from "../../../solvers/riemannian.js";
import type { Mps } from "../../../states/mps.js";
import { nextSite } from "../../../states/mps.js";
import { carriedOn, type LocalState } from "../../../states/network-state.js";
import { opposite, type SiteTensor, turnedTo } from "../../../states/site-tensor.js";
import { adjointTimes, Spectrum, times, weightedSum } from "../../../tensor/block-functions.js";
import { type BlockMatrix, identityOn } from "../../../tensor/block-matrix.js";
import type { Side } from "../../../tensor/topology.js";
import { spanningBasis } from "../../../tensor/truncation.js";
import { LEAST_WEIGHT, lowerCenter, lowerIsometry } from "./local.js";

export interface SubspaceSweep {
  /** Those of `state`, which is valid again when the sweep has ended. */
  readonly environments: Environments;
  readonly state: Mps;
  /** They add up to 1. Any further roots of the state have no say in the isometries. */
  readonly weights: readonly number[];
  readonly isometries: DescentSettings;
  readonly center: DescentSettings;
}

/** What one tensor's descent has reached: the weighted average of the energies, and the products with H that it took. */
export interface Descent {
  readonly value: number;
  readonly products: number;
}

/** Lowers the tensor at the centre, and gives the energies of the roots. */
export async function updateCenter({ environments, state, center }: SubspaceSweep) {
  const local = state.open("left", 1);
  await environments.arrange(local.window, 0);
  const hamiltonian = environments.effectiveOperator(local.window, local.superblock);
  try {
    const { roots, ...found } = lowerCenter(hamiltonian, local.roots, center);
    state.close({ ...local, roots });
    return found;
  } finally {
    hamiltonian.release();
  }
}

/**
 * Lowers each isometry on one side of the centre, on the way out and again on the way back. Meanwhile `state` is the
 * single state Σ √weight |root⟩|m⟩ in canonical form, whose label m is summed over in the blocks of the centre's side.
 */
export async function* updateSide(sweep: SubspaceSweep, side: Side): AsyncGenerator<Descent, void> {
  const { environments, state } = sweep;
  const [{ center, roots, chain }, outward] = [state, opposite(side)];
  const end = side === "left" ? 0 : chain.length - 1;
  if (center === end) return;
  const isometries = chain.sites.map((_, site) => state.tensor(site).matrix);
  /** Lowers the isometry of the site that has the weights, and gives its window. */
  async function* lower(): AsyncGenerator<Descent, LocalState> {
    const [local, site] = [state.open(side, 1), state.center];
    await environments.arrange(local.window, 0);
    const hamiltonian = environments.effectiveOperator(local.window, local.superblock);
    const bond = adjointTimes(isometries[site], local.roots[0]);
    let descent: Descent;
    try {
      ({ isometry: isometries[site], ...descent } = lowerIsometry(
        hamiltonian,
        isometries[site],
        bond,
        sweep.isometries,
      ));
    } finally {
      hamiltonian.release();
    }
    yield descent;
    return { ...local, roots: [times(isometries[site], bond)] };
  }

  await leaveCenter(sweep, outward);
  while (state.center !== end) {
    state.close(yield* lower());
    const local = state.open(outward, 1);
    await environments.arrange(local.window, 0);
    state.advance(local, spanningBasis(local.roots[0]));
    environments.advance(local.window);
  }
  while (state.center !== center) {
    const local = yield* lower();
    state.advance(local, isometries[state.center]);
    environments.advance(local.window);
  }
  state.roots = roots;
}

/** With ρ = Σ weight C†C on the next bond, the tensors √weight C ρ^−½ together are an isometry, and ρ^½ goes on. */
async function leaveCenter({ environments, state, weights }: SubspaceSweep, side: Side): Promise<void> {
  const window = { side, site: state.center, sites: 1 } as const;
  await environments.arrange(window, 0);
  const centers = state.roots.slice(0, weights.length).map((root) => turnedTo(side, root));
  const density = weightedSum(
    centers.map(({ matrix }) => adjointTimes(matrix, matrix)),
    weights,
  );
  const spectrum = new Spectrum(density);
  const [root, inverse] = [0.5, -0.5].map((power) => spectrum.function((weight) => (weight + LEAST_WEIGHT) ** power));
  const parts = centers.map((each, i): SiteTensor => ({
    ...each,
    matrix: weightedSum([times(each.matrix, inverse)], [Math.sqrt(weights[i])]),
  }));
  environments.advanceSum(window, parts);
  const unit: BlockMatrix = root.complex ? identityOn(root.rows).asComplex() : identityOn(root.rows);
  const next = state.tensor(nextSite(state.center, side));
  state.mirror(parts[0]);
  state.roots = carriedOn([root], unit, next, 1).roots;
}
