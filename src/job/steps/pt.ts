/** Dynamic correlation by perturbation theory: NEVPT2 or MPS-PT on each state. */
import type { DmrgResult } from "../../algorithms/dmrg/types.js";
import { type Datasets, list, scalar } from "../../algorithms/observables/datasets.js";
import { asPart } from "../../algorithms/progress.js";
import {
  CLASS_NAMES,
  type Correction,
  type EnergyContribution,
  type PtPoint,
  type PtProblem,
  type PtSettings,
} from "../../chemistry/perturbation/types.js";
import { estimatePt } from "../../estimate/perturbation.js";
import { MAX_ORBITALS } from "../../integrals/integrals.js";
import { basisOf, isRestricted } from "../../io/hamiltonian-file.js";
import { orbitalsOf } from "../../io/result/orbitals.js";
import type { PtShare, PtSummary } from "../../io/result/types.js";
import { bondDim } from "../input/keys.js";
import { LIMITS } from "../input/limits.js";
import { rolesOf } from "../input/molecule/orbitals.js";
import { choice, either, flag, fraction, section, word } from "../input/schema-parts.js";
import { asKeys } from "../input/spellings.js";
import { requireChain } from "../input/tree.js";
import { asMolecule, integralsOfEntry, requireMolecule, type Step, withSummary } from "./step.js";

const DEFAULT_TOLERANCE = 1e-6;
/** A perturbed state is a sum of many excitations of the reference, and needs about so many times its bond dimension. */
const BOND_DIM_OVER_REFERENCE = 2;
/** A denominator below this, in hartree, marks an intruder. Ordinary ones are above 0.3. */
const SMALL_DENOMINATOR = 0.1;
/** The limit on the squared norm of the first-order state, for each correlated electron. Sound references give less than 0.01. */
const LARGE_NORM = 0.025;
/** The theories take the reference for an eigenstate of the active space. */
const LARGE_DISCARDED_WEIGHT = 1e-4;
/** Compression may cost this much of the correction, in hartree. */
const LARGE_COMPRESSION_ERROR = 1e-4;

const schema = section({
  method: word("sc-nevpt2", "t-nevpt2", "mps-pt").describe("Default: sc-nevpt2."),
  order: choice([2, 3], "2 or 3").describe("mps-pt also gives the third. Default: 2."),
  h0: word("dyall", "epstein-nesbet").describe(
    "With mps-pt, epstein-nesbet corrects for truncation inside the active space. Default: dyall.",
  ),
  bond_dim: bondDim.describe("The largest of the perturbed states. Default: twice that of dmrg."),
  tolerance: fraction("above 0").describe(
    "On the energy: of the time integral, the compression or the sweeps. Default: 1e-6.",
  ),
  extrapolate: flag().describe("With mps-pt, extrapolate to no discarded weight. Default: false."),
});

const keys = {
  pt: either([schema, flag()], "{} or its settings, such as {method: t-nevpt2}, or false").describe(
    "Present: add dynamic correlation by perturbation theory.",
  ),
};

export const pt: Step<"pt", PtProblem, typeof keys> = {
  name: "pt",
  keys,

  resolve(input) {
    const { job, document, remarks } = input;
    if (!job.pt) return undefined;
    const { molecule, file, spaces } = requireMolecule(input, ["pt"]);
    requireChain(input, ["pt"], "Perturbation theory");
    const given = job.pt === true ? {} : job.pt;
    const refusal = document.refusalUnder("pt");
    const referenceBondDim = molecule.calculations[0].settings.bondDim;
    const settings: PtSettings = {
      method: given.method ?? "sc-nevpt2",
      order: given.order ?? 2,
      h0: given.h0 ?? "dyall",
      bondDim: given.bond_dim ?? Math.min(LIMITS.bondDim, BOND_DIM_OVER_REFERENCE * referenceBondDim),
      tolerance: given.tolerance ?? DEFAULT_TOLERANCE,
      extrapolate: given.extrapolate ?? false,
    };
    const { method, order, h0, extrapolate } = settings;
    const [key] = Object.entries({ order: order === 3, h0: h0 !== "dyall", extrapolate }).find(([, set]) => set) ?? [];
    if (method !== "mps-pt" && key !== undefined) {
      const cause = `\`pt.${key}: ${String(given[key as keyof typeof given])}\` belongs to mps-pt, and the method is ${method}.`;
      throw refusal(key, cause, "Set `pt.method: mps-pt`, or remove it.");
    }
    if (!isRestricted(file)) {
      const cause = "The orbitals are unrestricted, and `pt` needs restricted ones.";
      throw refusal([], cause, "Use RHF, ROHF or CASSCF orbitals.");
    }

    const roles = rolesOf(spaces);
    const [active, outer] = [roles.active.length, roles.core.length + roles.virtual.length];
    if (method === "mps-pt" && h0 === "dyall" && active + outer > MAX_ORBITALS) {
      const cause = `mps-pt puts all ${active + outer} correlated orbitals on one chain, which takes at most ${MAX_ORBITALS}.`;
      throw refusal("method", cause, "Use t-nevpt2, which gives the same second order.");
    }
    if (h0 === "dyall" && outer === 0) {
      remarks.note(
        "All correlated orbitals are active, so `pt` adds nothing. mps-pt with `h0: epstein-nesbet` corrects for truncation.",
      );
    }
    return { settings: { basis: basisOf(file), roles, settings }, described: { pt: asKeys(settings) } };
  },

  estimate(problem, { system }) {
    const { integrals, calculations } = asMolecule(system);
    return calculations.map((calculation) => estimatePt(problem, integrals, calculation));
  },

  async *run(problem, before, { storage, communicator, journal, remarks, workers }) {
    const { correctRoot } = await import("../../chemistry/perturbation/index.js");
    const { taskPool } = await import("../../chemistry/nevpt2/workers.js");
    const { result, roots: entries = [] } = before;
    const { settings } = problem;
    const pool = taskPool(workers, storage, communicator);
    const [summaries, states] = [[...result.summary.states], [...result.states]];
    const all = entries.flatMap((roots, entry) => roots.map((_, root) => ({ roots, root, entry })));
    for (const [index, { roots, root, entry }] of all.entries()) {
      const [integrals, rotation] = [integralsOfEntry(before, entry), orbitalsOf(result, index)];
      const context = { problem, integrals, rotation, storage, communicator, pool };
      // A run may be resumed with other settings here, and then only its states are of use.
      const name = `pt ${Object.values(settings).join(" ")} ${index}`;
      const work = journal.once(name, (inner) => correctRoot(context, roots, root, inner));
      const correction = yield* asPart(all.length > 1 ? `state ${index}  ${settings.method}` : settings.method, work);
      const { energy } = roots[root];
      const added = doubtsAboutCorrection(correction, roots[root], problem);
      for (const doubt of added) remarks.warn(`State ${index} ${doubt}`);
      const doubts = [...(summaries[index].doubts ?? []), ...added.map((doubt) => `It ${doubt}`)];
      summaries[index] = { ...summaries[index], doubts, pt: summarizePt(correction, energy, settings) };
      states[index] = { ...states[index], datasets: { ...states[index].datasets, ...ptDatasets(correction, energy) } };
    }
    const converged = summaries.every((state) => state.pt?.converged);
    return { ...before, result: { ...withSummary(result, { converged, states: summaries }), states } };
  },
};

function summarizeShare({ energy, norm, smallestDenominator, compressionError }: EnergyContribution): PtShare {
  const denominator = Number.isFinite(smallestDenominator) && { smallest_denominator: smallestDenominator };
  return { e2: energy, norm, ...denominator, compression_error: compressionError };
}

function summarizePt(correction: Correction, reference: number, { method, h0 }: PtSettings): PtSummary {
  const { second, third, classes, extrapolation } = correction;
  return {
    method,
    h0,
    energy: reference + second.energy + (third ?? 0),
    ...summarizeShare(second),
    ...(third !== undefined && { e3: third }),
    ...(method === "t-nevpt2" && { integration_error: second.integrationError }),
    ...(extrapolation && { extrapolated: { e2: extrapolation.energy, error: extrapolation.error } }),
    bond_dim: second.bondDim,
    converged: second.converged,
    ...(classes && { classes: Object.fromEntries(CLASS_NAMES.map((name) => [name, summarizeShare(classes[name])])) }),
  };
}

function ptDatasets(correction: Correction, reference: number): Datasets {
  const { second, third, classes, history, extrapolation } = correction;
  const column = <Row>(rows: readonly Row[], read: (row: Row) => number) => list(Float64Array.from(rows, read));
  const byClass = (key: Exclude<keyof EnergyContribution, "converged">) =>
    column(CLASS_NAMES, (name) => classes?.[name][key] ?? 0);
  const points = (group: string, rows: readonly PtPoint[]): Datasets => ({
    [`pt/${group}/bond_dim`]: list(Int32Array.from(rows, ({ bondDim }) => bondDim)),
    [`pt/${group}/discarded_weight`]: column(rows, ({ discardedWeight }) => discardedWeight),
    [`pt/${group}/e2`]: column(rows, ({ energy }) => energy),
  });
  return {
    "pt/energy": scalar(reference + second.energy + (third ?? 0)),
    "pt/e2": scalar(second.energy),
    ...(third !== undefined && { "pt/e3": scalar(third) }),
    ...(classes && {
      "pt/classes/names": list(CLASS_NAMES),
      "pt/classes/e2": byClass("energy"),
      "pt/classes/norm": byClass("norm"),
      "pt/classes/smallest_denominator": byClass("smallestDenominator"),
      "pt/classes/compression_error": byClass("compressionError"),
    }),
    ...(history && points("history", history)),
    ...(extrapolation && points("extrapolation", extrapolation.points)),
  };
}

/** Reasons to doubt the correction of a state, each with its cure. */
function doubtsAboutCorrection(correction: Correction, reference: DmrgResult, problem: PtProblem): string[] {
  const { settings, roles } = problem;
  const { second, classes, extrapolation } = correction;
  const { smallestDenominator: denominator, compressionError, norm } = second;
  const isDyall = settings.h0 === "dyall";
  const short = (value: number): string => value.toPrecision(2);
  const intruder = CLASS_NAMES.find((each) => classes?.[each].smallestDenominator === denominator);
  const diverges = settings.method === "t-nevpt2" && denominator <= 0 ? ", so that its time integral diverges" : "";
  const intruderCure = isDyall
    ? "Add the orbitals nearest in energy to the active space."
    : "Raise `dmrg.bond_dim` instead.";
  const normCure = isDyall ? "Enlarge the active space, or optimise it with `scf`." : "Raise `dmrg.bond_dim`.";
  const electrons = reference.state.electrons + (isDyall ? 2 * roles.core.length : 0);
  const doubts = [
    denominator < (isDyall ? SMALL_DENOMINATOR : 0) &&
      `has an intruder${intruder ? ` in class ${intruder}` : ""}, with a denominator of ${short(denominator)} Eh${diverges}. ${intruderCure}`,
    norm > LARGE_NORM * Math.max(2, electrons) &&
      `is a poor reference: its first-order correction has a squared norm of ${short(norm)}. ${normCure}`,
    isDyall &&
      reference.discardedWeight > LARGE_DISCARDED_WEIGHT &&
      `is a poor reference: it has a discarded weight of ${reference.discardedWeight.toExponential(1)}. Raise \`dmrg.bond_dim\`, or use local active orbitals.`,
    compressionError > Math.max(LARGE_COMPRESSION_ERROR, settings.tolerance) &&
      `loses about ${compressionError.toExponential(1)} Eh of its correction to compression. Raise \`pt.bond_dim\`.`,
    extrapolation?.fitted === false &&
      extrapolation.points.length > 1 &&
      "has second-order energies with no trend in the discarded weight, so they are not extrapolated.",
  ].filter((doubt) => doubt !== false);
  if (second.converged || doubts.length > 0) return doubts;
  return ["has a correction that did not converge. Raise `pt.tolerance`."];
}
