/** The memory and the cost of sweeps over a chain. */
import { communicatorsFor, mostSegments } from "../algorithms/dmrg/segments.js";
import type { DmrgSettings } from "../algorithms/dmrg/types.js";
import { EXTRA_ROOTS } from "../algorithms/start/guesses.js";
import { EnlargedBlock } from "../environments/enlarged-block.js";
import { Environment } from "../environments/environment.js";
import { recipesOf } from "../environments/renormalize.js";
import { pagingWindow, type StepCost, stepCost } from "../environments/workspace.js";
import { canMapFiles } from "../kernel/index.js";
import { type Mpo, mpoBondDims } from "../operators/mpo.js";
import { Chain } from "../states/chain.js";
import { bondOf, nextSite } from "../states/mps.js";
import { superblockBetween } from "../states/network-state.js";
import { opposite } from "../states/site-tensor.js";
import { typicalBond } from "../states/typical-bond.js";
import { MatrixLayout } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { Slot } from "../tensor/planning.js";
import type { Space } from "../tensor/space.js";
import type { Side } from "../tensor/topology.js";
import { WeightTable } from "../tensor/weights.js";
import { type StepWork, type SweepCosts, sweepCosts, type SweepResources, times } from "./cost.js";

/** The state, and its tensors of a sweep ago, which a checkpoint may hold or the garbage collector has yet to free. */
export const STATE_COPIES = 2;
/** Rank 0 holds the state that each segment starts from, and the one that it ends with. They share some tensors. */
const SEGMENT_COPIES = 1.5;
/** A step reads two blocks of each overlap, and makes a third. */
const OVERLAPS_IN_A_STEP = 3;
/** A projector multiplies the MPO blocks, until they show in the heap. Each takes about 130 bytes; the rest is garbage, as fitted to runs. */
const BYTES_PER_ROTATED_MPO_BLOCK = 500;
/** The projector has environments of its own, and the solver needs more products with it. */
const PROJECTOR_COST = 2.5;
/** In the heap: the spaces and layouts of a tensor, and one count of a chain's states. */
const [BYTES_PER_TENSOR, BYTES_PER_COUNT] = [4000, 60];
/** The cost of a step is worked out at this many places, since it changes smoothly along the chain. */
const SAMPLES = 5;
/** Two products, and the operator sums before them, for each element of the new operators and state of its sector. */
const RENORMALIZING_COST = 10;
/** An eigenproblem of size n takes as long as this many times n³ flops of a product. */
const DECOMPOSING_COST = 30;
/** Purification takes 7 times as long for the blocks of a molecule, and 12 times for the larger ones of a lattice. */
const POLAR_COST = 10;

/** `allRoots` are sought, together or one by one as the settings say. The MPOs `terms` add up to H. */
export function chainResources(
  chain: Chain,
  terms: readonly Mpo[],
  settings: DmrgSettings,
  allRoots: number,
  ranks = 1,
  otherBytes = 0,
): SweepResources {
  // Extra roots have gone by the time that the bonds are at their largest, except for the guards of a subspace.
  const roots = { average: allRoots, project: 1, riemannian: allRoots + EXTRA_ROOTS }[settings.excited];
  const ownRuns = allRoots > 1 && (settings.excited === "project" || settings.refine) ? allRoots : 0;
  const segments = Math.min(settings.segments, mostSegments(chain.length));
  const communicators = communicatorsFor(segments, ranks).length;
  const bondAt = typicalBonds(chain, settings.bondDim);
  const stepAt = typicalSteps(terms, chain, bondAt, roots);
  const steps = sampledSites(chain.length).map((site) => stepAt("left", site));
  const tensors = chain.sites.map(
    (site, i) => 8 * new MatrixLayout(new FusedSpace(bondAt(i), site).space, bondAt(i + 1)).length,
  );
  const state = tensors.reduce((sum, bytes) => sum + bytes + BYTES_PER_TENSOR, 0);
  const centers = roots * Math.max(...tensors);
  // The environments of a projector have an operator for each rotation, and two of them are as large as a tensor.
  const rotations = settings.symmetry === "projected" ? Math.max(...terms.map((mpo) => mpoBondDims(mpo)[0])) : 0;
  // Those and the overlaps with lower roots go to scratch like the environments of H.
  const overlaps = (ownRuns + rotations / 2) * state;
  // An extra root that stays close is kept until the run has converged.
  const contenders = settings.schedule ? 0 : 1;
  const copies = STATE_COPIES + contenders + ownRuns + (segments > 1 ? SEGMENT_COPIES * segments : 0);
  const fixed =
    copies * state +
    STATE_COPIES * centers +
    otherBytes +
    countBytes(chain) +
    coefficientBytes(terms) +
    (rotations > 0 ? BYTES_PER_ROTATED_MPO_BLOCK * terms.flatMap(({ mpoBlocks }) => mpoBlocks.flat()).length : 0);
  const peak = (size: (step: TypicalStep) => number): number => Math.max(0, ...steps.map(size));
  const sweeps = chainCosts(chain, terms, settings.factorisation === "polar" ? POLAR_COST : 1);
  return {
    inMemory: fixed + overlaps + peak((step) => step.stored() / communicators + step.usualWorkspace),
    operands: peak(({ operands }) => operands),
    ...(settings.mpo.kind === "sum" &&
      terms.length > 1 && { byTurns: fixed + overlaps + peak(({ byTurns }) => byTurns) }),
    minimum: fixed + OVERLAPS_IN_A_STEP * (ownRuns + rotations / 2) * Math.max(...tensors) + peak(({ least }) => least),
    scratch: overlaps + peak((step) => step.stored() + step.largestArray),
    longest: { array: peak(({ vector }) => vector) / 8, buffer: peak(({ largestArray }) => largestArray) / 8 },
    kept: Math.max(1, ownRuns) * state + centers,
    state,
    operator: 8 * bondAt(chain.length >> 1).dims.reduce((sum, dim) => sum + dim ** 2, 0),
    sweeps: (bondDim, counts) => times((rotations > 0 ? PROJECTOR_COST : 1) / communicators, sweeps(bondDim, counts)),
  };
}

/** The heap that a chain's counts of states take. */
export function countBytes(chain: Chain): number {
  return BYTES_PER_COUNT * chain.sectorCount;
}

function typicalBonds(chain: Chain, bondDim: number): (bond: number) => Space {
  const known: (Space | undefined)[] = [];
  return (bond) => (known[bond] ??= typicalBond(chain, bond, bondDim));
}

/** A short chain has all its steps counted, since they differ most near the ends. */
function chainCosts(chain: Chain, terms: readonly Mpo[], perEigenproblem: number): SweepCosts {
  const windows = chain.length - 1;
  const count = windows < 3 * SAMPLES ? windows : SAMPLES + 2;
  const stepsAt = (bondDim: number): StepWork[] => {
    const bondAt = typicalBonds(chain, bondDim);
    const stepAt = typicalSteps(terms, chain, bondAt, 1);
    return Array.from({ length: count }, (_, i) => {
      const site = Math.floor(((i + 0.5) * windows) / count);
      const isContained = isContainedWindow(chain, bondAt, bondDim, site);
      const { flops, tasks, renormalizing, block, ...step } = stepAt("left", site);
      const decomposing = perEigenproblem * step.decomposing;
      return { flops, tasks, renormalizing, decomposing, block, terms: terms.length, isContained };
    });
  };
  return sweepCosts(stepsAt, windows / count);
}

/** Whether a neighbour contains the two-site window that starts on this site, so that a sweep does not solve it. */
export function isContainedWindow(
  chain: Chain,
  bondAt: (bond: number) => Space,
  bondDim: number,
  site: number,
): boolean {
  const isWholeLeft = (bond: number): boolean =>
    bond < chain.length - 1 && chain.isComplete(bondAt(bond), bond, "left", bondDim);
  const isWholeRight = (bond: number): boolean => chain.isComplete(bondAt(bond).conjugate(), bond, "right", bondDim);
  return isWholeLeft(site + 1) || (site > 0 && isWholeRight(site) && !isWholeLeft(site));
}

/** The first sites of evenly spread two-site windows, with the one at the middle among them. */
function sampledSites(length: number): number[] {
  if (length < 2) return [];
  if (length <= 2 * SAMPLES) return [(length >> 1) - 1];
  return [...new Set(Array.from({ length: SAMPLES }, (_, i) => Math.floor(((i + 1) * (length - 1)) / (SAMPLES + 1))))];
}

/** The weights of the MPOs. Blocks between two adjoint MPO sectors are never asked for, and they are a quarter of all. */
function coefficientBytes(terms: readonly Mpo[]): number {
  const all = terms.flatMap((mpo) => mpo.mpoBlocks.flat());
  const mpoBlocks = [...new Map(all.map((mpoBlock) => [mpoBlock.weights, mpoBlock])).values()];
  const count = mpoBlocks.reduce((sum, { weights, left, right }) => sum + (weights ? left.count * right.count : 0), 0);
  return 0.75 * 8 * count;
}

/** One step of a sweep. Its sizes are in bytes. */
export interface TypicalStep extends StepCost {
  /** The bytes of all environments. It is a function since it alone needs every bond. */
  stored(): number;
  /** The bytes of operators that this rank sends to others for the next environment. */
  sentToGrow(): number;
  /** The step's own arrays, with all on disk that can be, and with the terms in memory by turns. */
  readonly least: number;
  /** The bytes of all operators that the solver reads. */
  readonly operands: number;
  readonly byTurns: number;
  /** The flops of making the next environment, and of diagonalising the density matrix. */
  readonly renormalizing: number;
  readonly decomposing: number;
  /** The rows of a usual block of the next environment. */
  readonly block: number;
}

/** Gives the two-site step that has its centre on a site. `bondAt` is in the left block's labels. */
export function typicalSteps(terms: readonly Mpo[], chain: Chain, bondAt: (bond: number) => Space, roots: number) {
  const spaceAt = (bond: number, side: Side): Space => (side === "left" ? bondAt(bond) : bondAt(bond).conjugate());
  const known: Record<Side, (Environment[] | undefined)[]> = { left: [], right: [] };
  const blocks = (side: Side, bond: number): Environment[] =>
    (known[side][bond] ??= terms.map(
      (mpo) => new Environment(side, mpo.bonds[bond], spaceAt(bond, side), spaceAt(bond, side), true),
    ));
  const bytes = (list: Environment[]): number => 8 * list.reduce((sum, { length }) => sum + length, 0);

  return (side: Side, site: number): TypicalStep => {
    const [other, second] = [opposite(side), nextSite(site, side)];
    const [near, inner, far] = [bondOf(site, side), bondOf(site, other), bondOf(second, other)];
    const [behind, next, ahead] = [blocks(side, near), blocks(side, inner), blocks(other, far)];
    const superblock = superblockBetween(chain, { side, site, sites: 2 }, spaceAt(near, side), spaceAt(far, other));
    const shapes = terms.map((mpo, term) => ({
      rows: new EnlargedBlock(mpo, behind[term], Slot.rowOperators, site),
      columns: new EnlargedBlock(mpo, ahead[term], Slot.columnOperators, second),
      nextEnvironment: next[term].length,
    }));
    const cost = stepCost({ superblock, terms: shapes, roots, precision: "double" });
    const active = bytes(behind) + bytes(ahead);
    const others = (): Environment[] =>
      terms[0].bonds.flatMap((_, bond) =>
        bond < Math.min(near, far) ? blocks("left", bond) : bond > Math.max(near, far) ? blocks("right", bond) : [],
      );
    const largest = Math.max(...[...behind, ...ahead].map(({ length }) => 8 * length));
    const paged = cost.workspace.vectors + pagingWindow([...behind, ...ahead]);
    const least = Math.min(active + cost.workspace.all, canMapFiles() ? paged : Infinity);
    const { dims, dimension } = bondAt(inner);
    const usualSector = dims.reduce((sum, dim) => sum + dim ** 2, 0) / dimension;
    return {
      ...cost,
      stored: () => active + bytes(others()),
      sentToGrow: () =>
        shapes.reduce((sum, { rows }, term) => {
          const operatorSums = rows.newSums();
          recipesOf(rows, next[term], operatorSums, new WeightTable());
          return sum + 8 * operatorSums.finish().sent;
        }, 0),
      least,
      operands: active + cost.sums,
      byTurns: Math.min(active + cost.workspace.all, least + 2 * (largest + cost.largestArray)),
      renormalizing: (RENORMALIZING_COST * usualSector * bytes(next)) / 8,
      decomposing: DECOMPOSING_COST * superblock.rows.space.dims.reduce((sum, dim) => sum + dim ** 3, 0),
      block: usualSector,
    };
  };
}
