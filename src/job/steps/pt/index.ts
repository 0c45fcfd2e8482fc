/** Dynamic correlation by perturbation theory: NEVPT2, CASPT2 or MPS-PT on each state, or on the roots of an entry together. */
import { asPart, type Work } from "../../../algorithms/progress.js";
import { type Correction, PT_METHODS, type PtProblem, type PtSettings } from "../../../chemistry/perturbation/types.js";
import { estimatePt } from "../../../estimate/perturbation.js";
import { MAX_ORBITALS } from "../../../integrals/integrals.js";
import { basisOf, isRestricted } from "../../../io/hamiltonian-file.js";
import { orbitalsOf } from "../../../io/result/orbitals.js";
import type { Journal } from "../../../runtime/journal.js";
import { bondDim } from "../../input/keys.js";
import { LIMITS } from "../../input/limits.js";
import { rolesOf } from "../../input/molecule/orbitals.js";
import { choice, either, flag, fraction, real, section, word } from "../../input/schema-parts.js";
import { asKeys } from "../../input/spellings.js";
import { requireChain } from "../../input/tree.js";
import { asMolecule, integralsOfEntry, requireMolecule, type Step, withSummary } from "../step.js";
import { doubtsAboutCorrection } from "./doubts.js";
import { ptDatasets, summarizePt } from "./summary.js";

const DEFAULT_TOLERANCE = 1e-6;
/** A perturbed state is a sum of many excitations of the reference, and needs about so many times its bond dimension. */
const BOND_DIM_OVER_REFERENCE = 2;

const schema = section({
  method: word(...PT_METHODS).describe("Default: sc-nevpt2."),
  order: choice([2, 3], "2 or 3").describe("mps-pt also gives the third. Default: 2."),
  h0: word("dyall", "epstein-nesbet", "fock").describe(
    "With mps-pt, epstein-nesbet corrects for truncation inside the active space. Default: dyall, or for caspt2 fock.",
  ),
  bond_dim: bondDim.describe("The largest of the perturbed states. Default: twice that of dmrg."),
  tolerance: fraction("above 0").describe(
    "On the energy: of the time integral, the compression or the sweeps. Default: 1e-6.",
  ),
  extrapolate: flag().describe("With mps-pt, extrapolate to no discarded weight. Default: false."),
  ipea: real().describe("With caspt2, the IPEA shift in hartree. Default: 0."),
  shift: real().describe("With caspt2, a real level shift in hartree. Default: 0."),
  imaginary_shift: real().describe("With caspt2, an imaginary level shift in hartree. Default: 0."),
  multistate: flag().describe("With caspt2 or sc-nevpt2, mix the roots of each entry. Default: false."),
});

/** In hartree. The usual shifts are below 0.4, so a larger one than this is in other units. */
const LARGEST_SHIFT = 2;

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
    const { method = "sc-nevpt2", ipea = 0, shift = 0, imaginary_shift = 0, multistate = false } = given;
    const ownH0 = method === "caspt2" ? "fock" : "dyall";
    const settings: PtSettings = {
      method,
      order: given.order ?? 2,
      h0: given.h0 ?? ownH0,
      bondDim: given.bond_dim ?? Math.min(LIMITS.bondDim, BOND_DIM_OVER_REFERENCE * referenceBondDim),
      tolerance: given.tolerance ?? DEFAULT_TOLERANCE,
      extrapolate: given.extrapolate ?? false,
      ...(method === "caspt2" && { ipea, shift, imaginaryShift: imaginary_shift }),
      ...(multistate && { multistate }),
    };
    const { order, h0, extrapolate } = settings;
    const owners: [key: keyof typeof given, isSet: boolean, methods: PtSettings["method"][]][] = [
      ["order", order === 3, ["mps-pt"]],
      [
        "h0",
        h0 !== ownH0,
        h0 === "fock" ? ["caspt2"] : h0 === "dyall" ? ["sc-nevpt2", "t-nevpt2", "mps-pt"] : ["mps-pt"],
      ],
      ["extrapolate", extrapolate, ["mps-pt"]],
      ["ipea", ipea !== 0, ["caspt2"]],
      ["shift", shift !== 0, ["caspt2"]],
      ["imaginary_shift", imaginary_shift !== 0, ["caspt2"]],
      ["multistate", multistate, ["sc-nevpt2", "caspt2"]],
    ];
    for (const [key, isSet, methods] of owners) {
      if (!isSet || methods.includes(method)) continue;
      const cause = `\`pt.${key}: ${String(given[key])}\` belongs to ${methods.join(" and ")}, and the method is ${method}.`;
      throw refusal(key, cause, `Set \`pt.method: ${methods[0]}\`, or remove it.`);
    }
    for (const [key, value] of Object.entries({ ipea, shift, imaginary_shift })) {
      if (value < 0 || value > LARGEST_SHIFT)
        throw refusal(
          key,
          `\`pt.${key}\` is ${value}, and must be from 0 to ${LARGEST_SHIFT}.`,
          "Give it in hartree. Usual values are 0.1 to 0.3.",
        );
    }
    const targets = molecule.calculations.map(({ target }) => target);
    if (method === "caspt2" && targets.some(({ electrons }) => electrons === 0))
      throw refusal(
        "method",
        "CASPT2 needs at least one active electron.",
        "Make an occupied orbital active, or use sc-nevpt2.",
      );
    if (multistate && targets.every(({ weights }) => weights.length === 1))
      remarks.note("Each entry of `states` has one root, so `pt.multistate` has nothing to mix.");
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
    if (h0 !== "epstein-nesbet" && outer === 0) {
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
    const { correctRoot, correctTogether } = await import("../../../chemistry/perturbation/index.js");
    const { taskPool } = await import("../../../chemistry/nevpt2/workers.js");
    const { result, roots: entries = [] } = before;
    const { settings } = problem;
    const pool = taskPool(workers, storage, communicator);
    const [summaries, states] = [[...result.summary.states], [...result.states]];
    const all = entries.flatMap((roots, entry) => roots.map((_, root) => ({ roots, root, entry })));
    const together = new Map<number, Correction[]>();
    for (const [index, { roots, root, entry }] of all.entries()) {
      const [integrals, rotation] = [integralsOfEntry(before, entry), orbitalsOf(result, index)];
      const context = { problem, integrals, rotation, storage, communicator, pool };
      // A run may be resumed with other settings here, and then only its states are of use.
      const once = <Result>(part: string, work: (inner: Journal) => Work<Result>): Work<Result> =>
        asPart(part + settings.method, journal.once(`pt ${Object.values(settings).join(" ")} ${index}`, work));
      if (settings.multistate && root === 0)
        together.set(
          entry,
          yield* once(entries.length > 1 ? `entry ${entry}  ` : "", (inner) => correctTogether(context, roots, inner)),
        );
      const correction =
        together.get(entry)?.[root] ??
        (yield* once(all.length > 1 ? `state ${index}  ` : "", (inner) => correctRoot(context, roots, root, inner)));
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
