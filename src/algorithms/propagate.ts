/** Computes φ(τ) = exp(−τ H) φ in imaginary time, with step control. */
import type { Environments } from "../environments/environments.js";
import { Decay } from "../solvers/lanczos.js";
import type { SymmetricOperator } from "../solvers/operator.js";
import { seededRandom } from "../solvers/random.js";
import type { Mps } from "../states/mps.js";
import type { LocalState } from "../states/network-state.js";
import type { Truncation } from "../tensor/truncation.js";
import { type AddNoise, sweep } from "./sweep.js";

/** A window, and a state whose isometries span it. */
export interface LocatedState {
  readonly state: Mps;
  readonly local: LocalState;
}

/** One step, as the decay of the present state in a window. */
export interface TrialStep {
  readonly place: LocatedState;
  readonly decay: Decay;
  /** Relative, and beyond what truncation explains. */
  readonly error: number;
  /** The share of the present state that truncation took meanwhile. */
  readonly lostWeight: number;
}

export interface Stepper {
  attempt(duration: number, tolerance: number): AsyncGenerator<unknown, TrialStep> | TrialStep;
  /** Makes the end of the last attempt the present. */
  accept(attempt: TrialStep, duration: number): void;
}

/** The state at one of the times that were asked for, valid until the observer returns. */
export interface Sample {
  readonly index: number;
  readonly place: LocatedState;
  /** With length 1. */
  direction(): Float64Array;
  readonly logNorm: number;
  /** ⟨H⟩ */
  readonly rate: number;
  /** Sums over the steps so far. */
  readonly error: number;
  readonly lostWeight: number;
}

export interface PropagationObserver {
  /** The relative error that a step may have now. */
  readonly tolerance: number;
  /** Says whether to go on. */
  observe(sample: Sample): Promise<boolean>;
}

/** In 1/hartree. */
const FIRST_STEP = 0.5;
const SHORTEST_STEP = 0.1;
/** A state grows smoother as it decays, so shorter steps than this share of the time only add truncations. */
const LEAST_SHARE = 0.25;

/** Shows the observer the state at each of the ascending times. */
export async function* propagate(
  stepper: Stepper,
  times: readonly number[],
  observer: PropagationObserver,
): AsyncGenerator {
  let [time, logNorm, error, lostWeight, duration] = [0, 0, 0, 0, FIRST_STEP];
  for (let index = 0; index < times.length;) {
    const { tolerance } = observer;
    const trial = stepper.attempt(duration, tolerance);
    const attempt = "decay" in trial ? trial : yield* trial;
    const { place, decay } = attempt;
    try {
      lostWeight += attempt.lostWeight;
      if (attempt.error > tolerance && duration / 2 >= Math.max(SHORTEST_STEP, LEAST_SHARE * time)) {
        duration /= 2;
        continue;
      }
      error += attempt.error;
      for (; index < times.length && times[index] <= time + duration; index++) {
        const offset = times[index] - time;
        const direction = (): Float64Array =>
          decay.directionAt(offset, new Float64Array(place.local.superblock.layout.length));
        const sample = { index, place, direction, error, lostWeight, rate: decay.rateAt(offset) };
        if (!(await observer.observe({ ...sample, logNorm: logNorm + decay.logNormAt(offset) }))) return;
      }
      stepper.accept(attempt, duration);
      logNorm += decay.logNormAt(duration);
      time += duration;
      duration = attempt.error > tolerance ? Math.max(duration, LEAST_SHARE * time) : 2 * duration;
    } finally {
      decay.release();
    }
    yield;
  }
}

/** For a window that spans the whole sector, and so never has to move. It overwrites `vector`. */
export function windowStepper(hamiltonian: SymmetricOperator, place: LocatedState, vector: Float64Array): Stepper {
  return {
    attempt(duration, tolerance) {
      const decay = new Decay(hamiltonian, vector, duration, tolerance);
      return { place, decay, error: decay.error, lostWeight: 0 };
    },
    accept: ({ decay }, duration) => void decay.directionAt(duration, vector),
  };
}

/** The shares of a step at which the bonds must hold the state, and each one's weight in the density matrix. */
const TARGETS = [0, 1 / 3, 1];
const TARGET_WEIGHTS = [0.4, 0.2, 0.4];
/** Opens the sectors that H leads to, and so has to be well above the weight that may be discarded. */
const NOISE_OVER_DISCARDED = 1000;
const LARGEST_NOISE = 1e-4;

/**
 * Time-step targeting (Feiguin and White, Phys. Rev. B 72, 020404): sweeps adapt the bonds to the states along the
 * step, and the last window takes it. Nothing is evolved backwards, which would be unstable. Two sweeps end at
 * opposite ends of the chain, and their difference shows whether the bonds have adapted.
 */
export function sweepStepper(state: Mps, environments: Environments, truncation: Truncation): Stepper {
  const weight = Math.min(LARGEST_NOISE, NOISE_OVER_DISCARDED * truncation.discardedWeight);
  let sweeps = 0;
  const perturb: AddNoise = (density, local, capacity) => {
    const random = seededRandom(sweeps, local.window.site);
    environments.perturb(density, local, { weight, random, capacity });
  };
  const restartFrom = (root: number): void => void (state.roots = TARGETS.map(() => state.roots[root]));
  restartFrom(0);

  async function* attempt(duration: number, tolerance: number): AsyncGenerator<unknown, TrialStep> {
    const solved: Pick<TrialStep, "place" | "decay">[] = [];
    const solve = (local: LocalState): void => {
      solved.pop()?.decay.release();
      const hamiltonian = environments.effectiveOperator(local.window, local.superblock);
      const decay = new Decay(hamiltonian, local.roots[0].data, duration, tolerance / 3);
      hamiltonian.release();
      TARGETS.forEach((share, i) => decay.directionAt(share * duration, local.roots[i].data));
      solved.push({ place: { state: state.root(0), local }, decay });
    };
    const logNorms: number[] = [];
    let [lostWeight, discarded] = [0, 0];
    try {
      for (const noisy of [true, false]) {
        const settings = { sites: 2, truncation, weights: TARGET_WEIGHTS, caches: [environments] } as const;
        sweeps++;
        for await (const step of sweep(state, { ...settings, ...(noisy && { perturb }) }, solve)) {
          lostWeight += step.lostWeights[0];
          discarded += step.discardedWeight;
          yield;
        }
        logNorms.push(solved[0].decay.logNormAt(duration));
      }
      const [last] = solved.splice(0);
      const error = last.decay.error + Math.max(0, Math.abs(logNorms[1] - logNorms[0]) - discarded);
      return { ...last, error, lostWeight };
    } finally {
      solved.pop()?.decay.release();
    }
  }
  return { attempt, accept: () => restartFrom(TARGETS.length - 1) };
}
