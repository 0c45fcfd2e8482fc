/**
 * The energies of MPS perturbation theory (Sharma and Chan, J. Chem. Phys. 141, 111101). For a partition H = H0 + V, and
 * with Q the projector off the reference ψ0, the first-order state ψ1 is the MPS that minimises the Hylleraas functional:
 *
 *   E2 = min ⟨ψ1|H0 − E0|ψ1⟩ + 2 ⟨ψ1|Q V|ψ0⟩,   E3 = ⟨ψ1|V|ψ1⟩.
 */
import { missingWeight, sketch } from "../../algorithms/compress.js";
import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import { expectation } from "../../algorithms/expectation.js";
import {
  extrapolateByWeight,
  meanOfBothWays,
  REVERSE_SWEEPS,
  reverseBondDims,
} from "../../algorithms/extrapolation.js";
import { during, type Work } from "../../algorithms/progress.js";
import { type AddNoise, sweep } from "../../algorithms/sweep.js";
import { sharedEnvironments } from "../../environments/distributed-environments.js";
import type { Storage } from "../../environments/environment-store.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { combine, dot, timed } from "../../kernel/index.js";
import { identityMpo } from "../../operators/algebra.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Journal } from "../../runtime/journal.js";
import { conjugateGradients } from "../../solvers/conjugate-gradients.js";
import { seededRandom } from "../../solvers/random.js";
import { Mps } from "../../states/mps.js";
import type { LocalState } from "../../states/network-state.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState } from "../../states/saving.js";
import {
  byClass,
  CLASS_NAMES,
  type Correction,
  type EnergyContribution,
  NO_CONTRIBUTION,
  type PtSettings,
} from "../perturbation/types.js";
import type { Partition } from "./partition.js";

/** Where the environments may be held. */
interface Resources {
  readonly storage: Storage | undefined;
  readonly communicator?: Communicator | undefined;
}

type HylleraasPass = Pick<SweepRecord, "sweep" | "bondDim" | "noise" | "residual">;

interface HylleraasSweep extends SweepRecord {
  /** The discarded weights of all bonds together. */
  readonly lostWeight: number;
  /** An upper bound on the lowest eigenvalue of H0 − E0. */
  readonly lowest: number;
}

/** Gives the sweep that follows these, or undefined at the end. */
type HylleraasPlan = (sweeps: readonly HylleraasSweep[]) => HylleraasPass | undefined;

/** The first-order state, and the sweeps that have led to it. */
interface HylleraasCheckpoint {
  readonly state: SavedState;
  readonly sweeps: readonly HylleraasSweep[];
}

/** The same with the functional's value for the state as it stands after truncation, and ⟨ψ1|ψ1⟩ at its best scale. */
type FirstOrderState = HylleraasCheckpoint & { readonly energy: number; readonly norm: number };

/** Drops only the states of no weight, which would lie outside the first-order space. */
const LEAST_WEIGHT = 1e-14;
const MOST_PRODUCTS = 100;
const FIRST_BOND_DIM = 100;
const SWEEPS_PER_STAGE = 2;
const MOST_POLISHING_SWEEPS = 30;
/** The noise of a stage, over the weight that the one before it discarded; and its limits. */
const NOISE_FACTOR = 3;
const [LEAST_NOISE, MOST_NOISE] = [1e-8, 1e-4];
/** A sweep that gains less than this share of the truncation error is the last. */
const SHARE_OF_TRUNCATION = 0.1;
/** A class with less of ⟨ψ1|ψ1⟩ is not solved for closely enough to give a denominator. */
const NOTABLE_PART = 1e-5;

export async function* mpsPtEnergy(
  partition: Partition,
  settings: PtSettings,
  resources: Resources,
  journal: Journal,
): Work<Correction> {
  const plan: HylleraasPlan = (sweeps) => nextPass(sweeps, settings);
  const first = yield* journal.once("first order", async function* (inner) {
    const guess = yield* during("making a first guess", firstGuess(partition, plan([])?.bondDim ?? 1));
    return yield* minimizeHylleraas(partition, guess, plan, resources, inner);
  });
  const { energy, norm, sweeps } = first;
  const state = restoreState(first.state);
  const last = sweeps[sweeps.length - 1];
  const total: EnergyContribution = {
    ...NO_CONTRIBUTION,
    energy,
    norm,
    smallestDenominator: Math.min(...sweeps.map(({ lowest }) => lowest)),
    compressionError: Math.abs(energy) * (last.lostWeight + missingWeight(state, last.bondDim)),
    bondDim: state.bondDim,
    converged: isConverged(sweeps, settings),
  };
  const classes = yield* during("dividing the energy by class", divideByClass(partition, state, total, resources));
  const denominators = [total, ...Object.values(classes ?? {})].map((each) => each.smallestDenominator);
  const second = { ...total, smallestDenominator: Math.min(...denominators) };
  const third =
    settings.order === 3
      ? yield* journal.once("third order", () => thirdOrder(partition, state, norm, resources))
      : undefined;
  const extrapolation = settings.extrapolate
    ? yield* extrapolate(partition, first, settings, resources, journal)
    : undefined;
  return { second, history: sweeps, classes, third, extrapolation };
}

/** E3 = ⟨ψ1|V|ψ1⟩ */
async function* thirdOrder(partition: Partition, state: Mps, norm: number, { communicator }: Resources): Work<number> {
  const { mpo, constant } = partition.perturbation();
  return norm * (constant + (yield* during("the third order", expectation(mpo, state, state, communicator))));
}

/** H0 does not mix the classes, so each has its part of ⟨ψ1|V|ψ0⟩. The truncation error is shared out by norm. */
async function* divideByClass(
  partition: Partition,
  whole: Mps,
  total: EnergyContribution,
  { communicator }: Resources,
) {
  const { partIn, source, reference } = partition;
  if (partIn === undefined) return undefined;
  const last = whole.chain.length - 1;
  const [state, ket] = [whole, reference].map((each) => each.rootCenteredAt(0, last));
  const identity = identityMpo(state.chain.symmetry, state.chain.sites);
  const classes = byClass(() => NO_CONTRIBUTION);
  for (const name of CLASS_NAMES) {
    const part = partIn(state, name);
    const weight = yield* expectation(identity, part, state);
    if (weight <= 0) continue;
    const energy = -Math.sqrt(total.norm) * (yield* expectation(source, part, ket, communicator));
    const compressionError = weight * total.compressionError;
    const norm = weight * total.norm;
    // The mean denominator of the class's part of ψ1. An intruder dominates that part, and so its mean.
    const smallestDenominator = norm > NOTABLE_PART ? -energy / norm : Infinity;
    classes[name] = { ...total, energy, norm, smallestDenominator, compressionError };
  }
  return classes;
}

/** Lowers the bond dimension step by step, as DMRG does, and extrapolates the other way. */
async function* extrapolate(
  partition: Partition,
  first: FirstOrderState,
  { tolerance }: PtSettings,
  resources: Resources,
  journal: Journal,
): Work<Correction["extrapolation"]> {
  const { keptDim, residual, bondDim: limit } = first.sweeps[first.sweeps.length - 1];
  const points = [{ bondDim: keptDim, ...meanOfBothWays(first.sweeps) }];
  // Bonds that stayed below their limit have lost nothing.
  if (keptDim < limit) return { energy: first.energy, error: tolerance, fitted: false, points };

  const bondDims = reverseBondDims(limit).slice(1);
  const plan: HylleraasPlan = ({ length }) => {
    const bondDim = bondDims.at(Math.floor(length / REVERSE_SWEEPS));
    return bondDim === undefined ? undefined : { sweep: first.sweeps.length + length + 1, bondDim, noise: 0, residual };
  };
  const { sweeps } = yield* journal.once("reverse", (inner) =>
    minimizeHylleraas(partition, first.state, plan, resources, inner),
  );
  for (const bondDim of bondDims)
    points.push({ bondDim, ...meanOfBothWays(sweeps.filter((each) => each.bondDim === bondDim)) });
  return { ...extrapolateByWeight(points, tolerance), points };
}

function toleranceAfter({ energy, lostWeight }: HylleraasSweep, { tolerance }: PtSettings): number {
  return Math.max(tolerance / 10, SHARE_OF_TRUNCATION * Math.abs(energy) * lostWeight);
}

/** Whether the last two sweeps had no noise and agree. */
function isConverged(sweeps: readonly HylleraasSweep[], settings: PtSettings): boolean {
  const ending = sweeps.slice(-2);
  if (ending.length < 2 || ending.some(({ noise }) => noise > 0)) return false;
  return Math.abs(ending[0].energy - ending[1].energy) < toleranceAfter(ending[1], settings);
}

/** The bond dimension doubles under noise up to its limit, and sweeps with no noise finish. Undefined at the end. */
function nextPass(sweeps: readonly HylleraasSweep[], settings: PtSettings): HylleraasPass | undefined {
  const stages = 1 + Math.max(0, Math.ceil(Math.log2(settings.bondDim / FIRST_BOND_DIM)));
  const stage = Math.floor(sweeps.length / SWEEPS_PER_STAGE);
  if (isConverged(sweeps, settings) || sweeps.length >= stages * SWEEPS_PER_STAGE + MOST_POLISHING_SWEEPS)
    return undefined;
  const last = sweeps.at(-1);
  const noise = Math.max(LEAST_NOISE, Math.min(MOST_NOISE, NOISE_FACTOR * (last?.discardedWeight ?? 1)));
  return {
    sweep: sweeps.length + 1,
    bondDim: Math.ceil(settings.bondDim / 2 ** Math.max(0, stages - 1 - stage)),
    noise: stage < stages ? noise : 0,
    // The error of the functional is the squared residual over a denominator.
    residual: Math.min(3e-3, last ? Math.sqrt(toleranceAfter(last, settings)) / 5 : 1),
  };
}

const save = (state: Mps): SavedState => saveState(state, [...state.chain.sites.keys()]);

/** V ψ0, roughly compressed. */
async function* firstGuess({ source, reference }: Partition, bondDim: number): AsyncGenerator<void, SavedState> {
  const state = Mps.unbuilt(reference.chain);
  const image = new ProjectedProduct(source, state, reference);
  try {
    yield* sketch(state, image, { bondDim, discardedWeight: LEAST_WEIGHT });
    return save(state);
  } finally {
    await image.release();
  }
}

/**
 * Solves (H0 − E0) ψ1 = −Q V ψ0 two sites at a time. The state is −ψ1 with length 1, as every local solution finds its
 * scale anew. It goes on from the journal's draft, if there is one, and otherwise from `start`.
 */
async function* minimizeHylleraas(
  partition: Partition,
  start: SavedState,
  plan: HylleraasPlan,
  { storage, communicator }: Resources,
  journal: Journal,
): Work<FirstOrderState> {
  let draft = (journal.draft() as HylleraasCheckpoint | undefined) ?? { state: start, sweeps: [] };
  journal.keep(() => draft);
  const [state, { reference, projects, shift }] = [restoreState(draft.state), partition];
  const { symmetry, sites } = state.chain;
  const zeroth = sharedEnvironments(partition.zeroth, [state, state], "double", storage, communicator);
  const source = new ProjectedProduct(partition.source, state, reference, storage, communicator);
  const overlap = projects ? new ProjectedProduct(identityMpo(symmetry, sites), state, reference, storage) : undefined;
  const caches = overlap ? [zeroth, source, overlap] : [zeroth, source];

  function solve(local: LocalState, residual: number, mostProducts = MOST_PRODUCTS) {
    const [image, excluded] = [source.within(local), overlap?.within(local)];
    const operator = zeroth.effectiveOperator(local.window, local.superblock);
    const [{ data }] = local.roots;
    const vector = data.slice();
    try {
      const settings = { shift, residual, mostProducts, excluded };
      const solution = timed("linear solves", () => conjugateGradients(operator, image, vector, settings));
      const norm = dot(vector, vector);
      if (norm > 0) combine(data, [vector], [1 / Math.sqrt(norm)], 0);
      return { ...solution, norm };
    } finally {
      operator.release();
    }
  }

  async function* sweepOnce(pass: HylleraasPass): Work<HylleraasSweep> {
    const started = performance.now();
    const addNoise: AddNoise = (density, local, capacity) => {
      const noise = { weight: pass.noise / 2, random: seededRandom(pass.sweep, local.window.site), capacity };
      source.perturb(density, local.window, local.superblock.rows, noise);
      zeroth.perturb(density, local, noise);
    };
    const truncation = { bondDim: pass.bondDim, discardedWeight: LEAST_WEIGHT };
    const perturb = pass.noise > 0 ? addNoise : undefined;
    const settings = { sites: 2, truncation, weights: [1], caches, perturb } as const;
    const statistics = { energy: Infinity, lowest: Infinity, products: 0, discardedWeight: 0, lostWeight: 0 };
    const steps = Math.max(1, sites.length - 1);
    let done = 0;
    for await (const { solution, discardedWeight } of sweep(state, settings, (local) => solve(local, pass.residual))) {
      statistics.energy = Math.min(statistics.energy, solution?.value ?? Infinity);
      statistics.lowest = Math.min(statistics.lowest, solution?.lowest ?? Infinity);
      statistics.products += solution?.products ?? 0;
      statistics.discardedWeight = Math.max(statistics.discardedWeight, discardedWeight);
      statistics.lostWeight += discardedWeight;
      yield { kind: "step", sweep: pass.sweep, done: ++done, steps, energy: statistics.energy };
    }
    const seconds = (performance.now() - started) / 1000;
    return { ...pass, ...statistics, sites: 2, precision: "double", keptDim: state.bondDim, seconds };
  }

  try {
    for (const cache of caches) yield* during("building the environments", cache.build());
    for (let pass; (pass = plan(draft.sweeps));) {
      const record = yield* sweepOnce(pass);
      draft = { state: save(state), sweeps: [...draft.sweeps, record] };
      yield { kind: "sweep", record };
    }
    const local = state.open(state.startingSide, 1);
    for (const cache of caches) await cache.arrange(local.window, 0);
    const { value: energy, norm } = solve(local, 0, 1);
    state.close(local);
    return { energy, norm, state: save(state), sweeps: draft.sweeps };
  } finally {
    for (const cache of caches) await cache.release();
  }
}
