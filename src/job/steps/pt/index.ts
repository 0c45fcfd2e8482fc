/** Dynamic correlation by perturbation theory: NEVPT2 or MPS-PT on each state. */
import { asPart } from "../../../algorithms/progress.js";
import type { PtProblem, PtSettings } from "../../../chemistry/perturbation/types.js";
import { estimatePt } from "../../../estimate/perturbation.js";
import { MAX_ORBITALS } from "../../../integrals/integrals.js";
import { basisOf, isRestricted } from "../../../io/hamiltonian-file.js";
import { JobDocument, type Remarks } from "../../input/document.js";
import { bondDim } from "../../input/keys.js";
import { LIMITS } from "../../input/limits.js";
import { rolesOf } from "../../input/molecule/orbitals.js";
import type { MoleculeSources } from "../../input/resolved.js";
import { choice, either, flag, fraction, type Parsed, section, word } from "../../input/schema-parts.js";
import { requireChain } from "../../input/tree.js";
import { asMolecule, requireMolecule, type Step, withSummary } from "../step.js";
import { doubtsAboutCorrection, ptDatasets, summarizePt } from "./summary.js";

const DEFAULT_TOLERANCE = 1e-6;
/** A perturbed state is a sum of many excitations of the reference, and needs about so many times its bond dimension. */
const BOND_DIM_OVER_REFERENCE = 2;

const schema = section({
  method: word("sc-nevpt2", "t-nevpt2", "mps-pt").optional().describe("Default: sc-nevpt2."),
  order: choice([2, 3], "2 or 3").optional().describe("mps-pt also gives the third. Default: 2."),
  h0: word("dyall", "epstein-nesbet")
    .optional()
    .describe("With mps-pt, epstein-nesbet corrects for truncation inside the active space. Default: dyall."),
  bond_dim: bondDim.optional().describe("The largest of the perturbed states. Default: twice that of dmrg."),
  tolerance: fraction("above 0")
    .optional()
    .describe("On the energy: of the time integral, the compression or the sweeps. Default: 1e-6."),
  extrapolate: flag().optional().describe("With mps-pt, extrapolate to no discarded weight. Default: false."),
});

const keys = {
  pt: either([schema, flag()], "{} or its settings, such as {method: t-nevpt2}, or false")
    .optional()
    .describe("Present: add dynamic correlation by perturbation theory."),
};

export const pt: Step<"pt", PtProblem, typeof keys> = {
  name: "pt",
  keys,

  resolve(input) {
    const { job, document, remarks } = input;
    if (!job.pt) return undefined;
    const sources = requireMolecule(input, ["pt"]);
    requireChain(input, ["pt"], "Perturbation theory");
    const problem = resolveProblem(job.pt === true ? {} : job.pt, sources, document, remarks);
    const { method, order, h0, bondDim, tolerance, extrapolate } = problem.settings;
    return { settings: problem, described: { pt: { method, order, h0, bond_dim: bondDim, tolerance, extrapolate } } };
  },

  estimate(problem, { system }) {
    const { integrals, calculations } = asMolecule(system);
    return calculations.map((calculation) => estimatePt(problem, integrals, calculation));
  },

  async *run(problem, before, { storage, communicator, journal, remarks, workers }) {
    const { correctRoot } = await import("../../../chemistry/perturbation/index.js");
    const { taskPool } = await import("../../../chemistry/nevpt2/workers.js");
    const { system, result, roots: entries = [] } = before;
    const { settings } = problem;
    const rotation = result.scf?.["rotation"].data as Float64Array | undefined;
    const pool = taskPool(workers, storage, communicator);
    const context = { problem, integrals: asMolecule(system).integrals, rotation, storage, communicator, pool };
    const [summaries, states] = [[...result.summary.states], [...result.states]];
    const all = entries.flatMap((roots) => roots.map((_, root) => ({ roots, root })));
    for (const [index, { roots, root }] of all.entries()) {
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

function resolveProblem(
  given: Parsed<typeof schema>,
  { molecule, file, spaces }: MoleculeSources,
  document: JobDocument,
  { note }: Remarks,
): PtProblem {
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
    throw document.error(["pt", key], cause, "Set `pt.method: mps-pt`, or remove it.");
  }
  if (!isRestricted(file)) {
    const cause = "The orbitals are unrestricted, and `pt` needs restricted ones.";
    throw document.error(["pt"], cause, "Use RHF, ROHF or CASSCF orbitals.");
  }

  const roles = rolesOf(spaces);
  const [active, outer] = [roles.active.length, roles.core.length + roles.virtual.length];
  if (method === "sc-nevpt2" && outer > 0 && active > LIMITS.rdm3Orbitals) {
    const cause = `sc-nevpt2 holds the 3-RDM, for at most ${LIMITS.rdm3Orbitals} active orbitals, and there are ${active}.`;
    throw document.error(["pt", "method"], cause, "Use t-nevpt2 or mps-pt, or fewer active orbitals.");
  }
  if (method === "mps-pt" && h0 === "dyall" && active + outer > MAX_ORBITALS) {
    const cause = `mps-pt puts all ${active + outer} correlated orbitals on one chain, which takes at most ${MAX_ORBITALS}.`;
    throw document.error(["pt", "method"], cause, "Use t-nevpt2, which gives the same second order.");
  }
  if (h0 === "dyall" && outer === 0) {
    note(
      "All correlated orbitals are active, so `pt` adds nothing. mps-pt with `h0: epstein-nesbet` corrects for truncation.",
    );
  }
  return { basis: basisOf(file), roles, settings };
}
