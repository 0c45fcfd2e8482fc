/** Fits an MPO times an MPS by an MPS of limited bond dimension. */
import { type Image, ProjectedProduct, ProjectedSum } from "../environments/projected-product.js";
import { combine, dot } from "../kernel/index.js";
import { identityMpo } from "../operators/algebra.js";
import type { Mpo } from "../operators/mpo.js";
import { seededRandom } from "../solvers/random.js";
import type { Chain } from "../states/chain.js";
import { Mps } from "../states/mps.js";
import type { LocalState } from "../states/network-state.js";
import { BlockMatrix } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { leadingBasis, type Truncation } from "../tensor/truncation.js";
import { type AddNoise, sweep } from "./sweep.js";

/** O|ket⟩ ≈ amplitude × |state⟩ */
export interface Compressed {
  readonly state: Mps;
  readonly amplitude: number;
  /** An estimate of the share of the squared norm that is missing. */
  readonly lostWeight: number;
  /** That of the last sweep. */
  readonly truncation: Truncation;
}

export interface CompressionLimits {
  readonly bondDim: number;
  /** The squared norm that may be lost to keep the bonds smaller than that. */
  readonly allowed: number;
}

/** Bounds on the weight that a bond may discard while it has room. */
const [LEAST_DISCARDED, MOST_DISCARDED] = [1e-13, 1e-6];
const SKETCH_DISCARDED = 1e-8;
const FIRST_NOISE = 1e-5;
const MOST_SWEEPS = 12;
/** `missingWeight` counts the states of a bond beyond this share as its weakest. */
const STRONG_SHARE = 0.7;
/** No spectrum stays flat for ever, so the series of `missingWeight` has at most this ratio. */
const SLOWEST_FALL = 0.9;

/** Minimises ‖φ − O ψ‖ two sites at a time. `chain` has the sector of the result. */
export function compress(
  mpo: Mpo,
  ket: Mps,
  chain: Chain,
  limits: CompressionLimits,
): AsyncGenerator<unknown, Compressed> {
  const state = Mps.unbuilt(chain);
  return fitTo(new ProjectedProduct(mpo, state, ket), state, limits);
}

/** The same for Σ factor |ket⟩, over states of one chain. */
export function compressSum(
  kets: readonly Mps[],
  factors: readonly number[],
  limits: CompressionLimits,
): AsyncGenerator<unknown, Compressed> {
  const [{ chain }] = kets;
  const [state, unit] = [Mps.unbuilt(chain), identityMpo(chain.symmetry, chain.sites)];
  const terms = kets.map((ket) => new ProjectedProduct(unit, state, ket));
  return fitTo(new ProjectedSum(terms, factors), state, limits);
}

/** Builds the state, and releases the image. */
async function* fitTo(
  image: Image,
  state: Mps,
  { bondDim, allowed }: CompressionLimits,
): AsyncGenerator<unknown, Compressed> {
  const { chain } = state;
  try {
    let truncation = { bondDim, discardedWeight: SKETCH_DISCARDED };
    let [best, lostWeight] = [yield* sketch(state, image, truncation), 0];
    for (let pass = 0; pass < MOST_SWEEPS; pass++) {
      const before = best;
      const share = best > 0 ? allowed / best / chain.length : 0;
      truncation = { bondDim, discardedWeight: Math.max(LEAST_DISCARDED, Math.min(MOST_DISCARDED, share)) };
      const perturb: AddNoise = (density, { window, superblock }, capacity) => {
        const noise = { weight: FIRST_NOISE, random: seededRandom(pass, window.site), capacity };
        image.perturb(density, window, superblock.rows, noise);
      };
      const settings = { sites: 2, truncation, weights: [1], caches: [image], ...(pass === 0 && { perturb }) } as const;
      lostWeight = 0;
      for await (const step of sweep(state, settings, (local) => fit(image, local))) {
        best = Math.max(best, step.solution ?? 0);
        lostWeight += step.discardedWeight;
        yield;
      }
      if (pass > 0 && best - before <= best * Math.max(lostWeight, truncation.discardedWeight, 1e-13)) break;
    }
    const local = state.open(state.startingSide, 1);
    const amplitude = Math.sqrt(fit(image, local));
    state.close(local);
    return { state, amplitude, lostWeight: lostWeight + missingWeight(state, bondDim), truncation };
  } finally {
    await image.release();
  }
}

/**
 * Builds a first fit from left to right. Each bond keeps the leading states that the operator's channels make of the
 * ket, so it needs no guess, which might be orthogonal to the result. Gives the squared norm that it has caught.
 * Each channel brings states of its own, so to lose none a sector must keep a `surplus` factor more than the result can use.
 */
export function* sketch(state: Mps, image: Image, truncation: Truncation, surplus = 1): Generator<void, number> {
  const { chain } = state;
  let fused = new FusedSpace(chain.end("left"), chain.sites[0]);
  for (let site = 0; site < chain.length - 1; site++) {
    const window = { side: "left", site, sites: 1 } as const;
    const density = BlockMatrix.zeros(fused.space, fused.space, image.complex);
    const capacity = chain.capacity(site + 1, "left", surplus);
    image.perturb(density, window, fused, { weight: 1, random: seededRandom(site), capacity });
    const matrix = leadingBasis(density, truncation, capacity);
    state.append({ side: "left", fused, matrix });
    image.advance(window);
    fused = new FusedSpace(matrix.columns, chain.sites[site + 1]);
    yield;
  }
  const center = BlockMatrix.zeros(fused.space, chain.end("right").conjugate(), image.complex);
  state.roots = [{ side: "left", fused, matrix: center }];
  const local = state.open("left", 1);
  const square = fit(image, local);
  state.close(local);
  return square;
}

/** The normalised sketch alone, which is nearly exact for an operator of few channels. Undefined if the product vanishes. */
export async function* sketched(
  mpo: Mpo,
  ket: Mps,
  chain: Chain,
  bondDim: number,
): AsyncGenerator<unknown, Mps | undefined> {
  const state = Mps.unbuilt(chain);
  const image = new ProjectedProduct(mpo, state, ket);
  try {
    const square = yield* sketch(state, image, { bondDim, discardedWeight: LEAST_DISCARDED }, bondDim);
    return square > 0 ? state : undefined;
  } finally {
    await image.release();
  }
}

/**
 * What bonds that are at their limit lack, beyond what a two-site window sees and so discards. Weights fall off as a power of
 * their rank, so bands of states that grow by one factor have weights in a geometric series, and the last two bands give its ratio.
 * With the usual third or fourth power, the last band weighs about as much as all that would follow it.
 */
export function missingWeight(whole: Mps, bondDim: number): number {
  if (whole.bondDim < bondDim) return 0;
  const [last, lastTwo] = [1, 2].map((bands) => weightBeyond(whole, bondDim, STRONG_SHARE ** bands));
  const ratio = Math.min(SLOWEST_FALL, lastTwo > last ? last / (lastTwo - last) : 1);
  return last * Math.max(1, ratio / (1 - ratio));
}

/** The weight that a state loses if its full bonds keep only this share of their states. */
function weightBeyond(whole: Mps, bondDim: number, share: number): number {
  const state = whole.rootCenteredAt(0, 0);
  const truncation = { bondDim: Math.max(1, Math.floor(share * bondDim)), discardedWeight: 0 };
  let weight = 0;
  for (let bond = 1; bond < state.chain.length; bond++) {
    const local = state.open("left", 1);
    if (local.superblock.layout.columns.dimension < bondDim) state.shift("left");
    else weight += state.split(local, truncation)[0];
  }
  return weight;
}

/** Overwrites the wavefunction with the normalised projection, and gives the projection's squared norm. */
function fit(image: Image, local: LocalState): number {
  const projection = image.within(local);
  const square = dot(projection, projection);
  if (square > 0) combine(local.roots[0].data, [projection], [1 / Math.sqrt(square)], 0);
  return square;
}
