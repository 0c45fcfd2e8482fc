/**
 * The mean field's determinant as a matrix product state. In local orbitals it has every bond of the molecule from the
 * outset, also those between distant sites: sweeps easily drop such entanglement, but can hardly create it.
 */
import { levelsAmong, selfConsistentLevels } from "../../integrals/mean-field.js";
import { sumOverSites } from "../../operators/excitation.js";
import { creators } from "../../operators/fermion-polynomial.js";
import { orbitalOperator } from "../../operators/orbital-site.js";
import { Chain } from "../../states/chain.js";
import type { Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { saveRoots } from "../../states/saving.js";
import { randomChain } from "../../states/tree/random.js";
import { irrepOf, makeSector, particlesOf, twiceSpinOf, VACUUM } from "../../symmetry/sector.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { sketched } from "../compress.js";
import { chainIn, type Problem } from "../dmrg/problem.js";
import type { GuessRequest } from "./guesses.js";
import { shrunk } from "./trial.js";

/** Gives undefined if the lowest levels give another irrep, or are the file's own orbitals, which a selected CI does better with. */
export async function* slaterGuess(
  problem: Problem,
  { target, wanted, order, bondDim }: GuessRequest,
): AsyncGenerator<unknown, SavedState[] | undefined> {
  const { integrals } = problem;
  const [electrons, twiceSpin] = [particlesOf(target), twiceSpinOf(target)];
  const levels = selfConsistentLevels(integrals, electrons);
  const pairs = (electrons - Math.abs(twiceSpin)) / 2;
  // The eigenvectors of the position are local, so that each electron changes few bonds.
  const position = DenseMatrix.from(order.length, order.length, (p, q) => (p === q ? order.indexOf(p) : 0));
  const [closed, open] = [levels.slice(0, pairs), levels.slice(pairs, electrons - pairs)].map((span) =>
    levelsAmong(position, span),
  );
  const isOwn = [...closed, ...open].every(({ coefficients }) => coefficients.some((each) => each ** 2 > 3 / 4));
  if (isOwn || open.reduce((product, { irrep }) => product ^ irrep, 0) !== irrepOf(target)) return undefined;

  const { symmetry, sites } = chainIn(problem, order, target);
  const vacuum = new Chain(symmetry, sites, VACUUM);
  let state: Mps | undefined = randomChain(vacuum, { bondDim: 1, roots: 1, random: () => 1 });
  const spinOrbitals = [
    ...closed.flatMap((level) => [1, -1].map((spin) => ({ ...level, spin }))),
    ...open.map((level) => ({ ...level, spin: Math.sign(twiceSpin) })),
  ];
  for (const { irrep, coefficients, spin } of spinOrbitals) {
    const before = state.chain.target;
    const after = makeSector(particlesOf(before) + 1, twiceSpinOf(before) + spin, irrepOf(before) ^ irrep);
    const creator =
      creators(symmetry).find(({ charge }) => twiceSpinOf(charge) === symmetry.spinLabel(1, spin)) ??
      creators(symmetry)[0];
    const { charge, elements } = orbitalOperator(symmetry, creator, irrep);
    const weight = (place: number, _: unknown, at: number): number => elements[at] * coefficients[order[place]];
    const mpo = sumOverSites(symmetry, sites, charge, false, weight);
    state = yield* sketched(mpo, state, new Chain(symmetry, sites, after), 2 * bondDim);
    if (state === undefined) return undefined;
  }
  return new Array<SavedState>(wanted).fill(shrunk(saveRoots(state, order), bondDim)[0]);
}
