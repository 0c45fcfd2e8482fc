/** A molecule's `dmrg.guess`: a kind, a determinant, centres, or the states of an earlier result. */
import type { DmrgSettings, Guess, Target } from "../../../algorithms/dmrg/types.js";
import { type Centre, determinantOf, isPossible, permutationsOf } from "../../../chemistry/centres.js";
import { matchByIrrep } from "../../../integrals/rotation.js";
import type { Result } from "../../../io/result/types.js";
import { renumbered } from "../../../states/orbital-rotation.js";
import { physicalState, spinWeight } from "../../../states/recouple.js";
import type { SavedState } from "../../../states/saved-state.js";
import { orbitalIrreps } from "../../../states/saving.js";
import type { SymmetryName } from "../../../symmetry/symmetries.js";
import { type KeyPath, quote } from "../document.js";
import type { JobCentres } from "../keys.js";
import { LIMITS } from "../limits.js";
import { type InMemoryFiles, readNamedResult } from "../load.js";
import { asOccupations, asWord } from "../spellings.js";
import type { TargetContext } from "./targets.js";

export interface GuessContext extends TargetContext {
  /** The active orbitals of each group under `orbitals.groups`. */
  readonly groups: ReadonlyMap<string, readonly number[]>;
}

export interface Arrangement {
  readonly label: string;
  readonly occupations: string;
}

interface GuessSource {
  /** `dmrg.guess` as the resolved job gives it. */
  readonly text: string | JobCentres;
  readonly result?: Result;
  /** Refuses a guess that does not belong to the target. */
  guessFor(target: Target): Guess;
}

const GUESS = ["dmrg", "guess"];
/** The jobs that a saved state can start. */
const SERVES: Readonly<Record<SymmetryName, readonly SymmetryName[]>> = {
  su2: ["su2"],
  u1: ["u1", "projected"],
  projected: ["su2", "u1", "projected"],
};
/** A state that has converged to another spin keeps about this much of the target's. */
const LEAST_WEIGHT = 1e-5;

export async function resolveGuess(
  given: string | JobCentres,
  order: DmrgSettings["order"],
  context: GuessContext,
  inMemory: InMemoryFiles | undefined,
): Promise<GuessSource> {
  if (typeof given !== "string") {
    const determinant = (target: Target): string => arrangementsOf(given, false, target, GUESS, context)[0].occupations;
    return { text: given, guessFor: (target) => checkedOccupations(determinant(target), target, context) };
  }
  const kind = asWord(given);
  if (kind === "auto" || kind === "random") return { text: kind, guessFor: () => ({ kind }) };
  const occupations = asOccupations(given);
  if (occupations !== undefined) {
    return { text: occupations, guessFor: (target) => checkedOccupations(occupations, target, context) };
  }
  const kinds = "auto, random, one of 0, a, b, 2 for each active orbital";
  const { path, result } = await readNamedResult(given, GUESS, kinds, context.document, inMemory?.guess);
  if (typeof order === "string" && order !== "auto" && order !== "none") {
    context.warn(`The guess brings its own orbital order, so \`order: ${order}\` has no effect.`);
  }
  const shape = context.settings.tree?.shape;
  if (shape === "balanced" || shape === "spanning")
    context.warn(`The guess brings its own tree, so \`shape: ${shape}\` has no effect.`);
  const statesFor = (target: Target) => matchingStates(result, target, order, context);
  return {
    text: path,
    result,
    guessFor: (target) => ({ kind: "states", states: statesFor(target), mayLeave: inMemory?.mayLeave }),
  };
}

function checkedOccupations(occupations: string, target: Target, context: TargetContext): Guess {
  const cause = misfitOf(occupations, target, context);
  if (cause === undefined) return { kind: "occupations", occupations };
  const cure =
    "Give one of 0, a, b, 2 for each active orbital in the file's order, or centres that add up; or change the state.";
  throw context.document.error(GUESS, cause, cure);
}

/** Why a determinant cannot start the target, if there is a reason. */
export function misfitOf(
  occupations: string,
  target: Target,
  {
    integrals,
    labels,
    settings,
  }: Pick<TargetContext, "integrals" | "labels"> & { settings: Pick<DmrgSettings, "symmetry"> },
) {
  const count = (letter: string) => occupations.split(letter).length - 1;
  const irrep = [...occupations].reduce((all, each, i) => ("ab".includes(each) ? all ^ integrals.irreps[i] : all), 0);
  const comparisons = [
    ["orbitals", occupations.length, integrals.orbitals],
    ["active electrons", 2 * count("2") + count("a") + count("b"), target.electrons],
    ["more a than b", count("a") - count("b"), target.twiceSpin],
    ["as its irrep", labels.describe(irrep), labels.describe(target.irrep === "lowest" ? irrep : target.irrep)],
  ] as const;
  const [what, has, needs] = comparisons.find(([, own, wanted]) => own !== wanted) ?? [];
  const excess = Math.abs(count("a") - count("b"));
  const hasNoWeight =
    settings.symmetry === "projected" && (excess > target.twiceSpin || count("a") + count("b") < target.twiceSpin);
  const more = hasNoWeight ? " It has no weight in the target spin." : "";
  return what && `The guess has ${has} ${what}, but the state has ${needs}.${more}`;
}

/** The roots of the lowest entry that fits the target, ascending. */
function matchingStates(result: Result, target: Target, order: DmrgSettings["order"], context: TargetContext) {
  const { integrals, labels, document } = context;
  const { symmetry, tree, bondDim } = context.settings;
  const refusal = (cause: string) => document.error(GUESS, cause, "Use a result that matches, or `guess: auto`.");
  const entries: { energy: number; roots: SavedState[] }[] = [];
  if (result.summary.model) throw refusal("The guess is the state of a model.");
  if (result.states[0].mps.lattice) throw refusal("The guess is a state of spinors or of complex orbitals.");
  if (result.states[0].mps.complex) throw refusal("The guess is a complex state.");
  result.summary.states.forEach(({ root, energy }, index) => {
    if (result.states[index].mps.complex) return;
    if (root === 0) entries.push({ energy, roots: [] });
    entries[entries.length - 1].roots.push(result.states[index].mps);
  });
  entries.sort((a, b) => a.energy - b.energy);
  const states = entries.map(({ roots }) => roots[0]);
  const describe = ({ electrons, twiceSpin, irrep }: Omit<Target, "weights">) =>
    `${electrons} active electrons, multiplicity ${Math.abs(twiceSpin) + 1}` +
    (irrep === "lowest" ? "" : `, irrep ${labels.describe(irrep)}`);
  const matches = ({ electrons, twiceSpin, irrep }: SavedState) =>
    electrons === target.electrons && twiceSpin === target.twiceSpin && ["lowest", irrep].includes(target.irrep);

  const state = states.find(matches) ?? states[0];
  if (!SERVES[state.symmetry].includes(symmetry))
    throw refusal(`The guess has symmetry ${state.symmetry}, and the job ${symmetry}.`);
  if (!state.tree !== !tree)
    throw refusal(tree ? "The guess is a chain, and the job a tree." : "The guess is a tree, and the job a chain.");
  if (state.order.length !== integrals.orbitals) {
    throw refusal(`The guess has ${state.order.length} active orbitals, and the job ${integrals.orbitals}.`);
  }
  // Orbitals may change places along a curve. Those of one irrep are taken to keep their order.
  const numbers = matchByIrrep(orbitalIrreps(state), integrals.irreps);
  if (numbers === undefined) {
    const cure =
      "Choose the same numbers of active orbitals by irrep, as in `active: {Ag: 2, B1u: 2}`, or use `guess: auto`.";
    throw document.error(GUESS, "The guess's active orbitals have other irreps than the job's.", cure);
  }
  if (state.tree && numbers.some((number, p) => number !== p))
    throw refusal("The guess is a tree, and its active orbitals have their irreps in another order than the job's.");
  if (!matches(state)) {
    throw refusal(`The guess has no state with ${describe(target)}. It has: ${states.map(describe).join("; ")}.`);
  }
  if (typeof tree?.shape === "object" && tree.shape.join() !== state.tree?.parents.join()) {
    const cause = "The guess brings its own tree, which has other edges.";
    throw document.error(["tree", "shape"], cause, "Leave `shape` out, or use another guess.");
  }
  const required = order === "none" ? state.order.map((_, site) => site) : order;
  if (typeof required !== "string" && required.join() !== renumbered(state, numbers).order.join()) {
    const cause = "The guess brings its own orbital order, which differs from `orbitals.order`.";
    throw document.error(["orbitals", "order"], cause, "Leave `order` out, or use another guess.");
  }
  const roots = entries[states.indexOf(state)].roots.map((root) => renumbered(root, numbers));
  if (symmetry === "su2") return roots.map((root) => ({ ...root, ...physicalState(root, bondDim) }));
  const usable = roots.filter((root) => symmetry === "u1" || spinWeight(root) > LEAST_WEIGHT);
  if (usable.length > 0) return usable.map((root) => ({ ...root, symmetry }));
  const spin = `the target spin, multiplicity ${target.twiceSpin + 1}`;
  throw refusal(`The guess has no weight in ${spin}: it is a state of higher spin.`);
}

/** The determinant of the given centres, and with `permute` those of their permutations. The remaining orbitals are as nearly closed as can be. */
export function arrangementsOf(
  given: JobCentres,
  permute: boolean,
  target: Target,
  path: KeyPath,
  context: GuessContext,
): Arrangement[] {
  const { integrals, document } = context;
  const centres = checkedCentres(given, path, context);
  const sum = (key: "electrons" | "twiceSpin"): number => centres.reduce((total, centre) => total + centre[key], 0);
  const electrons = target.electrons - sum("electrons");
  const rest = {
    orbitals: [...integrals.irreps.keys()].filter((p) => !centres.some(({ orbitals }) => orbitals.includes(p))),
    electrons,
    twiceSpin: (Math.abs(electrons) % 2) * (sum("twiceSpin") > target.twiceSpin ? -1 : 1),
  };
  if (!isPossible(rest)) {
    const cause = `The centres have ${sum("electrons")} of the ${target.electrons} active electrons, which leaves ${electrons} for ${rest.orbitals.length} other orbitals.`;
    throw document.error(path, cause, "Count only the electrons in each group's orbitals.");
  }
  const arrangements: Arrangement[] = [];
  for (const each of permute ? permutationsOf(centres) : [centres]) {
    if (arrangements.length === LIMITS.starts) {
      const cause = `The centres have more than ${LIMITS.starts} arrangements.`;
      throw document.error(path, cause, "List the ones that matter, without `permute`.");
    }
    const label = Object.keys(given).map((name, i) => `${name} ${each[i].electrons}e ${formatSpin(each[i].twiceSpin)}`);
    const irrep = target.irrep === "lowest" ? undefined : target.irrep;
    arrangements.push({ label: label.join(", "), occupations: determinantOf(integrals, [...each, rest], irrep) });
  }
  return arrangements;
}

function checkedCentres(given: JobCentres, path: KeyPath, { groups, document }: GuessContext): Centre[] {
  const taken = new Set<number>();
  return Object.entries(given).map(([name, { electrons, spin }]) => {
    const refusal = (cause: string, cure: string) =>
      document.error([...path, name], `The centre ${quote(name)} ${cause}`, cure);
    const orbitals = groups.get(name);
    if (orbitals === undefined) throw refusal("is not a group.", "Give its orbitals under `orbitals.groups`.");
    if (orbitals.some((p) => taken.has(p)))
      throw refusal("shares an orbital with another.", "Give each orbital to one centre.");
    for (const p of orbitals) taken.add(p);
    const centre = { orbitals, electrons, twiceSpin: 2 * spin };
    if (isPossible(centre)) return centre;
    const cause = `cannot have ${electrons} electrons with spin ${spin} in its ${orbitals.length} orbitals.`;
    throw refusal(cause, "Its spin is half its unpaired electrons, with a sign.");
  });
}

function formatSpin(twiceSpin: number): string {
  const size = twiceSpin % 2 === 0 ? Math.abs(twiceSpin / 2) : `${Math.abs(twiceSpin)}/2`;
  return `${twiceSpin > 0 ? "+" : twiceSpin < 0 ? "-" : ""}${size}`;
}
