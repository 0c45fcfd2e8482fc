/** One bond dimension of the search for an infinite ground state: infinite DMRG chooses the bonds, and VUMPS converges on them. */
import { energyOf, UniformEnvironments } from "../../environments/infinite/fixed-points.js";
import type { UnitCell } from "../../operators/lattice/periodic.js";
import type { Journal } from "../../runtime/journal.js";
import { type Random, seededRandom } from "../../solvers/random.js";
import { restoreUniform, saveUniform } from "../../states/infinite/saving.js";
import { schmidtValues } from "../../states/infinite/schmidt.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import type { SavedState } from "../../states/saved-state.js";
import type { Truncation } from "../../tensor/truncation.js";
import type { SweepRecord } from "../dmrg/types.js";
import { entropyOf } from "../observables/entropies.js";
import { fromTimeToTime, type Work } from "../progress.js";
import { canonical, LEAST_SCHMIDT_VALUE } from "./canonical.js";
import { InfiniteDmrg } from "./idmrg.js";
import { nextOf, twoSiteVariance, vumps } from "./vumps.js";

export interface StagePlan extends Truncation {
  /** A trial only tells states apart, and a rough stage only leads to the next. */
  readonly kind: "trial" | "rough" | "final";
  /** On the energy. Undefined: the gradient is measured against the truncation error. */
  readonly tolerance: number | undefined;
  readonly seed: number;
  /** The discarded weight of the stage before, and how many sweeps there have been. */
  readonly lastDiscarded: number | undefined;
  readonly sweepsBefore: number;
}

/** Energies are for each site. */
export interface StageResult {
  readonly state: SavedState;
  readonly limit: number;
  readonly bondDim: number;
  readonly energy: number;
  readonly variance: number;
  readonly discardedWeight: number;
  readonly entropy: number;
  /** What the energy has gained in the last third of VUMPS, and so about what it would still gain. */
  readonly drift: number;
  readonly converged: boolean;
  readonly history: readonly SweepRecord[];
}

interface StageDraft {
  readonly state: SavedState;
  readonly history: readonly SweepRecord[];
}

/**
 * VUMPS ends where the gradient is this share of the root of the two-site variance. The error that it leaves in the energy is then
 * about its square, times the slowness of the slowest mode, as a share of the truncation error.
 */
const GRADIENT_SHARE = { trial: 0.1, rough: 0.05, final: 0.003 };
const MOST_ITERATIONS = { trial: 8, rough: 30, final: 400 };
/**
 * It also ends at a rough gradient, once the energy gains less in two look-backs than this share of the two-site variance, in units of
 * the strongest term. After all its iterations, it has converged if their last third has gained less than the second share.
 */
const [SETTLED_SHARE, STILL_SHARE] = [3e-4, 0.01];
/** In units of the strongest term: a smaller gradient is rounding error, and a smaller change of the energy counts for nothing. */
const [LEAST_GRADIENT, LEAST_DRIFT] = [1e-11, 1e-11];
/** A tolerance is on what so many iterations gain together. The variance is measured anew after as many. */
const LOOK_BACK = 4;
/** Each sweep of infinite DMRG adds a cell or two, while VUMPS sees the whole chain. So it takes over once the bonds are chosen. */
const [LEAST_SWEEPS, MOST_SWEEPS] = [3, 10];
/** A window sees terms that reach beyond it only through states that noise brings in. */
const [NOISY_SWEEPS, FIRST_NOISE] = [2, 1e-3];
/** The log gets a line, and the checkpoint a new state, no more often than this. */
const REPORT_MS = 1000;

/** Without `grows`, the bonds stay as they are. */
export async function* runStage(
  cell: UnitCell,
  start: UniformMps,
  plan: StagePlan,
  journal: Journal,
  grows = true,
): Work<StageResult> {
  const draft = journal.draft() as StageDraft | undefined;
  const history = [...(draft?.history ?? [])];
  const random = seededRandom(plan.seed, plan.bondDim, history.length);
  let since = performance.now();
  let reported = since;
  /** Notes a sweep or an iteration that has led to a state. */
  function* note(state: () => UniformMps, fields: Omit<SweepRecord, "sweep" | "bondDim" | "precision" | "seconds">) {
    const [sweep, now] = [plan.sweepsBefore + history.length + 1, performance.now()];
    history.push({ sweep, bondDim: plan.bondDim, precision: "double", seconds: (now - since) / 1000, ...fields });
    journal.keep((): StageDraft => ({ state: saveUniform(state(), cell), history: [...history] }));
    since = now;
    if (now < reported + REPORT_MS) return;
    reported = now;
    yield { kind: "sweep", record: history[history.length - 1] } as const;
  }
  const paced = <Result>(work: Generator<unknown, Result>): Work<Result> =>
    fromTimeToTime(work, () => {
      const [sweep, energy] = [plan.sweepsBefore + history.length + 1, history.at(-1)?.energy ?? 0];
      return { kind: "step", sweep, done: 0, steps: 1, energy };
    });

  let state = draft ? restoreUniform(draft.state) : start;
  if (grows && history.every(({ sites }) => sites === 2)) {
    const growth = new InfiniteDmrg(new UniformEnvironments(cell, draft ? canonical(state) : state, 1e-8));
    for (
      let before = 0;
      history.length < LEAST_SWEEPS || (history.length < MOST_SWEEPS && growth.bondDim > 1.1 * before);
    ) {
      before = growth.bondDim;
      const pass = passOf(cell, plan, history, random);
      const products = yield* paced(summed(growth.sweep(history.length % 2 === 0 ? "left" : "right", pass)));
      const { energy, discardedWeight, bondDim: keptDim } = growth;
      const { noise, residual } = pass;
      yield* note(() => growth.closed(), { energy, discardedWeight, keptDim, noise, residual, sites: 2, products });
    }
    state = growth.closed();
  }

  const [{ kind, tolerance }, { scale }, discardedWeight] = [plan, cell, history.at(-1)?.discardedWeight ?? 0];
  const energies = history.filter(({ sites }) => sites === 1).map(({ energy }) => energy);
  const gainedIn = (count: number): number =>
    Math.abs(energies[energies.length - 1] - (energies.at(-1 - count) ?? Infinity));
  const isDoneAt = (gradient: number, variance: number): boolean => {
    if (gradient <= LEAST_GRADIENT * scale || gainedIn(LOOK_BACK) < (tolerance ?? 0)) return true;
    if (kind === "final" && tolerance !== undefined) return false;
    const small = (SETTLED_SHARE * variance) / scale;
    const isSettled = small > LEAST_DRIFT * scale && gainedIn(2 * LOOK_BACK) < small;
    return gradient <= GRADIENT_SHARE[isSettled && kind === "final" ? "rough" : kind] * Math.sqrt(variance);
  };
  const iterations = vumps(cell, state, random);
  for (let variance: number | undefined; ;) {
    const { environments, gradient, products } = yield* paced(nextOf(iterations));
    const [{ energy }, reached] = [environments, environments.state];
    energies.push(energy);
    const fields = { energy, discardedWeight, keptDim: reached.bondDim, noise: 0, residual: gradient, products };
    yield* note(() => reached, { ...fields, sites: 1 });
    const isLast = energies.length >= MOST_ITERATIONS[kind];
    if (variance === undefined || energies.length % (2 * LOOK_BACK) === 0 || isLast || isDoneAt(gradient, variance))
      variance = twoSiteVariance(environments);
    const isDone = isDoneAt(gradient, variance);
    if (!isDone && !isLast) continue;
    state = canonical(reached, Math.max(LEAST_SCHMIDT_VALUE, 0.1 * Math.sqrt(plan.discardedWeight)));
    const drift = energies.length > 1 ? gainedIn(Math.ceil((energies.length - 1) / 3)) : 0;
    const isStill =
      Math.max(drift, gradient ** 2 / scale) < (tolerance ?? (STILL_SHARE * variance) / scale + LEAST_DRIFT * scale);
    if (reported !== since) yield { kind: "sweep", record: history[history.length - 1] };
    const sizes = { limit: plan.bondDim, bondDim: state.bondDim, variance, discardedWeight, drift };
    const measured = { energy: energyOf(cell, state), entropy: meanEntropy(cell, state) };
    return { state: saveUniform(state, cell), ...sizes, ...measured, converged: isDone || isStill, history };
  }
}

/** The solver is as tight as the weight that the sweep will discard warrants. */
function passOf({ model, scale }: UnitCell, plan: StagePlan, history: readonly SweepRecord[], random: Random) {
  const before = plan.lastDiscarded ?? FIRST_NOISE;
  const last = history.at(-1);
  const expected =
    last && last.keptDim > 0.8 * plan.bondDim ? last.discardedWeight : before / 10 ** (1 + 2 * history.length);
  const residual =
    scale * Math.min(1e-3, 0.3 * Math.sqrt(Math.max(expected, plan.discardedWeight, LEAST_SCHMIDT_VALUE ** 2)));
  const noise = model.range > 1 && history.length < NOISY_SWEEPS ? Math.max(before, 1e-10) : 0;
  const discardedWeight = Math.max(plan.discardedWeight, LEAST_SCHMIDT_VALUE ** 2);
  return { bondDim: plan.bondDim, discardedWeight, noise, residual, random };
}

function* summed(counts: Generator<number>): Generator<void, number> {
  let sum = 0;
  for (const count of counts) yield void (sum += count);
  return sum;
}

/** The entanglement entropy of each bond of a state with diagonal centres. */
export function entropiesOf({ centers }: UniformMps): number[] {
  return centers.map((center) =>
    schmidtValues(center).reduce((sum, { sector, value }) => {
      const members = center.rows.symmetry.multipletSize(sector);
      return sum + members * entropyOf([value ** 2 / members]);
    }, 0),
  );
}

/** Over the cuts between rings. The mean takes out what alternates from bond to bond. */
function meanEntropy({ model, columns }: UnitCell, state: UniformMps): number {
  return entropiesOf(state).reduce(
    (sum, entropy, bond) => (bond % model.width === 0 ? sum + entropy / columns : sum),
    0,
  );
}
