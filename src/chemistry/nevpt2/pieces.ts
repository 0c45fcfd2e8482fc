import { packedIntegrals } from "../basis/active-hamiltonian.js";
import { Chain } from "../../states/chain.js";
import type { Mps } from "../../states/mps.js";
import { restoreState } from "../../states/saving.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import { externalOperators, outerMultiplets } from "../../operators/external.js";
import type { Mpo } from "../../operators/mpo.js";
import type { Storage } from "../../environments/environment-store.js";
import { addShares, NO_SHARE } from "../perturbation/types.js";
import { coefficientsOf, combination, OUTER_OPERATORS } from "./channels.js";
import { type PerturberSector, perturberSector } from "./sectors.js";
import { type WorkerInput, type Moments, NEGLIGIBLE_SQUARE, type Outcome, type Task } from "./tasks.js";
import { timeIntegral } from "./time-integral.js";

/** Does the tasks of one state, one at a time. A task's result does not depend on those before it. */
export class PieceSolver {
  private readonly hamiltonian: Mpo;
  private readonly references: Mps[];

  constructor(
    private readonly workerInput: WorkerInput,
    private readonly storage: Storage | undefined,
  ) {
    const { one, two, state } = workerInput;
    const integrals = packedIntegrals(state.siteIrreps, 0, one, two);
    this.references = [restoreState(state)];
    this.hamiltonian = complementaryMpo(integrals, this.references[0].chain.symmetry);
  }

  async *solve(task: Task): AsyncGenerator<unknown, Outcome> {
    const { workerInput } = this;
    const { rule, tolerance, energy } = workerInput;
    const sector = this.sectorOf(task);
    const moments: Moments[] = [];
    let share = NO_SHARE;
    try {
      for (const piece of task.pieces) {
        const weight = piece.probes?.[piece.operator] ?? 1;
        const perturber = yield* sector.perturber(piece.operator, tolerance / weight);
        const [square, { lostWeight }] = [perturber.amplitude ** 2, perturber];
        if (weight * square < NEGLIGIBLE_SQUARE) continue;
        if (rule) {
          share = addShares(share, yield* timeIntegral(piece, perturber, sector, { ...workerInput, rule }));
        } else {
          const excitation = (yield* perturber.energy()) - energy;
          moments.push({ label: piece.label, square, excitation, lostWeight, bondDim: perturber.bondDim() });
        }
      }
    } finally {
      await sector.release();
    }
    return { share, moments };
  }

  private sectorOf({ name, twiceSpin, irrep, outer, target, operators }: Task): PerturberSector {
    const { hamiltonian, references, storage, workerInput } = this;
    const { symmetry, sites } = references[0].chain;
    const { count, electrons, order } = OUTER_OPERATORS[name];
    const multiplet = outerMultiplets(symmetry, count, electrons, twiceSpin)[outer];
    const mpoOf = externalOperators(workerInput.state.siteIrreps, symmetry, { multiplet, irrep }, order);
    const referenceAt = (site: number): Mps => (references[site] ??= referenceAt(site - 1).rootCenteredAt(0, site));
    const operator = (which: number | Float64Array): Mpo =>
      mpoOf(
        coefficientsOf(
          name,
          sites.length,
          typeof which === "number" ? operators[which] : combination(operators, which),
        ),
      );
    const chain = new Chain(symmetry, sites, target);
    return perturberSector({ chain, bondDim: workerInput.bondDim, hamiltonian, storage, referenceAt, operator });
  }
}
