/**
 * A local disturbance of an infinite eigenstate (Milsted, Haegeman, Osborne and Verstraete, Phys. Rev. B 88, 155116). The tensors of
 * a window evolve by TDVP, between ends that stay those of the uniform background. Energies are counted from the background's.
 */
import type { Storage } from "../../environments/environment-store.js";
import { Environments } from "../../environments/environments.js";
import { EXACTLY, fixedPoint, UniformEnvironments } from "../../environments/infinite/fixed-points.js";
import { Transfer, using } from "../../environments/infinite/transfer.js";
import { combine, type Complex, dot } from "../../kernel/index.js";
import { identityMpo } from "../../operators/algebra.js";
import type { ChargedOperator } from "../../operators/lattice/charged.js";
import { repeated, type UnitCell } from "../../operators/lattice/periodic.js";
import { normalize } from "../../solvers/exponential.js";
import { seededRandom } from "../../solvers/random.js";
import { Segment, windowOf } from "../../states/infinite/segment.js";
import { besideSpectator, type HalfChain } from "../../states/infinite/spectator.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import { Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreOn, saveState } from "../../states/saving.js";
import { SIDES } from "../../states/site-tensor.js";
import type { Sector } from "../../symmetry/sector.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { adjointTimes, times } from "../../tensor/block-functions.js";
import { diagonalMatrix } from "../../tensor/bond-matrices.js";
import type { Side } from "../../tensor/topology.js";
import { spanningBasis } from "../../tensor/truncation.js";
import { compress } from "../compress.js";
import { expandBonds } from "../evolution/sweeps.js";
import { Tdvp } from "../evolution/tdvp.js";
import type { EvolutionSettings, StepStatistics } from "../evolution/types.js";
import { complexExpectation, matrixElement } from "../expectation.js";
import { type Datasets, list } from "../observables/datasets.js";
import { Observer, type SiteObservable } from "../observables/site-operators.js";
import { entanglementSpectrum } from "../observables/spectrum.js";
import type { Evolving } from "./evolution.js";
import { nextOf, twoSiteVariance, vumps } from "./vumps.js";

export interface WindowSettings {
  /** At the start. It is a whole number of cells. */
  readonly sites: number;
  readonly grow: boolean;
  readonly absorb: boolean;
  /** The weight near an edge at which the disturbance has reached it. */
  readonly threshold: number;
}

export interface SavedWindow {
  readonly state: SavedState;
  /** The sites that have been added before the first window, and after it. */
  readonly added: Readonly<Record<Side, number>>;
  /** The largest weight that has come near an edge which could not move. */
  readonly escaped: number;
}

export const MOST_WINDOW_SITES = 2000;
/** A disturbance moves about so many sites in a unit of time, for each site of the range of H and in units of its strongest term. */
const SPEED = 4;
/** Each absorbing layer takes this share of the window, and a wave that goes in and out again keeps e^−ABSORPTION of its amplitude. A steeper layer reflects more of the slow ones. */
const [LAYER_SHARE, ABSORPTION] = [0.25, 4];
/** Truncation alone leaves up to this many times its discarded weight on each site, which is no reason to grow. */
const NOISE_PER_WEIGHT = 30;

/** The uniform state around the windows of one charge. */
export class Background {
  readonly cell: UnitCell;
  /** The left side beside the spectator. */
  readonly half: HalfChain;
  private readonly outer: Segment["outer"];

  /** `discardedWeight` is that with which the state was found. */
  constructor(
    given: UnitCell,
    readonly state: UniformMps,
    charge: Sector,
    readonly discardedWeight: number,
  ) {
    const environments = UniformEnvironments.countedFromState(given, state);
    [this.cell, this.half] = [environments.cell, besideSpectator(state, given.symmetry.conjugate(charge))];
    this.outer = environments.outer(fixedPoint(this.cell, this.half, "left", EXACTLY).blocks[0]);
  }

  /** For each site. */
  get energy(): number {
    return this.cell.offset + this.cell.model.constant;
  }

  chain(length: number): Segment {
    return new Segment(
      repeated(this.cell.sites, length),
      { left: this.half.bond(0), right: this.state.bond(0, "right") },
      this.outer,
    );
  }

  /** The isometry of a site that lies on one side of the disturbance. */
  isometry(site: number, side: Side) {
    return (side === "left" ? this.half : this.state).isometry(site, side);
  }

  /** O|background⟩ for an operator on the first sites, with ⟨O†O⟩ and the share of that which the bonds lose. */
  async *disturbed(operator: ChargedOperator, length: number, bondDim: number) {
    const ket = windowOf(this.cell, this.state, length);
    const { state, amplitude, lostWeight } = yield* compress(operator.mpo(), ket, this.chain(length), {
      bondDim,
      allowed: 0,
    });
    return { state: saveWindow(state.rootCenteredAt(0, 0)), strength: amplitude ** 2, lostWeight };
  }

  /** A window with more sites of the background on its sides, in whole cells. */
  widened(window: Mps, added: Readonly<Record<Side, number>>): Mps {
    const chain = this.chain(window.chain.length + added.left + added.right);
    const tensors = chain.sites.map((_, site) => {
      const own = site - added.left;
      return own < 0
        ? this.isometry(site, "left")
        : own < window.chain.length
          ? window.tensor(own)
          : this.isometry(site, "right");
    });
    return new Mps(chain, tensors, window.center + added.left, window.roots);
  }

  restored(saved: SavedState): Mps {
    return restoreOn(this.chain(saved.order.length), [saved]);
  }
}

/**
 * How fast H changes a state, for each site: within its tangent space, and as the two-site variance outside that. All of it
 * counts as the first for a product state. There it is what one more cell adds to the variance of an open chain.
 */
export async function* unrestOf(
  cell: UnitCell,
  state: UniformMps,
): AsyncGenerator<unknown, { tangent: number; variance: number }> {
  if (state.bondDim > 1) {
    const { environments, gradient } = yield* nextOf(vumps(cell, state, seededRandom()));
    return { tangent: gradient, variance: twoSiteVariance(environments) };
  }
  const variances: number[] = [];
  for (const more of [0, cell.length]) {
    const ket = windowOf(cell, state, cell.length * Math.ceil((4 * cell.model.range) / cell.length) + more);
    const { mpo } = cell.model.stretch(ket.chain.length);
    const [mean] = yield* complexExpectation(mpo, ket, ket);
    const { amplitude } = yield* compress(mpo, ket, ket.chain, { bondDim: Infinity, allowed: 0 });
    variances.push(amplitude ** 2 - mean ** 2);
  }
  return { tangent: Math.sqrt(Math.abs(variances[1] - variances[0]) / cell.length), variance: 0 };
}

const saveWindow = (state: Mps): SavedState => ({
  ...saveState(state, [...state.chain.sites.keys()]),
  infinite: "window",
});

export interface WindowProblem {
  readonly background: Background;
  readonly settings: EvolutionSettings;
  readonly window: WindowSettings;
  readonly observables: readonly SiteObservable[];
  readonly storage: Storage | undefined;
  /** Further datasets of each record. */
  readonly measure?: ((state: Mps) => Generator<void, Datasets>) | undefined;
}

export class WindowEvolution implements Evolving<SavedWindow> {
  private state: Mps;
  private added: Record<Side, number>;
  private escaped: number;
  private integrator: Tdvp | undefined;
  private observer: { length: number; observer: Observer } | undefined;
  private readonly first: Mps;
  /** The weight that one truncation has discarded in the last step. */
  private discarded = 0;

  constructor(
    private readonly problem: WindowProblem,
    start: SavedState,
    saved: SavedWindow | undefined,
  ) {
    this.first = problem.background.restored(start);
    this.state = saved ? problem.background.restored(saved.state) : this.first.copy();
    [this.added, this.escaped] = [{ left: 0, right: 0, ...saved?.added }, saved?.escaped ?? 0];
  }

  async *advance(exponents: readonly Complex[], statistics: StepStatistics): AsyncGenerator<unknown, void> {
    const { background, settings, window, storage } = this.problem;
    const duration = Math.abs(exponents.reduce((sum, [x, y]) => sum + x + y, 0));
    if (!window.absorb) await this.watchEdges(duration);
    const { state } = this;
    if (this.integrator === undefined) {
      const { mpo } = background.cell.withLength(state.chain.length);
      this.integrator = new Tdvp(state, new Environments([mpo], state, state, "double", storage), settings);
      if (settings.discardedWeight === 0)
        statistics.discardedWeight += yield* expandBonds(state, this.integrator.environments, settings);
    }
    // The norm changes in real time only by what is absorbed.
    const own = { ...statistics, discardedWeight: 0 };
    for (const tau of exponents) yield* this.integrator.advance(tau, own);
    this.discarded = own.discardedWeight / (2 * exponents.length * state.chain.length);
    Object.assign(statistics, { ...own, discardedWeight: statistics.discardedWeight + own.discardedWeight });
    if (window.absorb) statistics.logNorm += await this.absorb(duration);
  }

  async *measure() {
    const [{ background, observables, storage, measure }, { state, added }] = [this.problem, this];
    const { length, symmetry, sites } = state.chain;
    if (this.observer?.length !== length)
      this.observer = { length, observer: new Observer(background.cell.model.lattice(length), observables) };
    const own = new Environments([background.cell.withLength(length).mpo], state, state, "double", storage);
    let energy: number;
    try {
      if (this.integrator === undefined) yield* own.build([0, 0]);
      energy = await matrixElement(this.integrator?.environments ?? own, state, state);
    } finally {
      await own.release();
    }
    const [x, y] = yield* complexExpectation(
      identityMpo(symmetry, sites),
      state,
      background.widened(this.first, added),
    );
    const datasets = {
      first_site: list(Float64Array.of(-added.left)),
      bond_entropy: list(entanglementSpectrum(state).entropies),
      ...(yield* this.observer.observer.measure(state, storage)),
      ...(measure && (yield* measure(state))),
    };
    return { energies: [energy], bondDim: state.bondDim, overlap: [x, -y] as const, datasets };
  }

  snapshot(): () => SavedWindow {
    const [state, { added, escaped }] = [this.state.copy(), this];
    return () => ({ state: saveWindow(state), added, escaped });
  }

  async release(): Promise<void> {
    await this.integrator?.environments.release();
    this.integrator = undefined;
  }

  /** Adds sites where the disturbance is so near an edge that the next step could reach it. */
  private async watchEdges(duration: number): Promise<void> {
    const [{ background, window }, { length }] = [this.problem, this.state.chain];
    const { cell } = background;
    const depth = Math.min(length - 1, cell.model.range * Math.ceil(3 + 2 * SPEED * cell.scale * duration));
    const noise = NOISE_PER_WEIGHT * depth * Math.max(background.discardedWeight, this.discarded);
    const more = { left: 0, right: 0 };
    for (const side of SIDES) {
      const weight = this.fromEdge(this.state.copy(), side, new Array<number>(depth).fill(0)).disturbed;
      if (weight < Math.max(window.threshold, noise)) continue;
      if (window.grow && length < MOST_WINDOW_SITES) more[side] = cell.length * Math.ceil((depth + 1) / cell.length);
      else this.escaped = Math.max(this.escaped, weight);
    }
    if (more.left + more.right === 0) return;
    await this.release();
    this.state = background.widened(this.state, more).rootCenteredAt(0, 0);
    this.added = { left: this.added.left + more.left, right: this.added.right + more.right };
  }

  /**
   * The optical potential −i Σ γ_n (1 − P_n), where P_n projects on the states that are the background from the edge up to bond n.
   * Unlike a multiple of the terms of H it leaves the background exactly alone, and damps all else. A particle feels the sum of γ over the bonds
   * further in, which rises as the square of its depth in the layer. Gives the logarithm of the norm that is left.
   */
  private async absorb(duration: number): Promise<number> {
    const [{ cell }, { length }] = [this.problem.background, this.state.chain];
    const layer = Math.max(1, Math.floor(LAYER_SHARE * length));
    const height = (1.5 * ABSORPTION * SPEED * cell.scale * cell.model.width) / layer;
    const exponents = Array.from({ length: layer }, (_, n) => (duration * height * (2 * (layer - n) - 1)) / layer ** 2);
    await this.release();
    const logNorm = SIDES.reduce((sum, side) => sum + this.fromEdge(this.state, side, exponents).logNorm, 0);
    while (this.state.center > 0) this.state.shift("right");
    return logNorm;
  }

  /** Moves the centre in from an edge, and on each bond multiplies what is not the background by exp(−exponent). Gives that part's weight on the last. */
  private fromEdge(state: Mps, side: Side, exponents: readonly number[]): { disturbed: number; logNorm: number } {
    while (side === "left" ? state.center > 0 : state.center < state.chain.length - 1)
      state.shift(side === "left" ? "right" : "left");
    const end = state.chain.end(side);
    let [overlap, disturbed, logNorm] = [diagonalMatrix(end, end, state.complex), 0, 0];
    for (const exponent of exponents) {
      const [local, bra] = [state.open(side, 1), this.problem.background.isometry(state.center, side)];
      const [[root], before] = [local.roots, overlap];
      const basis = spanningBasis(root);
      overlap = BlockMatrix.zeros(bra.matrix.columns, basis.columns, state.complex);
      using(new Transfer(bra, { side, fused: local.superblock.rows, matrix: basis }), (transfer) =>
        transfer.apply(before.data, overlap.data),
      );
      const undisturbed = times(overlap, adjointTimes(basis, root));
      disturbed = 1 - (undisturbed.data.length > 0 ? dot(undisturbed.data, undisturbed.data) : 0);
      if (exponent > 0) {
        const kept = Math.exp(-exponent);
        combine(root.data, [times(basis, adjointTimes(overlap, undisturbed)).data], [1 - kept], kept);
        logNorm += Math.log(normalize(root.data));
      }
      state.advance(local, basis);
    }
    return { disturbed, logNorm };
  }
}
