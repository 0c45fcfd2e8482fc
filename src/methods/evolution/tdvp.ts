/**
 * The time-dependent variational principle, by splitting the projector on the tangent space (Haegeman, Lubich, Oseledets,
 * Vandereycken and Verstraete, Phys. Rev. B 94, 165116): each window goes forward, and what it shares with the next goes back.
 */
import { type Complex, copy, timed } from "../../kernel/index.js";
import type { LocalState, Mps } from "../../network/mps.js";
import type { Side } from "../../network/site-tensor.js";
import { applyExponential, normalize } from "../../solvers/exponential.js";
import type { SymmetricOperator } from "../../solvers/subspace.js";
import type { HamiltonianBlocks } from "../../sweep/team-environments.js";
import { BlockMatrix, overColumns, overRows, product, starred } from "../../tensor/block-matrix.js";
import type { Capacity } from "../../tensor/truncation.js";
import { splitterOf, thereAndBack } from "./splitting.js";
import type { EvolutionSettings, Integrator, Toll } from "./types.js";
import { widenedBasis } from "./widen.js";

export class Tdvp implements Integrator {
  private isBuilt = false;

  constructor(
    private readonly state: Mps,
    private readonly blocks: HamiltonianBlocks,
    private readonly settings: EvolutionSettings,
  ) {}

  async *advance(tau: Complex, toll: Toll): AsyncGenerator<unknown, void> {
    const { state, blocks, settings } = this;
    if (!this.isBuilt) yield* blocks.build();
    this.isBuilt = true;
    const evolve = (operator: SymmetricOperator, vector: Float64Array, share: number): void => {
      const counted = {
        size: operator.size,
        apply: (from: Float64Array, to: Float64Array) => (toll.products++, operator.apply(from, to)),
      };
      toll.logNorm += timed("lanczos", () => applyExponential(counted, vector, [share * tau[0], share * tau[1]]));
    };
    const inWindow = <Value>(local: LocalState, work: (hamiltonian: SymmetricOperator) => Value): Value => {
      const hamiltonian = blocks.effectiveOperator(local.window, local.frame);
      try {
        return work(hamiltonian);
      } finally {
        hamiltonian.release();
      }
    };
    const solve = (local: LocalState, share = 0.5): void =>
      inWindow(local, (hamiltonian) => evolve(hamiltonian, local.roots[0].data, share));
    const atCenter = (side: Side, share: number): void => {
      const local = state.open(side, 1);
      solve(local, share);
      state.close(local);
    };
    if (state.chain.length === 1) return atCenter("left", 1);

    /** The bond's matrix goes back under U† H U, with the window's own H. */
    const forthAndBack = (local: LocalState, capacity: Capacity): BlockMatrix =>
      inWindow(local, (hamiltonian) => {
        const [root] = local.roots;
        evolve(hamiltonian, root.data, 0.5);
        const basis = widenedBasis(local, capacity, blocks, settings);
        const within = (matrix: BlockMatrix): BlockMatrix => product(starred(overRows(basis)), overRows(matrix));
        const bond = within(root);
        const whole = (vector: Float64Array): Float64Array =>
          product(overColumns(basis), overRows(new BlockMatrix(bond.layout, vector))).data;
        const apply = (vector: Float64Array, image: Float64Array): void => {
          hamiltonian.apply(whole(vector), root.data);
          copy(image, within(root).data);
        };
        toll.discardedWeight += Math.max(0, 1 - normalize(bond.data) ** 2);
        evolve({ size: bond.data.length, apply }, bond.data, -0.5);
        copy(root.data, whole(bond.data));
        return basis;
      });

    const passage =
      settings.sites === 2
        ? { solve, basisOf: splitterOf(state, settings) }
        : { solve: () => undefined, basisOf: forthAndBack };
    for await (const { side, isLast } of thereAndBack(state, settings, { ...passage, followers: [blocks] }, toll)) {
      if (isLast === (settings.sites === 1)) {
        await blocks.arrange({ side, site: state.center, sites: 1 }, 0);
        atCenter(side, isLast ? 0.5 : -0.5);
      }
      yield;
    }
  }

  release(): Promise<void> {
    return this.blocks.release();
  }
}
