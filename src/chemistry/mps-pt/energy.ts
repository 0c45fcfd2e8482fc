/**
 * The energies of MPS perturbation theory (Sharma and Chan, J. Chem. Phys. 141, 111101). For a partition H = H0 + V, and
 * with Q the projector off the reference ψ0, the first-order state ψ1 is the MPS that minimises the Hylleraas functional:
 *
 *   E2 = min ⟨ψ1|H0 − E0|ψ1⟩ + 2 ⟨ψ1|Q V|ψ0⟩,   E3 = ⟨ψ1|V|ψ1⟩.
 */
import type { Mps } from "../../states/mps.js";
import { restoreState } from "../../states/saving.js";
import { identityMpo } from "../../operators/algebra.js";
import { missingWeight } from "../../algorithms/compress.js";
import type { Storage } from "../../environments/environment-store.js";
import { expectation } from "../../algorithms/expectation.js";
import {
  extrapolateByWeight,
  meanOfBothWays,
  REVERSE_SWEEPS,
  reverseBondDims,
} from "../../algorithms/extrapolation.js";
import type { Journal } from "../../runtime/journal.js";
import { during, type Work } from "../../algorithms/progress.js";
import {
  byClass,
  CLASS_NAMES,
  type Correction,
  type EnergyContribution,
  NO_CONTRIBUTION,
  type PtSettings,
} from "../perturbation/types.js";
import type { Partition } from "./partition.js";
import {
  firstGuess,
  type FirstOrderState,
  type HylleraasPlan,
  isConverged,
  minimizeHylleraas,
  nextPass,
} from "./hylleraas.js";

/** A class with less of ⟨ψ1|ψ1⟩ is not solved for closely enough to give a denominator. */
const NOTABLE_PART = 1e-5;

export async function* mpsPtEnergy(
  partition: Partition,
  settings: PtSettings,
  storage: Storage | undefined,
  journal: Journal,
): Work<Correction> {
  const plan: HylleraasPlan = (sweeps) => nextPass(sweeps, settings);
  const first = yield* journal.once("first order", async function* (inner) {
    const guess = yield* during("making a first guess", firstGuess(partition, plan([])?.bondDim ?? 1));
    return yield* minimizeHylleraas(partition, guess, plan, storage, inner);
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
  const classes = yield* during("dividing the energy by class", divideByClass(partition, state, total));
  const denominators = [total, ...Object.values(classes ?? {})].map((each) => each.smallestDenominator);
  const second = { ...total, smallestDenominator: Math.min(...denominators) };
  const third =
    settings.order === 3 ? yield* journal.once("third order", () => thirdOrder(partition, state, norm)) : undefined;
  const extrapolation = settings.extrapolate
    ? yield* extrapolate(partition, first, settings, storage, journal)
    : undefined;
  return { second, history: sweeps, classes, third, extrapolation };
}

/** E3 = ⟨ψ1|V|ψ1⟩ */
async function* thirdOrder(partition: Partition, state: Mps, norm: number): Work<number> {
  const { mpo, constant } = partition.perturbation();
  return norm * (constant + (yield* during("the third order", expectation(mpo, state, state))));
}

/** H0 does not mix the classes, so each has its part of ⟨ψ1|V|ψ0⟩. The truncation error is shared out by norm. */
async function* divideByClass(partition: Partition, whole: Mps, total: EnergyContribution) {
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
    const energy = -Math.sqrt(total.norm) * (yield* expectation(source, part, ket));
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
  storage: Storage | undefined,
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
    minimizeHylleraas(partition, first.state, plan, storage, inner),
  );
  for (const bondDim of bondDims)
    points.push({ bondDim, ...meanOfBothWays(sweeps.filter((each) => each.bondDim === bondDim)) });
  return { ...extrapolateByWeight(points, tolerance), points };
}
