/**
 * The density-matrix perturbation ρ += a Σ_w (L_w ψ)(L_w ψ)ᵀ (White, Phys. Rev. B 72, 180403). It brings in the
 * states that H leads to, also in sectors that are empty. A random sum g·L of an MPO sector has the same expected effect
 * as all its operators, at the cost of one.
 */
import { allocateAs, combine, copy, dot, release, timed } from "../kernel/index.js";
import { Communicator } from "../parallel/communicator.js";
import { fillRandom, type Random } from "../solvers/random.js";
import type { LocalState } from "../states/network-state.js";
import type { BlockMatrix } from "../tensor/block-matrix.js";
import type { FusedSpace } from "../tensor/fused-space.js";
import { planImageDensity, type Probe } from "../tensor/images.js";
import type { Sums } from "../tensor/operator-sums.js";
import { buffersOf, LazyPlan } from "../tensor/planning.js";
import type { Capacity } from "../tensor/truncation.js";
import { offsetsOfParts, rowMajor } from "../tensor/weights.js";
import { assemble, type Branch, type EnlargedBlock, type Part } from "./enlarged-block.js";
import { inPrecision } from "./renormalize.js";

export interface Noise {
  /** The trace that is added. It does not depend on the discarded weight, so it acts when nothing is discarded. */
  readonly weight: number;
  readonly random: Random;
  readonly capacity: Capacity;
}

/** For the density matrix of a bra that is another state than the ket. */
export interface OtherBra {
  readonly rows: FusedSpace;
  /** By MPO sector and channel: the size of its operator on the other block. */
  readonly sizes: readonly Float64Array[];
  /** How many random sums stand for an MPO sector. */
  readonly draws: number;
}

/**
 * Most blocks of ψ together hold less than this share of its weight, and would add as little of the noise. Leaving them out
 * spares most of its tasks.
 */
const LIGHT_BLOCKS = 1e-3;

/** Ranks that divide the block call it together, with the same random numbers. The first of them adds the noise of all. */
export function addNoise(
  density: BlockMatrix,
  block: EnlargedBlock,
  local: LocalState,
  noise: Noise,
  otherBra?: OtherBra,
): void {
  const rowOperators = block.environment.numbers;
  const { precision } = rowOperators;
  const operatorSums = block.newSums();
  const ranks = block.mpoSectors.at(0)?.division?.rank;
  const probes = timed("plan", () => randomProbes(block, operatorSums, noise, otherBra));
  const mixed = operatorSums.run(precision, { rowOperators });
  const { rows, layout } = local.superblock;
  const fused = { bra: otherBra?.rows ?? rows, ket: rows };
  const used = heavyBlocks(local.roots, otherBra ? 0 : LIGHT_BLOCKS);
  const write = (): void =>
    planImageDensity(probes, fused, layout, density.layout, (sector) => noise.capacity(sector) > 0, used);

  timed("noise", () => {
    const result = allocateAs(precision, density.data.length).fill(0);
    const images = result instanceof Float64Array ? result : new Float64Array(result.length);
    const plan = new LazyPlan(write, density.complex);
    for (const root of local.roots) {
      plan.run(buffersOf({ result, ket: inPrecision(precision, root.data), rowOperators, mixed }));
      if (images !== result) copy(images, result);
      if (ranks instanceof Communicator) ranks.sum(images);
      const [trace, weight] = [traceOf(density, images), (noise.weight * (ranks?.size ?? 1)) / local.roots.length];
      if (trace > 0 && !ranks?.index) combine(density.data, [images], [weight / trace], 1);
    }
    plan.release();
    release(result);
  });
  mixed.release();
}

/** By row sector: whether some root has more there than in its lightest blocks, which hold at most `share` of its weight. */
function heavyBlocks(roots: readonly BlockMatrix[], share: number): boolean[] {
  const heavy = new Array<boolean>(roots[0].rows.size).fill(false);
  for (const root of roots) {
    const weights = heavy.map((_, row) => squaredNorm(root.wholeBlock(row)));
    let spare = share * weights.reduce((sum, weight) => sum + weight);
    for (const row of [...weights.keys()].sort((a, b) => weights[a] - weights[b])) {
      spare -= weights[row];
      heavy[row] ||= spare < 0;
    }
  }
  return heavy;
}

const squaredNorm = (block: Float64Array): number => (block.length === 0 ? 0 : dot(block, block));

function traceOf({ layout, rows }: BlockMatrix, data: Float64Array): number {
  let trace = 0;
  rows.dims.forEach((dim, sector) => {
    for (let i = 0; i < dim; i++) trace += data[layout.offsets[sector] + i * (dim + 1)];
  });
  return trace;
}

function randomProbes(
  block: EnlargedBlock,
  operatorSums: Sums,
  { random }: Noise,
  otherBra: OtherBra | undefined,
): Probe[] {
  let turn = 0;
  const probes = block.independentSectors().flatMap(({ mpoSector, plusAdjoint }) => {
    const { count, local, division } = block.mpoSectors[mpoSector];
    const sizes = otherBra?.sizes[mpoSector];
    if (sizes ? sizes.every((size) => size === 0) : local) return [];
    const branches = block.branches(mpoSector);
    const draws = Math.min(count, otherBra?.draws ?? 1);
    return Array.from({ length: draws }, () => {
      const factors = fillRandom(new Float64Array(count), random);
      sizes?.forEach(
        (size, w) => (factors[w] = (Math.sign(factors[w]) * (1 + Math.abs(factors[w])) * size) / Math.sqrt(draws)),
      );
      const parts = branches.map((branch) => summedPart(branch, factors));
      const inTurn = division && { ...division, owners: Int32Array.of(turn++ % division.rank.size) };
      return { operator: assemble(parts, block.chargeOf(mpoSector), 1, operatorSums, inTurn), plusAdjoint };
    });
  });
  return probes.filter(({ operator }) => operator.count > 0);
}

/** Σ_w factors[w] × (the branch's share in operator w) */
function summedPart({ source, site, weights, first, count }: Branch, factors: Float64Array): Part {
  if (weights === undefined) return { source, site, weights: rowMajor(factors.slice(first, first + count), 1, count) };
  const { data, columns, rowStride, columnStride, complex } = weights;
  const sums = new Float64Array((complex ? 2 : 1) * columns);
  offsetsOfParts(weights).forEach((offset, part) => {
    for (let w = 0; w < count; w++) {
      for (let u = 0; u < columns; u++)
        sums[part * columns + u] += factors[first + w] * data[offset + w * rowStride + u * columnStride];
    }
  });
  return { source, site, weights: rowMajor(sums, 1, columns, complex) };
}
