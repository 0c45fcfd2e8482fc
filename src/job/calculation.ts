import type { Result, StateSummary } from "../io/result/types.js";
import { PROGRAM_VERSION } from "../io/version.js";
import { type DmrgResult, extrapolateRoots, findEntries } from "../methods/dmrg/index.js";
import type { Journal } from "../methods/journal.js";
import { inEntry, type Work } from "../methods/progress.js";
import type { Storage } from "../sweep/environment-store.js";
import { addMeasurements } from "./measurements.js";
import type { PreparedJob } from "./prepare.js";
import type { Remarks } from "./remarks.js";
import { scfDatasets, summarizeRotation, summarizeScf } from "./scf-result.js";
import { rankStarts } from "./starts.js";
import { storedState, summarizeState, treeField } from "./summary.js";

/** All the steps of a job, in order. The summary's time and warnings are left to the caller. */
export async function* calculate(
  prepared: PreparedJob,
  storage: Storage,
  journal: Journal,
  remarks: Remarks,
): Work<Result> {
  const { warn } = remarks;
  const { job, integralsHash, orbitals, symmetry, output } = prepared;
  const measuring = { ...prepared.measure, integrals: prepared.integrals, dipoles: undefined, storage };
  const ranking = prepared.starts && (yield* rankStarts(prepared.starts, prepared.calculations, measuring, journal));
  const { calculations } = ranking ?? prepared;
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
  const found = turned?.states ?? (yield* findEntries(integrals, calculations, storage, journal));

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
  const converged = states.every((state) => state.converged) && (scf?.converged ?? true);
  const summary = { output, version: PROGRAM_VERSION, symmetry, converged, seconds: 0, warnings: [], states };
  let result: Result = {
    summary: {
      ...summary,
      ...(ranking && { starts: ranking.starts }),
      ...(scf && { scf: summarizeScf(scf) }),
      ...(rotated && { rotation: summarizeRotation(rotated) }),
      ...treeField(entries[0][0].state, orbitals.active),
    },
    job,
    integralsHash,
    orbitals,
    states: entries.flat().map(storedState),
    transitions: [],
    ...(scf && { scf: scfDatasets(scf) }),
  };
  if (prepared.pt) {
    const { workers } = prepared.memory;
    const setting = { problem: prepared.pt, integrals, rotation: scf?.orbitals.rotation, storage, workers };
    result = yield* (await import("./corrections.js")).addCorrections(result, entries, setting, journal, remarks);
  }
  return yield* addMeasurements(
    result,
    {
      ...prepared.measure,
      integrals: rotated ? prepared.integrals : integrals,
      mpo: calculations[0].settings.mpo,
      storage,
    },
    journal,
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
