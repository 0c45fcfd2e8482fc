/** What DMRG takes for one entry under a job's `states`, on a molecule or a model. */
import { SCREENING_BOND_DIM, screensIrreps } from "../algorithms/dmrg/lowest-irrep.js";
import { chainIn, molecularHamiltonian } from "../algorithms/dmrg/problem.js";
import { DRIFTING_WEIGHT } from "../algorithms/dmrg/schedule.js";
import { communicatorsFor, mostSegments } from "../algorithms/dmrg/segments.js";
import type { DmrgSettings, Target } from "../algorithms/dmrg/types.js";
import type { ModelCalculation } from "../algorithms/model/index.js";
import { firstTried, screeningSettings } from "../algorithms/model/lowest-sector.js";
import { determinantsFor, EXTRA_ROOTS, needsNoSearch } from "../algorithms/start/guesses.js";
import { closenessOf, fileOrder, keepsFileOrder } from "../algorithms/start/orders.js";
import { unprojected } from "../algorithms/start/projected.js";
import { type Order, searchBondDim, trialBondDim } from "../algorithms/start/trial.js";
import { Integrals } from "../integrals/integrals.js";
import { fiedlerOrder } from "../integrals/ordering/fiedler.js";
import { possibleIrreps } from "../integrals/sectors.js";
import type { HamiltonianMpos } from "../operators/hamiltonian.js";
import { dividedMpo } from "../operators/divided-mpo.js";
import type { SiteHamiltonian } from "../operators/site-hamiltonian.js";
import type { Rank } from "../parallel/division.js";
import { Chain } from "../states/chain.js";
import { typicalBond } from "../states/typical-bond.js";
import { makeSector } from "../symmetry/sector.js";
import { chainResources, countBytes, STATE_COPIES } from "./chain.js";
import { type Cost, type Footprint, largestOf, type Resources, type SweepResources, times, total } from "./cost.js";
import { costOfExtrapolation, costOfRoots, type ProblemSize, searchLengthOf } from "./runs.js";
import { treeResources } from "./tree.js";

export interface EntryResources extends Resources, Pick<SweepResources, "state" | "operator"> {
  readonly sizes: ProblemSize;
}

/** The search holds about twenty states of half its largest bond dimension, and joins or reorders two of the largest. */
const SEARCH_COPIES = 7;
/** A round trip also has the chains of two neighbouring sectors. */
const NEIGHBOURING_CHAINS = 2;
/** Up to so many orbitals, their order changes the estimate too little to be worked out. */
const FEW_ORBITALS = 10;
/** A tree of K orbitals drifts below a bond dimension of about this times K². */
const DRIFTING_PER_PAIR = 0.2;
/** A multiplet stands for about so many states. */
const STATES_PER_MULTIPLET = 3;
/** As a multiple of the usual search: fermions make round trips through three sectors, and spins through one. */
const MODEL_SEARCH_LENGTH = { fermions: 2.1, others: 1.2 };

export function estimateMolecule(
  integrals: Integrals,
  target: Target,
  settings: DmrgSettings,
  ranks = 1,
): EntryResources {
  const { guess, order, tree, symmetry } = settings;
  const { electrons, twiceSpin, irrep } = target;
  const [problem, roots] = [{ integrals, settings, storage: undefined }, target.weights.length];
  const irreps =
    irrep === "lowest" ? possibleIrreps(integrals.irreps, electrons, twiceSpin, symmetry !== "u1") : [irrep];
  const sector = makeSector(electrons, twiceSpin, irreps[0]);
  const distinctIrreps = new Set(integrals.irreps).size;

  // Where the order is still to be chosen, the Fiedler order stands in for it.
  const [natural, keepsOrder] = [fileOrder(problem), keepsFileOrder(problem, sector, roots)];
  const fiedler = (): Order => fiedlerOrder(closenessOf(problem));
  const isOpen = typeof order === "string" && order !== "none" && !keepsOrder && natural.length > FEW_ORBITALS;
  const given =
    guess.kind === "states" && !tree ? guess.states[0].order : typeof order === "string" ? undefined : order;
  const likely = given ?? (isOpen && guess.kind !== "states" ? fiedler() : natural);
  const skipsSearch = (own: DmrgSettings): boolean =>
    (order === "auto" ? keepsOrder : order !== "mutual_information") &&
    needsNoSearch({ ...problem, settings: own }, likely, sector, roots);

  // The search has the H of the run, unless that has a projector.
  const hamiltonians = new Map<string, HamiltonianMpos>();
  const onChain = (sites: Order, own: DmrgSettings, count: number, onRanks = 1): SweepResources => {
    const chain = chainIn({ ...problem, settings: own }, sites, sector);
    const key = [own.symmetry, ...sites].join();
    const hamiltonian = hamiltonians.get(key) ?? molecularHamiltonian({ integrals, settings: own }, sites, chain);
    hamiltonians.set(key, hamiltonian);
    const terms = hamiltonian.termsOf(firstOfSegment(own, chain, onRanks));
    // The integrals have a copy in the sweep's order.
    return chainResources(chain, terms, own, count, onRanks, integrals.orbitals ** 4 * (integrals.restricted ? 1 : 4));
  };
  let run = tree ? treeResources(problem, tree, sector, roots) : onChain(likely, settings, roots, ranks);
  if (!tree && !given && isOpen && order === "auto" && distinctIrreps > 1) {
    // The trials may choose an order that is grouped by irrep. Its blocks are fewer and larger, and the cap must hold then too.
    const grouped = natural.toSorted((a, b) => integrals.irreps[a] - integrals.irreps[b]);
    run = { ...run, ...largestOf(run, onChain(grouped, settings, roots, ranks)), inMemory: run.inMemory };
  }

  const plain = unprojected(problem);
  const chain = chainIn(plain, likely, sector);
  const search = searchResources(chain, roots, plain.settings, (own, count) => onChain(likely, own, count));
  const exactBondDim = chain.exactBondDim(roots);
  const sizes: ProblemSize = {
    orbitals: chain.length,
    roots,
    states: chain.states,
    exactBondDim,
    likelyBondDim: exactBondDim,
    driftingBondDim: Math.min(exactBondDim, DRIFTING_PER_PAIR * chain.length ** 2),
    sweeps: run.sweeps,
    trialSweeps: search.sweeps,
    skipsSearch,
    searchLength: () => searchLengthOf(integrals, target, irreps[0]),
    isInOrder: () => [natural, natural.toReversed()].some((each) => each.join() === fiedler().join()),
  };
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
  const searching = skipsSearch(settings) ? [] : [search.footprint()];
  return { ...run, ...largestOf(run, guessFootprint(chain, roots, distinctIrreps), ...searching), sizes, cost };
}

export function estimateModel(
  model: SiteHamiltonian,
  { target, settings }: ModelCalculation,
  ranks = 1,
): EntryResources {
  const { symmetry, sites, spaces } = model.lattice;
  const { likeliest, sectors } = target;
  const [sector, roots] = [sectors[likeliest], target.weights.length];
  const chain = new Chain(symmetry, sites, sector);
  const onChain = (own: DmrgSettings, count: number, onRanks = 1): SweepResources => {
    const mpo = dividedMpo(model.mpo, firstOfSegment(own, chain, onRanks));
    const real = chainResources(chain, [mpo], own, count, onRanks);
    return model.complex ? inComplexNumbers(real) : real;
  };
  const run = settings.tree
    ? treeResources({ model, settings, storage: undefined }, settings.tree, sector, roots)
    : onChain(settings, roots, ranks);
  const search = searchResources(chain, roots, settings, onChain);
  const hasFermions = spaces.some(({ kind }) => kind.name === "electron" || kind.name === "fermion");
  const exactBondDim = chain.exactBondDim(roots);
  const keptAt = (weight: number): number => Math.min(exactBondDim, Math.sqrt(roots) * groundBondDim(model, weight));
  const sizes: ProblemSize = {
    orbitals: undefined,
    roots,
    states: chain.states,
    exactBondDim,
    likelyBondDim: keptAt(settings.discardedWeight),
    driftingBondDim: keptAt(DRIFTING_WEIGHT),
    sweeps: run.sweeps,
    trialSweeps: search.sweeps,
    skipsSearch: () => false,
    searchLength: () => MODEL_SEARCH_LENGTH[hasFermions ? "fermions" : "others"],
  };
  const screened = [...new Set([...firstTried(target), likeliest - 1, likeliest + 1])].filter((at) => at in sectors);
  const screenings = sectors.length > 1 ? screened.length : 0;
  const cost = (): Cost => {
    const cheap = screeningSettings(settings);
    const lowest = { ...sizes, roots: 1 };
    return total(
      times(screenings, costOfRoots({ ...lowest, sweeps: search.sweeps }, cheap)),
      ...(roots > 1 && screenings > 0 ? [costOfRoots(lowest, settings)] : []),
      costOfRoots(sizes, settings),
      costOfExtrapolation(sizes, settings),
    );
  };
  return { ...run, ...largestOf(run, search.footprint()), sizes, cost };
}

/** Every array is twice as long, and the solver has its operators in single precision too. */
function inComplexNumbers(real: SweepResources): SweepResources {
  const { inMemory, minimum, scratch, longest, kept, state, operator, operands = 0 } = real;
  return {
    inMemory: 2 * inMemory + operands,
    minimum: 2 * minimum,
    scratch: 2 * scratch,
    ...(longest && { longest: { array: 2 * longest.array, buffer: 2 * longest.buffer } }),
    kept: 2 * kept,
    state: 2 * state,
    operator: 2 * operator,
    sweeps: (bondDim, counts) => real.sweeps(bondDim, { ...counts, complex: true }),
  };
}

/** Rank 0, among those that sweep its segment. */
function firstOfSegment({ segments }: DmrgSettings, chain: Chain, ranks: number): Rank {
  return { index: 0, size: communicatorsFor(Math.min(segments, mostSegments(chain.length)), ranks)[0].length };
}

/** The search for a start, which is worked out only if it is asked for. `onChain` estimates sweeps for so many roots. */
function searchResources(
  chain: Chain,
  roots: number,
  settings: DmrgSettings,
  onChain: (settings: DmrgSettings, roots: number) => SweepResources,
): Pick<SweepResources, "sweeps"> & { footprint(): Footprint } {
  const own = { ...settings, bondDim: searchBondDim(roots), segments: 1, excited: "average", refine: false } as const;
  let known: SweepResources | undefined;
  const search = (): SweepResources => (known ??= onChain(own, roots + EXTRA_ROOTS));
  return {
    sweeps: (bondDim, counts) => search().sweeps(bondDim, counts),
    footprint() {
      const { inMemory, minimum, scratch, state } = search();
      const besides = (SEARCH_COPIES - STATE_COPIES) * state + NEIGHBOURING_CHAINS * countBytes(chain);
      return { inMemory: inMemory + besides, minimum: minimum + besides, scratch };
    },
  };
}

/** What a selected CI and its compression to an MPS take, on orbitals of so many irreps. */
function guessFootprint(chain: Chain, roots: number, irreps: number): Footprint {
  const { length: orbitals, states } = chain;
  const { dims, dimension } = typicalBond(chain, orbitals >> 1, trialBondDim(roots));
  const block = dims.reduce((sum, dim) => sum + dim ** 2, 0) / dimension;
  const [count, vectors] = [Math.min(determinantsFor(states, roots, false), 4 * states), roots + EXTRA_ROOTS];
  // Two sets of candidates, each of up to 16 for a determinant, and a fifth of H, with its copies as it grows.
  const selecting = 32 * count * (8 * vectors + 40) + 3 * count ** 2 + Math.min(2 ** 27, (8 * orbitals ** 4) / irreps);
  // Each determinant has a tail on each site, and each tail a column in about two sectors.
  const compressing = count * (100 * orbitals + 2 * 8 * block * (vectors + 8));
  const bytes = Math.max(selecting, compressing);
  return { inMemory: bytes, minimum: bytes, scratch: 0 };
}

/**
 * The states that a critical chain keeps under a discarded weight w: I₀(2 √(b ln 1/w)), with b = (c / 12) ln 2L
 * for a central charge c. That is taken as the bits of a site, and as twice that where terms reach beyond neighbours.
 */
function groundBondDim({ lattice, couplesOnlyNeighbors }: SiteHamiltonian, discardedWeight: number): number {
  const bits = lattice.spaces.reduce((sum, { size }) => sum + Math.log2(size), 0) / lattice.length;
  const charge = bits * (couplesOnlyNeighbors ? 1 : 2);
  const x = 2 * Math.sqrt((charge / 12) * Math.log(2 * lattice.length) * -Math.log(discardedWeight));
  const states = x === Infinity ? x : Math.exp(x) / Math.sqrt(2 * Math.PI * x);
  return states / (lattice.symmetry.name === "su2" ? STATES_PER_MULTIPLET : 1);
}
