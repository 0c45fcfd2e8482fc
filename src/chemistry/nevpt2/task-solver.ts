/** Applies the operators of a task to the reference, and finds the moments or the time integral of each product. */
import { compress } from "../../algorithms/compress.js";
import { expectation } from "../../algorithms/expectation.js";
import {
  type LocatedState,
  propagate,
  type Sample,
  type Stepper,
  sweepStepper,
  windowStepper,
} from "../../algorithms/propagate.js";
import type { EffectiveOperator } from "../../environments/effective-operator.js";
import type { Storage } from "../../environments/environment-store.js";
import { Environments } from "../../environments/environments.js";
import { ProjectedProduct } from "../../environments/projected-product.js";
import { Integrals } from "../../integrals/integrals.js";
import { combine, dot, dots } from "../../kernel/index.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import { externalOperators, outerMultiplets } from "../../operators/external.js";
import type { Mpo } from "../../operators/mpo.js";
import type { TimeRule } from "../../solvers/time-rule.js";
import { Chain } from "../../states/chain.js";
import { completeState } from "../../states/complete.js";
import type { Mps } from "../../states/mps.js";
import { restoreState } from "../../states/saving.js";
import { addContributions, type EnergyContribution, NO_CONTRIBUTION } from "../perturbation/types.js";
import { NEGLIGIBLE_SQUARE, NOTABLE_NORM } from "./perturbers.js";
import { coefficientsOf, combination, outerOperators } from "./spin-channels.js";
import type { Moments, PerturberTask, PerturberTerm, TaskResult, WorkerInput } from "./tasks.js";

/** The quadrature in time is made for denominators above this, in hartree. */
export const SLOWEST_DECAY = 0.01;

/** Bounds on the relative error that one step may have. */
const TIGHTEST_STEP = 1e-11;
const LOOSEST_STEP = 1e-3;

/** Against whole sectors (bench/nevpt2-routes.js), a time integral has lost up to 2.6 times the share that its states lose. */
const ERROR_PER_LOST_SHARE = 3;

/** Does the tasks of one state, one at a time. A task's result does not depend on those before it. */
export class TaskSolver {
  private readonly hamiltonian: Mpo;
  private readonly references: Mps[];

  constructor(
    private readonly input: WorkerInput,
    private readonly storage: Storage | undefined,
  ) {
    this.references = [restoreState(input.state)];
    this.hamiltonian = complementaryMpo(Integrals.from(input.integrals), this.references[0].chain.symmetry);
  }

  async *solve(task: PerturberTask): AsyncGenerator<unknown, TaskResult> {
    const { rule, tolerance, energy } = this.input;
    const sector = this.sectorOf(task);
    const moments: Moments[] = [];
    let share = NO_CONTRIBUTION;
    try {
      for (const term of task.pieces) {
        const weight = term.probes?.[term.operator] ?? 1;
        const perturber = yield* sector.perturber(term.operator, tolerance / weight);
        const [square, { lostWeight }] = [perturber.amplitude ** 2, perturber];
        if (weight * square < NEGLIGIBLE_SQUARE) continue;
        if (rule) {
          share = addContributions(share, yield* timeIntegral(term, perturber, sector, rule, this.input));
        } else {
          const excitation = (yield* perturber.energy()) - energy;
          moments.push({ label: term.label, square, excitation, lostWeight, bondDim: perturber.bondDim() });
        }
      }
    } finally {
      await sector.release();
    }
    return { share, moments };
  }

  private sectorOf({ name, twiceSpin, irrep, outer, target, operators }: PerturberTask): PerturberSector {
    const { hamiltonian, references, storage, input } = this;
    const { symmetry, sites } = references[0].chain;
    const { count, electrons, order } = outerOperators(name);
    const multiplet = outerMultiplets(symmetry, count, electrons, twiceSpin)[outer];
    const mpoOf = externalOperators(input.state.siteIrreps, symmetry, { multiplet, irrep }, order);
    const referenceAt = (site: number): Mps => (references[site] ??= referenceAt(site - 1).rootCenteredAt(0, site));
    const operator = (which: number | Float64Array): Mpo => {
      const vector = typeof which === "number" ? operators[which] : combination(operators, which);
      return mpoOf(coefficientsOf(name, sites.length, vector));
    };
    const chain = new Chain(symmetry, sites, target);
    const context = { chain, bondDim: input.bondDim, hamiltonian, storage, referenceAt, operator };
    const complete = completeState(chain, input.bondDim);
    return complete ? completeSector(context, complete) : compressedSector(context);
  }
}

/** −∫ ⟨bra| exp(−τ (gap + H − E)) |term⟩ dτ, until the rest is negligible. It diverges if a denominator is negative. */
async function* timeIntegral(
  { gap, probes, operator }: PerturberTerm,
  perturber: Perturber,
  sector: PerturberSector,
  { times, weights }: TimeRule,
  { tolerance, energy: reference }: WorkerInput,
): AsyncGenerator<unknown, EnergyContribution> {
  const { amplitude } = perturber;
  const width = (probes?.length ?? 0) / times.length;
  const sum = { ...NO_CONTRIBUTION, converged: false };
  const allowedFor = (size: number): number => Math.max(TIGHTEST_STEP, Math.min(LOOSEST_STEP, tolerance / size));
  const observer = {
    tolerance: allowedFor(amplitude ** 2 * (probes?.[operator] ?? 1)),
    async observe(sample: Sample): Promise<boolean> {
      const { index, logNorm } = sample;
      const [time, weight] = [times[index], weights[index]];
      const probe = probes?.subarray(index * width, (index + 1) * width);
      const scale = amplitude * Math.exp((probe ? 1 : 2) * logNorm + (reference - gap) * time);
      const value = scale * (probe ? await sector.overlap(probe, sample) : amplitude);
      // An overlap may pass through zero, so the end is judged by its bound.
      const bound = probe ? scale * Math.max(1, amplitude) * Math.hypot(...probe) : value;
      const denominator = gap + sample.rate - reference;
      sum.energy -= weight * value;
      sum.norm += weight * time * value;
      const lost = perturber.lostWeight + sample.lostWeight;
      sum.compressionError += ERROR_PER_LOST_SHARE * weight * Math.abs(value) * lost;
      sum.integrationError += weight * Math.abs(value) * sample.error;
      if (bound > NOTABLE_NORM) sum.smallestDenominator = Math.min(sum.smallestDenominator, denominator);
      if (index + 1 === times.length) return false;

      // The decay slows down as the state relaxes, so only half of its present rate is counted on.
      const rate = Math.max(denominator, SLOWEST_DECAY) / 2;
      const rest = bound * Math.exp(-rate * (times[index + 1] - time)) * (weights[index + 1] + 1 / rate);
      sum.converged = rest < tolerance / 3;
      if (sum.converged) sum.integrationError += rest;
      observer.tolerance = allowedFor(bound * Math.max(1, time));
      return !sum.converged && denominator > 0;
    },
  };
  // ⟨φ|exp(−τH)|φ⟩ is the squared norm at half the time.
  yield* propagate(yield* perturber.stepper(), probes ? times : times.map((time) => time / 2), observer);
  return { ...sum, bondDim: perturber.bondDim() };
}

/** An operator times the reference. */
interface Perturber {
  readonly amplitude: number;
  readonly lostWeight: number;
  bondDim(): number;
  /** ⟨H⟩ of the normalised state. */
  energy(): AsyncGenerator<unknown, number>;
  stepper(): AsyncGenerator<unknown, Stepper>;
}

/** Makes the perturbers of one sector. It must be released. */
interface PerturberSector {
  /** `allowed` is the squared norm that may be lost. A perturber is valid until the next is made. */
  perturber(operator: number, allowed: number): AsyncGenerator<unknown, Perturber>;
  /** The overlap of a sample's direction with Σ weights × operators times the reference. */
  overlap(weights: Float64Array, sample: Sample): Promise<number>;
  release(): Promise<void>;
}

interface SectorContext {
  readonly chain: Chain;
  readonly bondDim: number;
  readonly hamiltonian: Mpo;
  readonly storage: Storage | undefined;
  /** The reference, with its centre on the given site. */
  readonly referenceAt: (site: number) => Mps;
  /** One of the operators by its index, or a sum of them all by their weights. */
  readonly operator: (which: number | Float64Array) => Mpo;
}

/** An operator times the reference, projected on the basis of a state's window. */
async function projection(context: SectorContext, which: number | Float64Array, { state, local }: LocatedState) {
  const image = new ProjectedProduct(context.operator(which), state, context.referenceAt(state.center));
  try {
    for (const building = image.build(); !(await building.next()).done;);
    return image.within(local);
  } finally {
    await image.release();
  }
}

/** Where the bond dimension spans the whole sector, its perturbers are vectors in the basis of one complete state. */
function completeSector(context: SectorContext, state: Mps): PerturberSector {
  const place = { state, local: state.open("left", state.chain.length > 1 ? 2 : 1) };
  const environments = new Environments([context.hamiltonian], state, state, "double");
  const bras: Float64Array[] = [];
  let built: EffectiveOperator | undefined;
  async function* hamiltonian(): AsyncGenerator<unknown, EffectiveOperator> {
    if (built === undefined) yield* environments.build();
    return (built ??= environments.effectiveOperator(place.local.window, place.local.superblock));
  }
  return {
    async *perturber(operator) {
      const vector = bras.at(operator)?.slice() ?? (await projection(context, operator, place));
      const amplitude = Math.sqrt(dot(vector, vector));
      if (amplitude > 0) combine(vector, [], [], 1 / amplitude);
      yield;
      return {
        amplitude,
        lostWeight: 0,
        bondDim: () => state.chain.exactBondDim(),
        async *energy() {
          const image = new Float64Array(vector.length);
          (yield* hamiltonian()).apply(vector, image);
          return dot(vector, image);
        },
        async *stepper() {
          return windowStepper(yield* hamiltonian(), place, vector);
        },
      };
    },
    async overlap(weights, sample) {
      while (bras.length < weights.length) bras.push(await projection(context, bras.length, place));
      return dots(bras, sample.direction()).reduce((sum, overlap, i) => sum + weights[i] * overlap, 0);
    },
    async release() {
      built?.release();
      await environments.release();
    },
  };
}

/** Otherwise each is compressed into an MPS of its own. */
function compressedSector(context: SectorContext): PerturberSector {
  const { chain, bondDim, hamiltonian, storage, referenceAt } = context;
  let environments: Environments | undefined;
  const release = async (): Promise<void> => await environments?.release();
  return {
    async *perturber(operator, allowed) {
      await release();
      const fit = yield* compress(context.operator(operator), referenceAt(0), chain, { bondDim, allowed });
      const { state, amplitude, lostWeight, truncation } = fit;
      const first = state.bondDim;
      return {
        amplitude,
        lostWeight,
        bondDim: () => Math.max(first, state.bondDim),
        energy: () => expectation(hamiltonian, state, state),
        async *stepper() {
          environments = new Environments([hamiltonian], state, state, "double", storage);
          yield* environments.build();
          return sweepStepper(state, environments, truncation);
        },
      };
    },
    overlap: async (weights, sample) => dot(await projection(context, weights, sample.place), sample.direction()),
    release,
  };
}
