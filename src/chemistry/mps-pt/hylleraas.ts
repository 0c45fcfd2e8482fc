/** The sweeps that minimise the Hylleraas functional of energy.ts, and their schedule. */
import { combine, dot, timed } from "../../kernel/index.js";
import type { LocalState } from "../../states/network-state.js";
import { Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState } from "../../states/saving.js";
import type { Journal } from "../../runtime/journal.js";
import { identityMpo } from "../../operators/algebra.js";
import { conjugateGradients } from "../../solvers/conjugate-gradients.js";
import { seededRandom } from "../../solvers/random.js";
import { sketch } from "../../algorithms/compress.js";
import type { Storage } from "../../environments/environment-store.js";
import { Environments } from "../../environments/environments.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { type AddNoise, sweep } from "../../algorithms/sweep.js";
import type { SweepRecord } from "../../algorithms/dmrg/types.js";
import { during, type Work } from "../../algorithms/progress.js";
import type { PtSettings } from "../perturbation/types.js";
import type { Partition } from "./partition.js";

type HylleraasPass = Pick<SweepRecord, "sweep" | "bondDim" | "noise" | "residual">;

interface HylleraasSweep extends SweepRecord {
  /** The discarded weights of all bonds together. */
  readonly lostWeight: number;
  /** An upper bound on the lowest eigenvalue of H0 − E0. */
  readonly lowest: number;
}

/** Gives the sweep that follows these, or undefined at the end. */
export type HylleraasPlan = (sweeps: readonly HylleraasSweep[]) => HylleraasPass | undefined;

/** The first-order state, and the sweeps that have led to it. */
interface HylleraasCheckpoint {
  readonly state: SavedState;
  readonly sweeps: readonly HylleraasSweep[];
}

/** The same with the functional's value for the state as it stands after truncation, and ⟨ψ1|ψ1⟩ at its best scale. */
export type FirstOrderState = HylleraasCheckpoint & { readonly energy: number; readonly norm: number };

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

function toleranceAfter({ energy, lostWeight }: HylleraasSweep, { tolerance }: PtSettings): number {
  return Math.max(tolerance / 10, SHARE_OF_TRUNCATION * Math.abs(energy) * lostWeight);
}

/** Whether the last two sweeps had no noise and agree. */
export function isConverged(sweeps: readonly HylleraasSweep[], settings: PtSettings): boolean {
  const ending = sweeps.slice(-2);
  if (ending.length < 2 || ending.some(({ noise }) => noise > 0)) return false;
  return Math.abs(ending[0].energy - ending[1].energy) < toleranceAfter(ending[1], settings);
}

/** The bond dimension doubles under noise up to its limit, and sweeps with no noise finish. Undefined at the end. */
export function nextPass(sweeps: readonly HylleraasSweep[], settings: PtSettings): HylleraasPass | undefined {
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
export async function* firstGuess({ source, reference }: Partition, bondDim: number): AsyncGenerator<void, SavedState> {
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
export async function* minimizeHylleraas(
  partition: Partition,
  start: SavedState,
  plan: HylleraasPlan,
  storage: Storage | undefined,
  journal: Journal,
): Work<FirstOrderState> {
  let draft = (journal.draft() as HylleraasCheckpoint | undefined) ?? { state: start, sweeps: [] };
  journal.keep(() => draft);
  const [state, { reference, projects, shift }] = [restoreState(draft.state), partition];
  const { symmetry, sites } = state.chain;
  const zeroth = new Environments([partition.zeroth], state, state, "double", storage);
  const source = new ProjectedProduct(partition.source, state, reference, storage);
  const overlap = projects ? new ProjectedProduct(identityMpo(symmetry, sites), state, reference) : undefined;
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
    const settings = {
      sites: 2,
      truncation,
      weights: [1],
      caches,
      perturb: pass.noise > 0 ? addNoise : undefined,
    } as const;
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
