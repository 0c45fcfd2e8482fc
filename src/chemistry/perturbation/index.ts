/**
 * Dynamic correlation on top of a DMRG state. This file prepares the reference and its orbitals, and picks the method:
 * nevpt2/energy.ts, nevpt2/time-dependent.ts or mps-pt/energy.ts, each of which opens with its formula.
 */
import type { DmrgResult } from "../../algorithms/dmrg/types.js";
import { measureDensities } from "../../algorithms/observables/density-matrices.js";
import { during, type Work } from "../../algorithms/progress.js";
import type { Storage } from "../../environments/environment-store.js";
import type { Integrals } from "../../integrals/integrals.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Journal } from "../../runtime/journal.js";
import { physicalState } from "../../states/recouple.js";
import { restoreState, saveState } from "../../states/saving.js";
import { mpsPtEnergy } from "../mps-pt/energy.js";
import { dyallPartition, epsteinNesbetPartition } from "../mps-pt/partition.js";
import { stronglyContractedEnergy } from "../nevpt2/energy.js";
import type { TaskPool } from "../nevpt2/tasks.js";
import { timeDependentEnergy } from "../nevpt2/time-dependent.js";
import { canonicalOrbitals, dyallOrbitals } from "./orbitals.js";
import { byClass, type Correction, NO_CONTRIBUTION, type PtProblem, type Reference } from "./types.js";

/** What the roots of a job share. */
interface PtContext {
  readonly problem: PtProblem;
  /** Of the active space, and the optimised orbitals as columns if there are any. */
  readonly integrals: Integrals;
  readonly rotation: Float64Array | undefined;
  readonly storage: Storage | undefined;
  readonly communicator?: Communicator | undefined;
  readonly pool: TaskPool;
}

/** Corrects one of the roots of a sector, in canonical orbitals of its own. */
export async function* correctRoot(
  { problem, integrals, rotation, storage, communicator, pool }: PtContext,
  roots: readonly DmrgResult[],
  root: number,
  journal: Journal,
): Work<Correction> {
  const { settings, roles } = problem;
  const [{ energy }, saved] = [roots[root], physicalState(roots[root].state)];
  const state = restoreState(saved).rootCenteredAt(0, 0);
  const reference: Reference = {
    integrals: integrals.permuted(saved.order),
    state: saveState(state, saved.order),
    energy,
    excitation: energy - (roots[0].lowestEnergy ?? roots[0].energy),
  };
  if (settings.h0 === "epstein-nesbet") {
    return yield* mpsPtEnergy(epsteinNesbetPartition(reference), settings, { storage, communicator }, journal);
  }
  if (roles.core.length + roles.virtual.length === 0) {
    const third = settings.order === 3 ? 0 : undefined;
    return { second: NO_CONTRIBUTION, classes: byClass(() => NO_CONTRIBUTION), third };
  }

  // Rounding can turn degenerate orbitals, so a resumed run must have the same ones.
  const { densities, canonical } = yield* journal.once("orbitals", async function* () {
    const electrons = settings.method === "sc-nevpt2" ? 2 : 1;
    const request = { order: [...saved.order.keys()], electrons, bySpin: false } as const;
    const measuring = measureDensities(state, state, request, storage, communicator);
    const measured = yield* during("measuring the density matrices", measuring);
    return { densities: measured, canonical: canonicalOrbitals(problem, rotation, saved.order, measured.one) };
  });
  const orbitals = dyallOrbitals(problem, canonical);
  const context = { orbitals, reference, settings, storage, communicator, pool };
  if (settings.method === "sc-nevpt2") return yield* stronglyContractedEnergy(context, densities, journal);
  if (settings.method === "t-nevpt2") return yield* timeDependentEnergy(context, journal);
  const partition = yield* during("transforming the integrals", dyallPartition(orbitals, reference, settings.order));
  return yield* mpsPtEnergy(partition, settings, { storage, communicator }, journal);
}
