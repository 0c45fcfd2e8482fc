/** The exchange couplings of a spin Hamiltonian, fitted to the job's states. */
import { type CouplingModel, fitCouplings } from "../../io/result/couplings.js";
import { quote, type Refusal } from "../input/document.js";
import { needsDmrg } from "../input/initial-state.js";
import { LIMITS } from "../input/limits.js";
import { rootsOf, type System } from "../input/resolved.js";
import { byName, either, flag, halves, list, section, text, word } from "../input/schema-parts.js";
import { type Step, withSummary } from "./step.js";

const group = text("the name of a group");
const pairsError = "names, each with its pairs of groups, such as {J1: [[A, B], [B, C]], J2: [[A, C]]}";

const schema = section({
  convention: word("-2j", "-j", "+j", "+2j").describe("The factor of S_A·S_B in the Hamiltonian. Default: -2J."),
  spins: list(halves("a multiple of 0.5 above 0", 0.5), 2, 2, "spins").describe(
    "Of two centres. Default: from the highest and the lowest spin of the states.",
  ),
  centres: list(group, 2, LIMITS.groups, "groups").describe("The groups that are magnetic centres. Default: all."),
  pairs: byName(
    list(list(group, 2, 2, "groups"), 1, LIMITS.groups, "pairs"),
    pairsError,
    /^[^\p{Cc}]{1,64}$/u,
  ).describe("Couplings by name, each with the pairs of groups that share it. Default: one for each pair of centres."),
});

const keys = {
  couplings: either([schema, flag()], "{} or its settings, or false").describe("Present: fit Heisenberg couplings."),
};

export const couplings: Step<"couplings", CouplingModel, typeof keys> = {
  name: "couplings",
  keys,

  resolve({ job, document, system }) {
    if (!job.couplings) return undefined;
    if (!system.runsDmrg) throw needsDmrg(document, ["couplings"]);
    const given = job.couplings === true ? {} : job.couplings;
    const refusal = document.refusalUnder("couplings");
    if (!["su2", "projected"].includes(system.symmetry))
      throw refusal([], "Couplings are fitted to states of known total spin.", "Use `dmrg.symmetry: su2`.");
    const states = statesOf(system);
    if (new Set(states.map(({ electrons }) => electrons)).size > 1)
      throw refusal([], "The states have different numbers of electrons.", "Keep only the states of one spin ladder.");

    const groups = Object.keys(job.orbitals?.groups ?? {});
    for (const [key, names] of Object.entries({
      centres: given.centres,
      pairs: Object.values(given.pairs ?? {}).flat(2),
    })) {
      const unknown = names?.find((name) => !groups.includes(name));
      if (unknown !== undefined)
        throw refusal(key, `${quote(unknown)} is not a group.`, "Give its orbitals under `orbitals.groups`.");
    }
    if (given.centres && given.pairs)
      throw refusal("centres", "`pairs` already names the centres.", "Remove one of the two.");
    const centres = [...new Set(given.centres ?? groups)];
    const everyPair = centres.flatMap((a, i) => centres.slice(i + 1).map((b) => [`J(${a},${b})`, [[a, b]]] as const));
    const pairs = given.pairs ?? (centres.length > 2 ? Object.fromEntries(everyPair) : undefined);
    if (pairs && given.spins)
      throw refusal("spins", "`spins` is for a fit of two centres.", "Remove it, or name two `centres`.");
    if (pairs) requireEnoughStates(pairs, states.length, refusal);
    else
      requireLadder(
        states.map(({ multiplicity }) => multiplicity),
        given.spins,
        refusal,
      );
    const convention = given.convention ?? "-2j";
    return { settings: { convention, spins: given.spins, pairs }, described: { couplings: { convention, ...given } } };
  },

  estimate: () => [],

  run(model, before, { remarks }) {
    const { summary } = before.result;
    const fitted = fitCouplings(summary.states, model, summary.model !== undefined);
    if (fitted) return { ...before, result: withSummary(before.result, { couplings: fitted }) };
    remarks.warn(
      "The states' spin correlations do not tell the couplings apart. Add roots, or let equal ones share a name in `couplings.pairs`.",
    );
    return before;
  },
};

function statesOf(system: System): { electrons: number; multiplicity: number }[] {
  if ("model" in system)
    return rootsOf(system.calculations).map(({ sectors, likeliest }) => system.sectors.summaryOf(sectors[likeliest]));
  return rootsOf(system.calculations).map(({ electrons, twiceSpin }) => ({ electrons, multiplicity: twiceSpin + 1 }));
}

function requireEnoughStates(pairs: NonNullable<CouplingModel["pairs"]>, states: number, refusal: Refusal): void {
  const { length: count } = Object.keys(pairs);
  if (count === 0 || Object.values(pairs).some((own) => own.some(([a, b]) => a === b)))
    throw refusal("pairs", "A coupling joins two different groups.", `Give ${pairsError}.`);
  if (states > count) return;
  const cure = "Ask for more spins or roots, or let equal couplings share a name in `couplings.pairs`.";
  throw refusal([], `${count} couplings need ${count + 1} states, and the job has ${states}.`, cure);
}

function requireLadder(
  multiplicities: readonly number[],
  spins: readonly number[] | undefined,
  refusal: Refusal,
): void {
  if (new Set(multiplicities).size < 2)
    throw refusal(
      [],
      "A coupling needs states of two spins or more.",
      "List them under `states`, such as a singlet and a triplet.",
    );
  if (spins === undefined) return;
  const [least, most] = [2 * Math.abs(spins[0] - spins[1]) + 1, 2 * (spins[0] + spins[1]) + 1];
  const stray = multiplicities.find((each) => each < least || each > most || (each - least) % 2 !== 0);
  if (stray !== undefined)
    throw refusal(
      "spins",
      `The spins ${spins.join(" and ")} cannot couple to multiplicity ${stray}.`,
      "Give each centre's S, such as 2.5 for five unpaired electrons.",
    );
}
