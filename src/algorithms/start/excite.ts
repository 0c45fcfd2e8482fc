/** Leads from a state to the lowest ones of a neighbouring sector, wherever on the chain the extra particle or spin belongs. */
import { sumOverSites } from "../../operators/excitation.js";
import { seededRandom } from "../../solvers/random.js";
import { Chain } from "../../states/chain.js";
import type { Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveRoots } from "../../states/saving.js";
import { particlesOf, type Sector } from "../../symmetry/sector.js";
import { sketched } from "../compress.js";
import type { LocalSolver } from "../dmrg/minimize.js";
import type { AnyProblem } from "../dmrg/problem.js";
import { relax, type Trial, trialOptimizer, trialPass } from "./trial.js";

export interface Excitation {
  readonly target: Sector;
  readonly wanted: number;
  readonly bondDim: number;
  /** Whether two sites may act at once, as it takes to move an electron to another orbital. */
  readonly inPairs: boolean;
  /** The most sweeps that relax the result. */
  readonly sweeps: number;
  /** Tells apart the random operators of one run. */
  readonly attempt: number;
}

/**
 * Σ_i O_i |ψ⟩ has the excitation on every site at once. A sweep keeps it in the bases as a last root that is never
 * optimised, so that each window can compare the excitation there with the best one so far, however far back that lies.
 * It gives undefined if the operators do not lead to the target.
 */
export async function* excited(
  problem: AnyProblem,
  from: SavedState,
  excitation: Excitation,
): AsyncGenerator<unknown, Trial | undefined> {
  const { wanted, bondDim, sweeps } = excitation;
  const spread = yield* spreadExcitation(problem, restoreState(from), excitation);
  if (spread === undefined) return undefined;
  const [root] = saveRoots(spread, from.order);
  const optimizer = trialOptimizer(problem, new Array<SavedState>(wanted + 1).fill(root));
  try {
    const { pass, solver } = trialPass(problem, bondDim, Infinity, 0);
    const carrying: LocalSolver = (hamiltonian, vectors, random) =>
      solver(hamiltonian, vectors.with(wanted, vectors[wanted].slice()), random);
    yield* optimizer.sweep(pass, optimizer.emptyStatistics(), carrying);
  } finally {
    await optimizer.release();
  }
  return yield* relax(problem, { roots: optimizer.save().slice(0, wanted) }, bondDim, sweeps);
}

async function* spreadExcitation(
  { settings }: AnyProblem,
  ket: Mps,
  { target, wanted, bondDim, inPairs, attempt }: Excitation,
): AsyncGenerator<unknown, Mps | undefined> {
  const { symmetry, sites } = ket.chain;
  const chain = new Chain(symmetry, sites, target);
  if (chain.states < wanted) return undefined;
  const [charge] = symmetry.fuse(target, symmetry.conjugate(ket.chain.target));
  const random = seededRandom(settings.seed, attempt, target);
  const mpo = sumOverSites(symmetry, sites, charge, inPairs && particlesOf(charge) === 0, () => random());
  return yield* sketched(mpo, ket, chain, 2 * bondDim);
}
