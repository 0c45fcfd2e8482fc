/**
 * Dynamic correlation on top of a DMRG state. This file prepares the reference and its orbitals, and picks the method:
 * nevpt2/energy.ts, nevpt2/time-dependent.ts, caspt2/energy.ts or mps-pt/energy.ts, each of which opens with its formula.
 */
import type { DmrgResult } from "../../algorithms/dmrg/types.js";
import { measureDensities } from "../../algorithms/observables/density-matrices.js";
import { inOrderOf } from "../../algorithms/observables/measured-transition.js";
import { asPart, during, type Work } from "../../algorithms/progress.js";
import type { Storage } from "../../environments/environment-store.js";
import type { Integrals } from "../../integrals/integrals.js";
import type { Communicator } from "../../parallel/communicator.js";
import type { Journal } from "../../runtime/journal.js";
import { physicalState } from "../../states/recouple.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState, saveState } from "../../states/saving.js";
import { caspt2Corrections } from "../caspt2/energy.js";
import { mpsPtEnergy } from "../mps-pt/energy.js";
import { dyallPartition, epsteinNesbetPartition } from "../mps-pt/partition.js";
import { stronglyContractedEnergy } from "../nevpt2/energy.js";
import { quasiDegenerateCouplings, type Resolvents } from "../nevpt2/quasi-degenerate.js";
import type { TaskPool } from "../nevpt2/tasks.js";
import { timeDependentEnergy } from "../nevpt2/time-dependent.js";
import { mixedCorrections } from "./multistate.js";
import { canonicalOrbitals, type CanonicalOrbitals, dyallOrbitals } from "./orbitals.js";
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

/** The root's physical state in this order, centred on its first site. */
function* referenceState({ state }: DmrgResult, order = state.order): Generator<void, SavedState> {
  return saveState(restoreState(yield* inOrderOf(physicalState(state), order)).rootCenteredAt(0, 0), order);
}

/** Corrects the roots of a sector together, by XMS-CASPT2 or quasi-degenerate NEVPT2. */
export async function* correctTogether(
  context: PtContext,
  roots: readonly DmrgResult[],
  journal: Journal,
): Work<Correction[]> {
  const { settings, roles } = context.problem;
  const [energies, states] = [roots.map(({ energy }) => energy), [] as SavedState[]];
  for (const root of roots) states.push(yield* during("reordering", referenceState(root, roots[0].state.order)));
  if (settings.method === "caspt2" && roles.core.length + roles.virtual.length > 0)
    return yield* caspt2Corrections(
      context,
      states.map((state, root) => ({ state, energy: energies[root] })),
      journal,
    );

  async function* withCouplings(root: number, inner: Journal): Work<Correction & { couplings: number[] }> {
    const { resolvents, ...correction } = yield* correctRoot(context, roots, root, inner, states[root]);
    if (resolvents === undefined || roots.length === 1) return { ...correction, couplings: roots.map(() => 0) };
    const { canonical } = inner.recall("orbitals") as { canonical: CanonicalOrbitals };
    const orbitals = dyallOrbitals(context.problem, canonical);
    return { ...correction, couplings: yield* quasiDegenerateCouplings(orbitals, states, root, resolvents, context) };
  }
  const corrections = [];
  for (const root of roots.keys())
    corrections.push(
      yield* asPart(
        `root ${root}`,
        journal.once(`root ${root}`, (inner) => withCouplings(root, inner)),
      ),
    );
  return mixedCorrections(energies, corrections);
}

/** Corrects one of the roots of a sector, in canonical orbitals of its own. `given` is its `referenceState`. */
export async function* correctRoot(
  ptContext: PtContext,
  roots: readonly DmrgResult[],
  root: number,
  journal: Journal,
  given?: SavedState,
): Work<Correction & { resolvents?: Resolvents }> {
  const { problem, integrals, rotation, storage, communicator, pool } = ptContext;
  const { settings, roles } = problem;
  const [{ energy }, saved] = [roots[root], given ?? (yield* during("reordering", referenceState(roots[root])))];
  const state = restoreState(saved);
  const reference: Reference = {
    integrals: integrals.permuted(saved.order),
    state: saved,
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
  if (settings.method === "caspt2") return (yield* caspt2Corrections(ptContext, [reference], journal))[0];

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
