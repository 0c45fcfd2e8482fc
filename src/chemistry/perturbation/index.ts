/** Dynamic correlation on top of a DMRG state. */
import type { Integrals } from "../../integrals/integrals.js";
import { physicalState } from "../../states/recouple.js";
import { restoreState, saveState } from "../../states/saving.js";
import type { Storage } from "../../environments/environment-store.js";
import type { DmrgResult } from "../../algorithms/dmrg/types.js";
import type { Journal } from "../../runtime/journal.js";
import { measureDensities } from "../../algorithms/observables/density-matrices.js";
import { during, type Work } from "../../algorithms/progress.js";
import { dyallPartition } from "../mps-pt/dyall.js";
import { epsteinNesbetPartition } from "../mps-pt/epstein-nesbet.js";
import { minimizeHylleraas } from "../mps-pt/index.js";
import type { WorkerPool } from "../nevpt2/worker-pool.js";
import { stronglyContracted } from "../nevpt2/strongly-contracted.js";
import { timeDependent } from "../nevpt2/time-dependent.js";
import { canonicalOrbitals, dyallOrbitals } from "./orbitals.js";
import { byClass, type Correction, NO_SHARE, type PtProblem, type Reference } from "./types.js";

/** What the roots of a job share. */
export interface Setting {
  readonly problem: PtProblem;
  /** Of the active space, and the optimised orbitals as columns if there are any. */
  readonly integrals: Integrals;
  readonly rotation: Float64Array | undefined;
  readonly storage: Storage | undefined;
  readonly pool: WorkerPool;
}

/** Corrects one of the roots of a sector, in canonical orbitals of its own. */
export async function* correctRoot(
  { problem, integrals, rotation, storage, pool }: Setting,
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
    return yield* minimizeHylleraas(epsteinNesbetPartition(reference), settings, storage, journal);
  }
  if (roles.core.length + roles.virtual.length === 0) {
    return { second: NO_SHARE, classes: byClass(() => NO_SHARE), ...(settings.order === 3 && { third: 0 }) };
  }

  // Rounding can turn degenerate orbitals, so a resumed run must have the same ones.
  const { densities, canonical } = yield* journal.once("orbitals", async function* () {
    const electrons = settings.method === "sc-nevpt2" ? 2 : 1;
    const measuring = measureDensities(
      state,
      state,
      { order: [...saved.order.keys()], electrons, bySpin: false },
      storage,
    );
    const measured = yield* during("measuring the density matrices", measuring);
    return { densities: measured, canonical: canonicalOrbitals(problem, rotation, saved.order, measured.one) };
  });
  const orbitals = dyallOrbitals(problem, canonical);
  const work = { orbitals, reference, settings, storage, pool };
  if (settings.method === "sc-nevpt2") return yield* stronglyContracted(work, densities, journal);
  if (settings.method === "t-nevpt2") return yield* timeDependent(work, journal);
  const partition = yield* during("transforming the integrals", dyallPartition(orbitals, reference, settings.order));
  return yield* minimizeHylleraas(partition, settings, storage, journal);
}
