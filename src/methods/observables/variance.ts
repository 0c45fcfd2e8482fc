import { combine, dot } from "../../kernel/index.js";
import type { Mps } from "../../network/mps.js";
import type { Hamiltonian } from "../../operators/hamiltonian.js";
import type { Mpo } from "../../operators/mpo.js";
import type { Storage } from "../../sweep/environment-store.js";
import { hamiltonianBlocks } from "../../sweep/team-environments.js";
import { addProduct, BlockMatrix, overColumns, overRows, product } from "../../tensor/block-matrix.js";

/**
 * ⟨H⟩, and the part of ⟨H²⟩ − ⟨H⟩² that lies in changes of two neighbouring sites (Hubig, Haegeman and Schollwöck,
 * Phys. Rev. B 97, 045125). Each window adds the part of (H − E) ψ that the next one cannot reach.
 */
export async function* twoSiteVariance(
  hamiltonian: Hamiltonian | Mpo,
  original: Mps,
  storage: Storage | undefined,
): AsyncGenerator<void, { energy: number; variance: number }> {
  const side = original.startingSide;
  const { length } = original.chain;
  const state = original.rootCenteredAt(0, side === "left" ? 0 : length - 1);
  const environments = hamiltonianBlocks(hamiltonian, state, "double", storage);
  let variance = 0;
  try {
    yield* environments.build();
    for (let step = 1; ; step++) {
      const local = state.open(side, length === 1 ? 1 : 2);
      const { window, frame } = local;
      await environments.arrange(window, 0);
      const residual = new BlockMatrix(frame.layout);
      const operator = environments.effectiveOperator(window, frame);
      operator.apply(local.roots[0].data, residual.data);
      operator.release();
      const energy = dot(local.roots[0].data, residual.data);
      combine(residual.data, [local.roots[0].data], [-energy], 1);
      if (step >= length - 1) return { energy, variance: variance + dot(residual.data, residual.data) };

      state.shift(side);
      const basis = state.tensor(window.site).matrix;
      addProduct(residual, overColumns(basis), overRows(product(overRows(basis), overRows(residual))), -1);
      variance += dot(residual.data, residual.data);
      environments.advance(window);
      environments.dropBehind(window);
      yield;
    }
  } finally {
    await environments.release();
  }
}
