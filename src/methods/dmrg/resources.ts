import type { Integrals } from "../../chemistry/integrals.js";
import { fiedlerOrder } from "../../chemistry/ordering/index.js";
import { naturalOrder } from "../../chemistry/ordering/weights.js";
import { possibleIrreps } from "../../chemistry/sectors.js";
import type { Chain } from "../../network/chain.js";
import { orbitalChain } from "../../network/saving.js";
import { typicalBond } from "../../network/typical-bond.js";
import type { Mpo } from "../../operators/mpo.js";
import { type TypicalStep, typicalSteps } from "../../sweep/typical-steps.js";
import { MatrixLayout } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { searchBondDim } from "../start/trial.js";
import { estimateTree } from "../tree/resources.js";
import { mostSegments, teamsFor } from "./connections.js";
import { molecularHamiltonian } from "./problem.js";
import type { DmrgSettings, Target } from "./types.js";

/** Of one rank. Sizes are in bytes, of the engine's own arrays. */
export interface Resources {
  /** At the peak, with nothing on disk. */
  readonly inMemory: number;
  /** At the peak, with all on disk that can be. */
  readonly minimum: number;
  readonly scratch: number;
  /** At the peak, with one sub-Hamiltonian in memory at a time, where there are several. */
  readonly byTurns?: number;
  /** Of the whole run. Each task is a small product with a fixed cost. */
  readonly flops: number;
  readonly tasks: number;
}

const PRODUCTS_PER_STEP = 3;
/** With its trials, the automatic schedule has about so many sweeps, and the flops of so many at full size. */
const AUTOMATIC_SWEEPS = 45;
const AUTOMATIC_FULL_SWEEPS = 7;
const EXTRAPOLATION_COST = 1.7;
/** The state, and its tensors of a sweep ago, which a checkpoint may hold or the garbage collector has yet to free. */
const STATE_COPIES = 2;
/** Rank 0 holds the state that each segment starts from, and the one that it ends with. They share some tensors. */
const SEGMENT_COPIES = 1.5;
/** A projector multiplies the links, until they show in the heap. Each takes about 130 bytes; the rest is garbage, as fitted to runs. */
const BYTES_PER_ROTATED_LINK = 500;
/** The cost of a step is worked out at this many places, since it changes smoothly along the chain. */
const SAMPLES = 5;

export function estimateResources(integrals: Integrals, target: Target, settings: DmrgSettings, ranks = 1): Resources {
  const { guess, order, tree } = settings;
  const wanted = target.weights.length;
  /** Counts a start that may be larger than the run. It is never projected, and each rank makes all of it. */
  const withStart = (run: Resources, list: readonly number[], bondDim: number): Resources => {
    const symmetry = settings.symmetry === "su2" ? "su2" : "u1";
    const start = walkThroughSweep(integrals, list, target, { ...settings, symmetry, bondDim, segments: 1 }, 1);
    return withRoomFor(run, start);
  };
  if (tree) {
    const run = estimateTree(integrals, target, settings, tree);
    return guess.kind === "states" ? run : withStart(run, fiedlerOrder(integrals), searchBondDim(wanted));
  }
  const walk = (list: readonly number[]): Resources => {
    const run = walkThroughSweep(integrals, list, target, settings, ranks);
    return settings.bondDim < searchBondDim(wanted) ? withStart(run, list, searchBondDim(wanted)) : run;
  };
  if (guess.kind === "states") return walk(guess.states[0].order);
  if (typeof order !== "string") return walk(order);
  if (order === "none" || integrals.orbitals <= 2 * SAMPLES) return walk(naturalOrder(integrals.orbitals));
  const likely = walk(fiedlerOrder(integrals));
  if (order !== "auto" || new Set(integrals.irreps).size === 1) return likely;
  // The trials may choose an order that is grouped by irrep. Its blocks are fewer and larger, and the cap must hold then too.
  const { minimum, scratch } = walk(
    naturalOrder(integrals.orbitals).sort((a, b) => integrals.irreps[a] - integrals.irreps[b]),
  );
  return { ...likely, minimum: Math.max(minimum, likely.minimum), scratch: Math.max(scratch, likely.scratch) };
}

export function withRoomFor(run: Resources, start: Resources): Resources {
  const larger = (key: "inMemory" | "minimum" | "scratch"): number => Math.max(run[key], start[key]);
  return { ...run, inMemory: larger("inMemory"), minimum: larger("minimum"), scratch: larger("scratch") };
}

function walkThroughSweep(
  integrals: Integrals,
  order: readonly number[],
  target: Target,
  settings: DmrgSettings,
  ranks: number,
): Resources {
  const { symmetry } = settings;
  const irreps =
    target.irrep === "lowest"
      ? possibleIrreps(integrals.irreps, target.electrons, target.twiceSpin, symmetry !== "u1")
      : [target.irrep];
  const siteIrreps = order.map((orbital) => integrals.irreps[orbital]);
  const chain = orbitalChain({ ...target, irrep: irreps[0], symmetry, siteIrreps });
  const [{ length: size }] = teamsFor(Math.min(settings.segments, mostSegments(chain.length)), ranks);
  const terms = molecularHamiltonian({ integrals, settings }, order, chain).termsOf({ index: 0, size });
  const rotatedLinks = symmetry === "projected" ? terms.flatMap(({ links }) => links.flat()).length : 0;
  const held = integralBytes(integrals) + BYTES_PER_ROTATED_LINK * rotatedLinks;
  const extent = { roots: target.weights.length, sectors: irreps.length, ranks, held };
  return sweepResources(chain, terms, settings, extent);
}

export interface Extent {
  readonly roots: number;
  /** Among which the lowest is sought. */
  readonly sectors: number;
  readonly ranks: number;
  /** Bytes beside the sweeps' own. */
  readonly held: number;
}

/** Takes the steps of a sweep with typical bonds and no numbers. */
export function sweepResources(chain: Chain, terms: readonly Mpo[], settings: DmrgSettings, extent: Extent): Resources {
  const { bondDim, schedule } = settings;
  // Rivals have gone by the time that the bonds are at their largest.
  const roots = settings.excited === "average" ? extent.roots : 1;
  const ownRuns = extent.roots > 1 && (settings.excited === "project" || settings.refine) ? extent.roots : 0;
  const segments = Math.min(settings.segments, mostSegments(chain.length));
  const teams = teamsFor(segments, extent.ranks);
  const bonds = terms[0].bonds.map((_, bond) => typicalBond(chain, bond, bondDim));
  const stepAt = typicalSteps(terms, chain, bonds, roots);
  const steps = sampledSites(chain.length).map((site) => stepAt("left", site));
  const stateBytes = chain.sites.reduce(
    (sum, site, i) => sum + 8 * new MatrixLayout(new FusedSpace(bonds[i], site).space, bonds[i + 1]).length,
    0,
  );
  const copies = STATE_COPIES + 2 * ownRuns + (segments > 1 ? SEGMENT_COPIES * segments : 0);
  const fixed = copies * stateBytes + coefficientBytes(terms) + extent.held;
  const peak = (size: (step: TypicalStep) => number): number => Math.max(0, ...steps.map(size));
  const runs =
    (Math.max(ownRuns, roots) + (settings.refine ? ownRuns : 0)) * (settings.extrapolate ? EXTRAPOLATION_COST : 1);
  // Screening rules out most irreps.
  const products = (PRODUCTS_PER_STEP * runs * chain.length * Math.sqrt(extent.sectors)) / (steps.length + 1);
  const perSweep = (key: "flops" | "tasks"): number =>
    (products * steps.reduce((sum, step) => sum + step[key], 0)) / teams.length;
  const sweeps = (power: number): number | undefined =>
    schedule?.reduce((sum, stage) => sum + stage.sweeps * (stage.bondDim / bondDim) ** power, 0);
  return {
    inMemory: fixed + peak(({ stored, usualWorkspace }) => stored / teams.length + usualWorkspace),
    ...(settings.mpo.kind === "sum" && terms.length > 1 && { byTurns: fixed + peak(({ byTurns }) => byTurns) }),
    minimum: fixed + peak(({ least }) => least),
    scratch: peak(({ stored, largestArray }) => stored + largestArray),
    flops: perSweep("flops") * (sweeps(3) ?? AUTOMATIC_FULL_SWEEPS),
    tasks: perSweep("tasks") * (sweeps(0) ?? AUTOMATIC_SWEEPS),
  };
}

/** The first sites of evenly spread two-site windows, with the one at the middle among them. */
function sampledSites(length: number): number[] {
  if (length < 2) return [];
  if (length <= 2 * SAMPLES) return [(length >> 1) - 1];
  return [...new Set(Array.from({ length: SAMPLES }, (_, i) => Math.floor(((i + 1) * (length - 1)) / (SAMPLES + 1))))];
}

/** Links between two adjoint families are never asked for, and they are a quarter of all. */
function coefficientBytes(terms: readonly Mpo[]): number {
  const all = terms.flatMap((mpo) => [...mpo.links, ...(mpo.byPlace?.growing.right ?? [])].flat());
  const links = [...new Map(all.map((link) => [link.weights, link])).values()];
  return 0.75 * 8 * links.reduce((sum, { weights, left, right }) => sum + (weights ? left.count * right.count : 0), 0);
}

/** The copy in the sweep's order. */
function integralBytes({ orbitals, restricted }: Integrals): number {
  return orbitals ** 4 * (restricted ? 1 : 4);
}
