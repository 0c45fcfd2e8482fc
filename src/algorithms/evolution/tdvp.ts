/**
 * The time-dependent variational principle, by splitting the projector on the tangent space (Haegeman, Lubich, Oseledets,
 * Vandereycken and Verstraete, Phys. Rev. B 94, 165116): each window goes forward, and what it shares with the next goes back.
 */
import type { Environments } from "../../environments/environments.js";
import { type Complex, copy, timed } from "../../kernel/index.js";
import { applyExponential, normalize } from "../../solvers/exponential.js";
import type { SymmetricOperator } from "../../solvers/operator.js";
import { bondOf, type Mps, nextSite } from "../../states/mps.js";
import type { LocalState } from "../../states/network-state.js";
import { opposite } from "../../states/site-tensor.js";
import { BlockMatrix, overColumns, overRows, product, starred } from "../../tensor/block-matrix.js";
import { Space } from "../../tensor/space.js";
import type { Side } from "../../tensor/topology.js";
import type { Capacity } from "../../tensor/truncation.js";
import { expandedBasis, sweepBothWays, truncationOf } from "./sweeps.js";
import type { EvolutionSettings, Integrator, StepStatistics } from "./types.js";

export class Tdvp implements Integrator {
  private isBuilt = false;

  constructor(
    private readonly state: Mps,
    readonly environments: Environments,
    private readonly settings: EvolutionSettings,
  ) {}

  async *advance(tau: Complex, statistics: StepStatistics): AsyncGenerator<unknown, void> {
    const { state, environments, settings } = this;
    if (!this.isBuilt) yield* environments.build();
    this.isBuilt = true;
    const evolve = (operator: SymmetricOperator, vector: Float64Array, share: number): void => {
      const counted = {
        size: operator.size,
        apply: (from: Float64Array, to: Float64Array) => (statistics.products++, operator.apply(from, to)),
      };
      statistics.logNorm += timed("lanczos", () => applyExponential(counted, vector, [share * tau[0], share * tau[1]]));
    };
    const inWindow = <Value>(local: LocalState, work: (hamiltonian: SymmetricOperator) => Value): Value => {
      const hamiltonian = environments.effectiveOperator(local.window, local.superblock);
      try {
        return work(hamiltonian);
      } finally {
        hamiltonian.release();
      }
    };
    const solve = (local: LocalState, share = 0.5): void =>
      inWindow(local, (hamiltonian) => evolve(hamiltonian, local.roots[0].data, share));
    const atCenter = async (side: Side, share: number): Promise<void> => {
      await environments.arrange({ side, site: state.center, sites: 1 }, 0);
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
        const basis = expandedBasis(local, capacity, environments, settings);
        const within = (matrix: BlockMatrix): BlockMatrix => product(starred(overRows(basis)), overRows(matrix));
        const bond = within(root);
        const whole = (vector: Float64Array): Float64Array =>
          product(overColumns(basis), overRows(bond.withData(vector))).data;
        const apply = (vector: Float64Array, image: Float64Array): void => {
          hamiltonian.apply(whole(vector), root.data);
          copy(image, within(root).data);
        };
        statistics.discardedWeight += Math.max(0, 1 - normalize(bond.data) ** 2);
        evolve({ size: bond.data.length, apply }, bond.data, -0.5);
        copy(root.data, whole(bond.data));
        return basis;
      });

    if (settings.sites === 1) {
      const update = { solve: () => undefined, basisOf: forthAndBack, caches: [environments] };
      for await (const { side, isLast } of sweepBothWays(state, settings, update, statistics)) {
        if (isLast) await atCenter(side, 0.5);
        yield;
      }
      return;
    }

    // Next to a bond that holds all states of its block, a window is no larger than its one site. The step forward in
    // the one and the step back in the other then cancel, and neither is taken.
    const split = truncationOf(state, settings);
    let cancelled: "by the step before" | "by the step after" | undefined;
    const update = {
      solve(local: LocalState): void {
        const { side, site } = local.window;
        const isLast = nextSite(site, side) === (side === "left" ? state.chain.length - 1 : 0);
        const capacity = state.chain.capacity(bondOf(site, opposite(side)), side);
        if (!cancelled && !isLast && isWhole(state.bondAhead(side), local.superblock.rows.space, capacity))
          cancelled = "by the step after";
        if (!cancelled) solve(local);
      },
      basisOf: (local: LocalState, capacity: Capacity): BlockMatrix =>
        cancelled === "by the step after" ? wholeBasis(local, capacity) : split(local, capacity),
      caches: [environments],
    };
    for await (const { side, isLast } of sweepBothWays(state, settings, update, statistics)) {
      if (isLast || cancelled === "by the step after") cancelled = undefined;
      else {
        const { fused, matrix } = state.tensor(nextSite(state.center, side));
        const capacity = state.chain.capacity(bondOf(state.center, opposite(side)), opposite(side));
        cancelled = isWhole(matrix.columns, fused.space, capacity) ? "by the step before" : undefined;
        if (!cancelled) await atCenter(side, -0.5);
      }
      yield;
    }
  }
}

/** Whether a bond has all the states of its enlarged block that can lead to the target. */
function isWhole(bond: Space, block: Space, capacity: Capacity): boolean {
  return block.sectors.every(
    (sector, i) => capacity(sector) === 0 || bond.dims[bond.indexOf(sector)] === block.dims[i],
  );
}

/** The isometry that keeps all those states. */
function wholeBasis({ superblock, roots }: LocalState, capacity: Capacity): BlockMatrix {
  const { space } = superblock.rows;
  const kept = [...space.sectors.keys()].filter((row) => capacity(space.sectors[row]) > 0);
  const [sectors, dims] = [space.sectors, space.dims].map((list) => kept.map((row) => list[row]));
  const basis = BlockMatrix.zeros(space, new Space(space.symmetry, sectors, dims), roots[0].complex);
  kept.forEach((row, k) => {
    for (let i = 0; i < dims[k]; i++) basis.data[basis.layout.offsets[row] + i * (dims[k] + 1)] = 1;
  });
  return basis;
}
