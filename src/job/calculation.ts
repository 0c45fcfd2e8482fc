import type { Result, StateSummary } from "../io/result/types.js";
import { type DmrgResult, extrapolateRoots, findEntries } from "../algorithms/dmrg/index.js";
import { wantedOf } from "../algorithms/dmrg/momentum.js";
import type { Journal } from "../runtime/journal.js";
import { TRANSITION_QUANTITIES } from "../algorithms/observables/quantities.js";
import { inEntry, type Work } from "../algorithms/progress.js";
import type { Storage } from "../environments/environment-store.js";
import { liftBudget } from "./budget.js";
import { withEntryFacts, withVerdicts } from "./doubts.js";
import { activeDipoles, addMeasurements } from "./measurements.js";
import { peakMemory, warnOfExcess } from "./memory.js";
import type { PreparedJob } from "./prepare.js";
import type { Remarks } from "./remarks.js";
import { scfDatasets, summarizeRotation, summarizeScf } from "./scf-result.js";
import { rankStarts } from "./starts.js";
import { resultOf, summarizeState } from "./summary.js";

/** All the steps of a job, in order. The summary's time and warnings are left to the caller. */
export async function* calculate(
  prepared: PreparedJob,
  storage: Storage,
  journal: Journal,
  remarks: Remarks,
): Work<Result> {
  const before = peakMemory();
  try {
    return yield* steps(prepared, storage, journal, remarks);
  } finally {
    liftBudget(prepared.memory, prepared.cap.amount);
    warnOfExcess(before, prepared.cap, remarks);
  }
}

async function* steps(prepared: PreparedJob, storage: Storage, journal: Journal, remarks: Remarks): Work<Result> {
  if ("model" in prepared)
    return yield* (await import("./input/model/calculation.js")).calculateModel(prepared, storage, journal, remarks);
  const { warn } = remarks;
  const { evolution, measure } = prepared;
  const measuring = { ...prepared.measure, integrals: prepared.integrals, dipoles: undefined, storage };
  const ranking = prepared.starts && (yield* rankStarts(prepared.starts, prepared.calculations, measuring, journal));
  const [{ settings: firstSettings }] = prepared.calculations;
  const sharesOrder = TRANSITION_QUANTITIES.some((quantity) => measure.quantities.includes(quantity));
  const calculations = ((evolution?.start.kind ?? "ground") === "ground" ? (ranking ?? prepared).calculations : []).map(
    ({ target, settings }) => ({ target, settings: { ...settings, sharesOrder } }),
  );
  const turning = prepared.scf ?? prepared.rotation;
  const turned =
    turning &&
    (yield* (await import("../chemistry/scf/index.js")).optimizeOrbitals(
      turning,
      { calculations, storage },
      journal.scope("scf"),
    ));
  const [scf, rotated] = prepared.scf ? [turned, undefined] : [undefined, turned];
  const integrals = turned?.integrals ?? prepared.integrals;
  const found =
    turned?.states ?? (calculations.length > 0 ? yield* findEntries(integrals, calculations, storage, journal) : []);

  const entries: DmrgResult[][] = [];
  for (const [entry, { target, settings }] of calculations.entries()) {
    const roots = found[entry];
    if (roots.length < target.weights.length)
      warn(`The lowest irrep of \`states.${entry}\` has only ${roots.length} states.`);
    const work = extrapolateRoots(
      { integrals, settings, storage },
      target,
      roots,
      journal.scope(`extrapolate ${entry}`),
    );
    const rotation = rotated && { rotation: rotated.orbitals.rotation };
    entries.push(
      wantedOf(yield* inEntry(entry, work)).map((root) => ({ ...root, state: { ...root.state, ...rotation } })),
    );
  }
  const summarize = (root: DmrgResult, index: number): StateSummary => summarizeState(root, index, prepared);
  const judged = withVerdicts(entries, calculations, summarize, remarks);
  const states = withEntryFacts(judged, entries, prepared.entries, remarks);
  let result: Result = {
    ...resultOf(prepared, entries, states, {
      ...(ranking && { starts: ranking.starts }),
      ...(scf && { scf: summarizeScf(scf) }),
      ...(rotated && { rotation: summarizeRotation(rotated) }),
    }),
    ...(scf && { scf: scfDatasets(scf) }),
  };
  if (prepared.pt) {
    const { workers } = prepared.memory;
    const setting = { problem: prepared.pt, integrals, rotation: scf?.orbitals.rotation, storage, workers };
    result = yield* (await import("./corrections.js")).addCorrections(result, entries, setting, journal, remarks);
  }
  const wanted = { ...measure, integrals: rotated ? prepared.integrals : integrals, mpo: firstSettings.mpo, storage };
  result = yield* addMeasurements(result, wanted, journal);
  if (!evolution) return result;
  const setting = {
    problem: { integrals, settings: firstSettings, storage },
    dipoles: measure.fileDipoles && activeDipoles(measure.fileDipoles, result),
    summarize: (root: DmrgResult, index: number) => ({ ...summarize(root, index), doubts: prepared.entries[0].doubts }),
  };
  return yield* (await import("./steps/evolve/calculation.js")).addEvolution(
    result,
    evolution,
    setting,
    journal.scope("evolve"),
    remarks,
  );
}
