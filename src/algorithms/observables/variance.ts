/** The energy variance ⟨H²⟩ − ⟨H⟩² of a chain's state: its two-site part, and all of it by fitting (H − E) ψ. */
import { combine, dot, zeros } from "../../kernel/index.js";
import type { Mps } from "../../states/mps.js";
import { diagonalMpo, sumOfMpos } from "../../operators/algebra.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import { HamiltonianMpos } from "../../operators/hamiltonian.js";
import { type Mpo, mpoBondDims } from "../../operators/mpo.js";
import type { Communicator } from "../../parallel/communicator.js";
import { compress } from "../compress.js";
import type { Storage } from "../../environments/environment-store.js";
import { sharedEnvironments } from "../../environments/distributed-environments.js";
import { addProduct, overColumns, overRows, product, starred } from "../../tensor/block-matrix.js";

/** `variance` is the best value that was found, and `error` estimates how far it falls short. */
export async function* measureVariance(
  hamiltonian: HamiltonianMpos | Mpo,
  state: Mps,
  { storage, communicator }: { storage: Storage | undefined; communicator?: Communicator | undefined },
): AsyncGenerator<unknown, { variance: number; error: number; twoSite: number }> {
  const { energy, variance: twoSite } = yield* twoSiteVariance(hamiltonian, state, storage, communicator);
  const whole =
    hamiltonian instanceof HamiltonianMpos
      ? complementaryMpo(hamiltonian.integrals, hamiltonian.symmetry)
      : hamiltonian;
  const { variance, error } = yield* fullVariance(whole, state, energy, storage);
  return { variance: Math.max(variance, twoSite), error, twoSite };
}

/**
 * ⟨H⟩, and the part of ⟨H²⟩ − ⟨H⟩² that lies in changes of two neighbouring sites (Hubig, Haegeman and Schollwöck,
 * Phys. Rev. B 97, 045125). Each window adds the part of (H − E) ψ that the next one cannot reach.
 */
export async function* twoSiteVariance(
  hamiltonian: HamiltonianMpos | Mpo,
  original: Mps,
  storage: Storage | undefined,
  communicator: Communicator | undefined,
): AsyncGenerator<void, { energy: number; variance: number }> {
  const side = original.startingSide;
  const { length } = original.chain;
  const state = original.rootCenteredAt(0, side === "left" ? 0 : length - 1);
  const environments = sharedEnvironments(hamiltonian, [state, state], "double", storage, communicator);
  let variance = 0;
  try {
    yield* environments.build();
    for (let step = 1; ; step++) {
      const local = state.open(side, length === 1 ? 1 : 2);
      const { window, superblock } = local;
      await environments.arrange(window, 0);
      const residual = local.roots[0].withData(zeros(local.roots[0].data.length));
      const operator = environments.effectiveOperator(window, superblock);
      operator.apply(local.roots[0].data, residual.data);
      operator.release();
      const energy = dot(local.roots[0].data, residual.data);
      combine(residual.data, [local.roots[0].data], [-energy], 1);
      if (step >= length - 1) return { energy, variance: variance + dot(residual.data, residual.data) };

      state.shift(side);
      const basis = state.tensor(window.site).matrix;
      addProduct(residual, overColumns(basis), overRows(product(starred(overRows(basis)), overRows(residual))), -1);
      variance += dot(residual.data, residual.data);
      environments.advance(window);
      environments.dropBehind(window);
      yield;
    }
  } finally {
    await environments.release();
  }
}

/** A fit that gains less than this fraction from a doubled bond dimension has converged. */
const CONVERGED = 1e-4;
/** The fit may have four times the state's bond dimension, and this many states in any case: enough for 12 orbitals. */
const [MOST_GROWTH, AFFORDABLE_BOND_DIM] = [4, 2000];
/** The fit's windows, density matrices and their eigenvectors take so many copies of its tensors. */
const WORKING_COPIES = 8;

/**
 * ⟨H²⟩ − ⟨H⟩² = ‖(H − E) ψ‖², where `energy` is E without the constant. The product has the bond dimension of H times that
 * of ψ, so it is fitted by ever larger states, and their norms rise towards it. `error` estimates what the last one lacks.
 */
async function* fullVariance(
  hamiltonian: Mpo,
  state: Mps,
  energy: number,
  storage: Storage | undefined,
): AsyncGenerator<unknown, { variance: number; error: number }> {
  const { chain } = state;
  const shifted = sumOfMpos(
    hamiltonian,
    diagonalMpo(chain.symmetry, chain.sites, (site) => (site === 0 ? -energy : 1)),
  );
  const exact = chain.exactBondDim();
  const bondDims = fitBondDims(state.bondDim, exact, fittingBondDim(shifted, state, storage?.budget ?? Infinity));
  let [before, gained] = [0, Infinity];
  for (let round = 0; ; round++) {
    const bondDim = bondDims[round];
    const { amplitude, lostWeight, state: fit } = yield* compress(shifted, state, chain, { bondDim, allowed: 0 });
    const variance = amplitude ** 2;
    if (bondDim === exact || fit.bondDim < bondDim) return { variance, error: 0 };
    // The gains fall off roughly as a geometric series.
    const gain = Math.max(0, variance - before);
    const error = Math.max(lostWeight * variance, gain / Math.max(1, gained === Infinity ? 0 : gained / gain - 1));
    if (round === bondDims.length - 1 || gain <= CONVERGED * variance) return { variance, error };
    [before, gained] = [variance, gain];
  }
}

/** The bond dimensions of the successive fits for a state of `bondDim`. None exceeds `exact` or `fitting`. */
export function fitBondDims(bondDim: number, exact: number, fitting: number): number[] {
  const largest = Math.min(exact, fitting, Math.max(MOST_GROWTH * bondDim, AFFORDABLE_BOND_DIM));
  const bondDims = [Math.min(largest, Math.max(bondDim, AFFORDABLE_BOND_DIM / 8))];
  for (let [last] = bondDims; last < largest; bondDims.push(last)) last = Math.min(largest, 2 * last);
  return bondDims;
}

/** The largest fit that stays within so many bytes. A tensor of the state has about the size of two operators on its bond. */
function fittingBondDim(mpo: Mpo, state: Mps, budget: number): number {
  const bytes = state.chain.sites.map((_, site) => state.tensor(site).matrix.data.byteLength);
  const channels = mpoBondDims(mpo);
  const tensors = WORKING_COPIES * bytes.reduce((sum, each) => sum + each);
  const environments = bytes.reduce((sum, each, site) => sum + (each * channels[site]) / 2, 0);
  // With x times the state's bond dimension, the fit takes x² tensors + x environments.
  const growth = (2 * budget) / (environments + Math.sqrt(environments ** 2 + 4 * tensors * budget));
  return budget === Infinity ? Infinity : Math.max(1, Math.floor(growth * state.bondDim));
}
