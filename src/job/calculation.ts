import type { Result, StateSummary } from "../io/result/types.js";
import { type DmrgResult, extrapolateRoots, findEntries } from "../methods/dmrg/index.js";
import type { Journal } from "../methods/journal.js";
import { inEntry, type Work } from "../methods/progress.js";
import type { Storage } from "../sweep/environment-store.js";
import { activeDipoles, addMeasurements } from "./measurements.js";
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
  if ("model" in prepared)
    return yield* (await import("./model/calculation.js")).calculateModel(prepared, storage, journal, remarks);
  const { warn } = remarks;
  const { job, evolution, measure } = prepared;
  const measuring = { ...prepared.measure, integrals: prepared.integrals, dipoles: undefined, storage };
  const ranking = prepared.starts && (yield* rankStarts(prepared.starts, prepared.calculations, measuring, journal));
  const [{ settings: firstSettings }] = prepared.calculations;
  const calculations = (evolution?.start.kind ?? "ground") === "ground" ? (ranking ?? prepared).calculations : [];
  const turning = prepared.scf ?? prepared.rotation;
  const turned =
    turning &&
    (yield* (await import("../methods/scf/index.js")).optimizeOrbitals(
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
    entries.push((yield* inEntry(entry, work)).map((root) => ({ ...root, state: { ...root.state, ...rotation } })));
  }
  entries.flat().forEach(({ extrapolation }, index) => {
    if (extrapolation === undefined || extrapolation.fitted || extrapolation.points.length === 1) return;
    warn(`The energies of state ${index} show no trend with the discarded weight, so it is not extrapolated.`);
  });

  const states = entries
    .flatMap((roots) => roots.map((result, root) => summarizeState(result, root, prepared)))
    .map((state, index) => (job.dmrg?.points === undefined ? state : checkQuadrature(state, index, remarks)));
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
    summarize: (found: DmrgResult, root: number) => summarizeState(found, root, prepared),
  };
  return yield* (await import("./evolve/calculation.js")).addEvolution(
    result,
    evolution,
    setting,
    journal.scope("evolve"),
    remarks,
  );
}

/** In hartree, and by discarded weight: what truncation alone can put between the sweeps' energy and the state's. */
const [LEAST_MISMATCH, MISMATCH_PER_WEIGHT] = [1e-5, 100];

/** Too few points give high spins a weight that may be negative, and the sweeps then seek them out. */
function checkQuadrature(state: StateSummary, index: number, { warn }: Remarks): StateSummary {
  const mismatch = Math.abs(state.energy - state.sweep_energy);
  if (mismatch < LEAST_MISMATCH + MISMATCH_PER_WEIGHT * state.discarded_weight) return state;
  warn(
    `With so few \`dmrg.points\`, the sweeps of state ${index} are off by ${mismatch.toExponential(1)} Eh. Raise it, or leave it out.`,
  );
  return { ...state, converged: false };
}
