/** DMRG on a chain or a tree: finds the states unless an earlier step has, extrapolates them, and judges them. */
import { findEntries } from "../../../algorithms/dmrg/entries.js";
import { extrapolateRoots } from "../../../algorithms/dmrg/extrapolate.js";
import { wantedOf } from "../../../algorithms/dmrg/momentum.js";
import { communicatorsFor, mostSegments } from "../../../algorithms/dmrg/segments.js";
import type { DmrgResult } from "../../../algorithms/dmrg/types.js";
import { unitFor } from "../../../algorithms/model/units.js";
import { inEntry, type Work } from "../../../algorithms/progress.js";
import { NO_RESOURCES } from "../../../estimate/memory.js";
import type { StateSummary } from "../../../io/result/types.js";
import { partsOf } from "../../../operators/sub-hamiltonians.js";
import type { Remarks } from "../../input/document.js";
import type { ResolvedModel, ResolvedMolecule } from "../../input/resolved.js";
import type { SharedSettings } from "../../input/settings.js";
import { estimateMeasuringEntry } from "../measure/index.js";
import {
  integralsOfEntry,
  type PartialResult,
  requireOneProcess,
  type RunContext,
  type Step,
  withSummary,
} from "../step.js";
import { labelsField, storedState, summarizeState, treeField } from "./summary.js";
import { withEntryFacts, withVerdicts } from "./verdicts.js";

/** How many roots of other angular momenta lie below a named state is known only as it runs. There is room for so many. */
const UNWANTED_ROOTS = 2;

/** Its keys and settings are part of the input, since every step sweeps with them. */
export const dmrg: Step<"dmrg", SharedSettings> = {
  name: "dmrg",

  resolve({ job, document, system, remarks, ranks }) {
    if (!system.runsDmrg) return undefined;
    if (job.dmrg?.excited === "riemannian")
      requireOneProcess(document, ranks, ["dmrg", "excited"], "Riemannian optimisation");
    if (!("model" in system)) remarkOnDivision(system, ranks, remarks);
    return { settings: system.calculations[0].settings };
  },

  estimate(_, { system, entries, estimateEntry }) {
    // The angular momentum of each root is measured from its 2-RDM.
    const byMomentum = entries.flatMap((entry, i) => {
      const { target, settings } = system.calculations[i];
      if (!("momentum" in target) || target.momentum === undefined) return [];
      const roots = Math.min(target.weights.length + UNWANTED_ROOTS, target.momentum.mostRoots);
      return [
        { ...estimateEntry(i, settings, roots), kept: 0, cost: NO_RESOURCES.cost },
        estimateMeasuringEntry({ quantities: ["rdm2"], orbitalNumbers: system.orbitals.active }, entry, settings),
      ];
    });
    return [...entries, ...byMomentum];
  },

  async *run(_, before, context) {
    const { system, result, specific } = before;
    const { remarks } = context;
    const roots = yield* "model" in system ? modelRoots(system, context) : molecularRoots(system, before, context);
    const unit = "model" in system && system.name !== undefined ? unitFor(system.model.energyScale) : undefined;
    const summarize = (root: DmrgResult, index: number): StateSummary => {
      const own = specific?.[roots.flat().indexOf(root)];
      return { ...summarizeState(system, root, own?.root ?? index), ...(own && { scf: own.summary }) };
    };
    const judged = withVerdicts(roots, system.calculations, summarize, remarks, unit);
    const states = "model" in system ? judged : withEntryFacts(judged, roots, system.entries, remarks);
    const converged = states.every((state) => state.converged);
    const stored = roots.flat().map((root, index) => storedState(root, specific?.[index].datasets));
    const summary = { states, converged, ...treeField(roots[0][0].state, system.orbitals.active) };
    const found = { ...result, states: stored };
    return { ...before, roots, result: withSummary(found, { ...summary, ...labelsField(system, found) }) };
  },
};

async function* modelRoots({ model, calculations }: ResolvedModel, { storage, journal, communicator }: RunContext) {
  const { findModelEntries } = await import("../../../algorithms/model/index.js");
  return yield* findModelEntries(model, calculations, storage, journal, communicator);
}

async function* molecularRoots(
  molecule: ResolvedMolecule,
  before: PartialResult,
  { storage, communicator, journal, remarks }: RunContext,
): Work<DmrgResult[][]> {
  const [{ calculations }, { roots: known, rotated }] = [molecule, before];
  const found =
    known ?? (yield* findEntries(integralsOfEntry(before, 0), calculations, storage, journal, communicator));
  const rotation = rotated && { rotation: rotated.rotation };
  const entries: DmrgResult[][] = [];
  for (const [entry, { target, settings }] of calculations.entries()) {
    const roots = found[entry];
    if (roots.length < target.weights.length)
      remarks.warn(`The lowest irrep of \`states.${entry}\` has only ${roots.length} states.`);
    const problem = { integrals: integralsOfEntry(before, entry), settings, storage, communicator };
    const work = extrapolateRoots(problem, target, roots, journal.scope(`extrapolate ${entry}`));
    const wanted = wantedOf(yield* inEntry(entry, work));
    entries.push(wanted.map((root) => ({ ...root, state: { ...root.state, ...rotation } })));
  }
  return entries;
}

/** A small active space gets as many groups and segments as it can fill, which may leave ranks idle. */
function remarkOnDivision({ calculations, integrals }: ResolvedMolecule, ranks: number, { note, warn }: Remarks): void {
  const [{ mpo, segments }, orbitals] = [calculations[0].settings, integrals.orbitals];
  const fewer = (most: number, wanted: number, what: string): void => {
    if (wanted > most) note(`With ${orbitals} active orbitals, the number of ${what} is ${most}.`);
  };
  if (mpo.kind === "sum") fewer(partsOf(mpo.split, orbitals), mpo.groups ?? 1, "groups");
  fewer(mostSegments(orbitals), segments, "segments");
  const communicators = communicatorsFor(Math.min(segments, mostSegments(orbitals)), ranks);
  const sharing = Math.max(...communicators.map(({ length }) => length));
  const most = mpo.kind === "sum" ? Math.min(mpo.groups ?? Infinity, partsOf(mpo.split, orbitals)) : orbitals ** 2;
  const cure = "Use fewer ranks, or more `dmrg.groups` or `dmrg.segments`.";
  if (sharing > most) warn(`${sharing} ranks share ${most} parts of H, so some are idle. ${cure}`);
}
