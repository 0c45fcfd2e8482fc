import type { Integrals } from "../integrals/integrals.js";
import { fragments } from "../integrals/ordering/fiedler.js";
import { fiedlerOrder } from "../integrals/ordering/index.js";
import { exchangeWeights, naturalOrder } from "../integrals/ordering/weights.js";
import { possibleIrreps } from "../integrals/sectors.js";
import type { Chain } from "../states/chain.js";
import { orbitalChain } from "../states/saving.js";
import { typicalBond } from "../states/typical-bond.js";
import { type Mpo, mpoBondDims } from "../operators/mpo.js";
import { type TypicalStep, typicalSteps } from "./typical-steps.js";
import { MatrixLayout } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import type { Space } from "../tensor/space.js";
import { type Cost, costOfStep, type StepWork, type SweepCosts, times, total } from "./cost.js";
import type { Extent, Resources, Room, SweepResources } from "./resources.js";
import { EXTRA_ROOTS } from "../algorithms/start/guesses.js";
import { guessBytes, searchLengthOf, type Sought, soughtIn, startsComplete } from "./start.js";
import { searchBondDim, trialBondDim } from "../algorithms/start/trial.js";
import { estimateTree } from "./tree.js";
import { mostSegments, communicatorsFor } from "../algorithms/dmrg/connections.js";
import { costOfExtrapolation, costOfRoots, type Sizes } from "./dmrg-cost.js";
import { SCREENING_BOND_DIM, screensIrreps } from "../algorithms/dmrg/lowest-irrep.js";
import { molecularHamiltonian } from "../algorithms/dmrg/problem.js";
import type { DmrgSettings, Target } from "../algorithms/dmrg/types.js";

/** Of one entry under a job's `states`. */
export interface EntryResources extends Resources, Pick<SweepResources, "state" | "operator"> {
  readonly sizes: Sizes;
}

/** The state, and its tensors of a sweep ago, which a checkpoint may hold or the garbage collector has yet to free. */
const STATE_COPIES = 2;
/** The search holds about twenty states of half its largest bond dimension, and joins or reorders two of the largest. */
const SEARCH_COPIES = 7;
/** Rank 0 holds the state that each segment starts from, and the one that it ends with. They share some tensors. */
const SEGMENT_COPIES = 1.5;
/** A projector multiplies the MPO blocks, until they show in the heap. Each takes about 130 bytes; the rest is garbage, as fitted to runs. */
const BYTES_PER_ROTATED_MPO_BLOCK = 500;
/** The projector has environments of its own, and the solver needs more products with it. */
const PROJECTOR_COST = 2.5;
/** In the heap: the spaces and layouts of a tensor, and one count of a chain's states. */
const [BYTES_PER_TENSOR, BYTES_PER_COUNT] = [4000, 60];
/** The sector's own, and those of two neighbours on a round trip. */
const CHAINS_IN_SEARCH = 3;
/** The cost of a step is worked out at this many places, since it changes smoothly along the chain. */
const SAMPLES = 5;

export function estimateResources(
  integrals: Integrals,
  target: Target,
  settings: DmrgSettings,
  ranks = 1,
): EntryResources {
  const { guess, order, tree, symmetry } = settings;
  const roots = target.weights.length;
  const irreps =
    target.irrep === "lowest"
      ? possibleIrreps(integrals.irreps, target.electrons, target.twiceSpin, symmetry !== "u1")
      : [target.irrep];
  const chainOf = (list: readonly number[], name = symmetry): Chain =>
    orbitalChain({
      ...target,
      irrep: irreps[0],
      symmetry: name,
      siteIrreps: list.map((each) => integrals.irreps[each]),
    });
  const walk = (list: readonly number[], own: DmrgSettings, extent: Omit<Extent, "held">): SweepResources => {
    const chain = chainOf(list, own.symmetry);
    const [{ length: size }] = communicatorsFor(Math.min(own.segments, mostSegments(chain.length)), extent.ranks);
    const terms = molecularHamiltonian({ integrals, settings: own }, list, chain).termsOf({ index: 0, size });
    const rotatedBlocks = own.symmetry === "projected" ? terms.flatMap(({ mpoBlocks }) => mpoBlocks.flat()).length : 0;
    const held = integralBytes(integrals) + BYTES_PER_ROTATED_MPO_BLOCK * rotatedBlocks;
    return sweepResources(chain, terms, own, { ...extent, held });
  };
  const natural = naturalOrder(integrals.orbitals);
  // A run that has room for the exact state in the file's order keeps that order.
  const keepsOrder =
    order === "none" || (order === "auto" && startsComplete(soughtIn(chainOf(natural), roots, false), settings));
  const isFree = guess.kind !== "states" && typeof order === "string" && !keepsOrder && natural.length > 2 * SAMPLES;
  const given =
    guess.kind === "states" && !tree ? guess.states[0].order : typeof order === "string" ? undefined : order;
  const likely = given ?? (isFree ? fiedlerOrder(integrals) : natural);
  const distinctIrreps = new Set(integrals.irreps).size;

  let run = tree ? estimateTree(integrals, target, settings, tree) : walk(likely, settings, { roots, ranks });
  if (!tree && isFree && order === "auto" && distinctIrreps > 1) {
    // The trials may choose an order that is grouped by irrep. Its blocks are fewer and larger, and the cap must hold then too.
    const grouped = natural.toSorted((a, b) => integrals.irreps[a] - integrals.irreps[b]);
    run = { ...withRoomFor(run, walk(grouped, settings, { roots, ranks })), inMemory: run.inMemory };
  }
  // The search is never projected, and each rank would make all of it.
  const unprojected = { ...settings, symmetry: symmetry === "su2" ? symmetry : "u1" } as const;
  const chain = chainOf(likely, unprojected.symmetry);
  const sought = {
    ...soughtIn(chain, roots, false),
    mustSearch: (order === "auto" && !keepsOrder) || fragments(exchangeWeights(integrals), likely).length > 1,
    searchLength: () => searchLengthOf(integrals, target, irreps[0]),
    isInOrder: () => [natural, natural.toReversed()].some((each) => each.join() === fiedlerOrder(integrals).join()),
  };
  const search = searchResources(chain, sought, unprojected, (own, extent) => walk(likely, own, extent));
  const { dims, dimension } = typicalBond(chain, chain.length >> 1, trialBondDim(roots));
  const guessing = guessBytes(sought, distinctIrreps, dims.reduce((sum, dim) => sum + dim ** 2, 0) / dimension);
  run = withRoomFor(withRoomFor(run, search), { inMemory: guessing, minimum: guessing, scratch: 0 });

  const sizes = { ...sought, sweeps: run.sweeps, trialSweeps: search.sweeps, likelyBondDim: sought.exactBondDim };
  const cost = (): Cost => {
    const open = guess.kind === "states" || guess.kind === "occupations" ? 1 : irreps.length;
    const whole = total(costOfRoots(sizes, settings), costOfExtrapolation(sizes, settings));
    if (open === 1) return whole;
    // Screening leaves one irrep, as a rule. Without it, the lowest root of each is found in full.
    const isScreened = screensIrreps(settings.bondDim, integrals.orbitals);
    const cheap = isScreened ? { ...settings, bondDim: SCREENING_BOND_DIM, schedule: undefined } : settings;
    const runs = isScreened || roots > 1 ? open : open - 1;
    return total(whole, times(runs, costOfRoots({ ...sizes, roots: 1 }, cheap)));
  };
  return { ...run, sizes, cost };
}

export function withRoomFor<Run extends Room>(run: Run, other: Room): Run {
  const larger = (key: keyof Room): number => Math.max(run[key], other[key]);
  return { ...run, inMemory: larger("inMemory"), minimum: larger("minimum"), scratch: larger("scratch") };
}

/** Of the sweeps of the search for a start. `walk` gives those of the chain under some settings. */
export function searchResources(
  chain: Chain,
  sought: Sought,
  settings: DmrgSettings,
  walk: (settings: DmrgSettings, extent: Omit<Extent, "held">) => SweepResources,
): Room & Pick<SweepResources, "sweeps"> {
  const bondDim = searchBondDim(sought.roots);
  const own = { ...settings, bondDim, segments: 1, excited: "average", refine: false } as const;
  let walked: SweepResources | undefined;
  const search = (): SweepResources => (walked ??= walk(own, { roots: sought.roots + EXTRA_ROOTS, ranks: 1 }));
  const sweeps: SweepCosts = (...asked) => search().sweeps(...asked);
  if (startsComplete(sought, settings)) return { inMemory: 0, minimum: 0, scratch: 0, sweeps };
  const { inMemory, minimum, scratch, state } = search();
  const counts = (CHAINS_IN_SEARCH - 1) * BYTES_PER_COUNT * chain.sectorCount;
  const besides = (SEARCH_COPIES - STATE_COPIES) * state + counts;
  return { inMemory: inMemory + besides, minimum: minimum + besides, scratch, sweeps };
}

/** Takes the steps of a sweep with typical bonds and no numbers. */
export function sweepResources(
  chain: Chain,
  terms: readonly Mpo[],
  settings: DmrgSettings,
  extent: Extent,
): SweepResources {
  // Extra roots have gone by the time that the bonds are at their largest.
  const roots = settings.excited === "average" ? extent.roots : 1;
  const ownRuns = extent.roots > 1 && (settings.excited === "project" || settings.refine) ? extent.roots : 0;
  const segments = Math.min(settings.segments, mostSegments(chain.length));
  const communicators = communicatorsFor(segments, extent.ranks).length;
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
  const copies = STATE_COPIES + 2 * ownRuns + rotations / 2 + (segments > 1 ? SEGMENT_COPIES * segments : 0);
  const fixed =
    copies * state +
    STATE_COPIES * centers +
    BYTES_PER_COUNT * chain.sectorCount +
    coefficientBytes(terms) +
    extent.held;
  const peak = (size: (step: TypicalStep) => number): number => Math.max(0, ...steps.map(size));
  const sweeps = chainCosts(chain, terms);
  return {
    inMemory: fixed + peak((step) => step.stored() / communicators + step.usualWorkspace),
    ...(settings.mpo.kind === "sum" && terms.length > 1 && { byTurns: fixed + peak(({ byTurns }) => byTurns) }),
    minimum: fixed + peak(({ least }) => least),
    scratch: peak((step) => step.stored() + step.largestArray),
    kept: Math.max(1, ownRuns) * state + centers,
    state,
    operator: 8 * bondAt(chain.length >> 1).dims.reduce((sum, dim) => sum + dim ** 2, 0),
    sweeps: (bondDim, effort) => times((rotations > 0 ? PROJECTOR_COST : 1) / communicators, sweeps(bondDim, effort)),
  };
}

function typicalBonds(chain: Chain, bondDim: number): (bond: number) => Space {
  const known: (Space | undefined)[] = [];
  return (bond) => (known[bond] ??= typicalBond(chain, bond, bondDim));
}

/** A short chain has all its steps counted, since they differ most near the ends. */
function chainCosts(chain: Chain, terms: readonly Mpo[]): SweepCosts {
  const windows = chain.length - 1;
  const count = windows < 3 * SAMPLES ? windows : SAMPLES + 2;
  const known = new Map<number, StepWork[]>();
  const stepsAt = (bondDim: number): StepWork[] => {
    const bondAt = typicalBonds(chain, bondDim);
    const stepAt = typicalSteps(terms, chain, bondAt, 1);
    const isWholeLeft = (bond: number): boolean =>
      bond < windows && chain.isComplete(bondAt(bond), bond, "left", bondDim);
    const isWholeRight = (bond: number): boolean => chain.isComplete(bondAt(bond).conjugate(), bond, "right", bondDim);
    return Array.from({ length: count }, (_, i) => {
      const site = Math.floor(((i + 0.5) * windows) / count);
      const isContained = isWholeLeft(site + 1) || (site > 0 && isWholeRight(site) && !isWholeLeft(site));
      const { flops, tasks, renormalizing, decomposing, block } = stepAt("left", site);
      return { flops, tasks, renormalizing, decomposing, block, terms: terms.length, isContained };
    });
  };
  return (bondDim, effort) => {
    const steps = known.get(Math.ceil(bondDim)) ?? stepsAt(Math.ceil(bondDim));
    known.set(Math.ceil(bondDim), steps);
    return total(...steps.map((step) => times(windows / count, costOfStep(step, effort))));
  };
}

/** The first sites of evenly spread two-site windows, with the one at the middle among them. */
function sampledSites(length: number): number[] {
  if (length < 2) return [];
  if (length <= 2 * SAMPLES) return [(length >> 1) - 1];
  return [...new Set(Array.from({ length: SAMPLES }, (_, i) => Math.floor(((i + 1) * (length - 1)) / (SAMPLES + 1))))];
}

/** MPO blocks between two adjoint MPO sectors are never asked for, and they are a quarter of all. */
function coefficientBytes(terms: readonly Mpo[]): number {
  const all = terms.flatMap((mpo) => [...mpo.mpoBlocks, ...(mpo.byPlace?.growing.right ?? [])].flat());
  const mpoBlocks = [...new Map(all.map((mpoBlock) => [mpoBlock.weights, mpoBlock])).values()];
  return (
    0.75 * 8 * mpoBlocks.reduce((sum, { weights, left, right }) => sum + (weights ? left.count * right.count : 0), 0)
  );
}

/** The copy in the sweep's order. */
function integralBytes({ orbitals, restricted }: Integrals): number {
  return orbitals ** 4 * (restricted ? 1 : 4);
}
