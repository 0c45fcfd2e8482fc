import { existsSync } from "node:fs";
import { readResult } from "../io/result/read.js";
import type { Result } from "../io/result/types.js";
import type { DmrgSettings, Guess, Target } from "../methods/dmrg/types.js";
import type { SavedState } from "../network/saved-state.js";
import { quote } from "./document.js";
import { resolvePath } from "./load.js";
import { asWord } from "./spellings.js";
import type { TargetContext } from "./targets.js";

export interface GuessSource {
  /** As the resolved job gives it. */
  readonly text: string;
  readonly result?: Result;
  /** Refuses a guess that does not belong to the target. */
  guessFor(target: Target): Guess;
}

const GUESS = ["dmrg", "guess"];

export async function resolveGuess(
  given: string,
  order: DmrgSettings["order"],
  context: TargetContext,
): Promise<GuessSource> {
  const kind = asWord(given);
  if (kind === "auto" || kind === "random") return { text: kind, guessFor: () => ({ kind }) };
  const occupations = given.replace(/\s/g, "").toLowerCase();
  if (/^[0ab2]+$/.test(occupations)) {
    return { text: occupations, guessFor: (target) => checkedOccupations(occupations, target, context) };
  }
  const path = resolvePath(context.document, given);
  if (!existsSync(path)) {
    throw context.document.error(
      GUESS,
      `The guess ${quote(given)} is not a known kind, and there is no file ${path}.`,
      "Give auto, random, one of 0, a, b, 2 for each active orbital, or a result file relative to the job.",
    );
  }
  const result = await readResult(path);
  if (typeof order === "string" && order !== "auto" && order !== "none") {
    context.warn(`The guess brings its own orbital order, so \`order: ${order}\` has no effect.`);
  }
  return {
    text: path,
    result,
    guessFor: (target) => ({ kind: "states", states: matchingStates(result, target, order, context) }),
  };
}

function checkedOccupations(occupations: string, target: Target, context: TargetContext): Guess {
  const { integrals, labels, document } = context;
  const count = (letter: string) => occupations.split(letter).length - 1;
  const irrep = [...occupations].reduce((all, each, i) => ("ab".includes(each) ? all ^ integrals.irreps[i] : all), 0);
  const comparisons = [
    ["orbitals", occupations.length, integrals.orbitals],
    ["active electrons", 2 * count("2") + count("a") + count("b"), target.electrons],
    ["more a than b", count("a") - count("b"), target.twiceSpin],
    ["as its irrep", labels.describe(irrep), labels.describe(target.irrep === "lowest" ? irrep : target.irrep)],
  ] as const;
  for (const [what, has, needs] of comparisons) {
    if (has === needs) continue;
    const cure = "Give one of 0, a, b, 2 for each active orbital, in the file's order, or change the state.";
    throw document.error(GUESS, `The guess has ${has} ${what}, but the state has ${needs}.`, cure);
  }
  return { kind: "occupations", occupations };
}

/** The roots of the lowest entry that fits the target, ascending. */
function matchingStates(result: Result, target: Target, order: DmrgSettings["order"], context: TargetContext) {
  const { integrals, labels, symmetry, document } = context;
  const refusal = (cause: string) => document.error(GUESS, cause, "Use a result that matches, or `guess: auto`.");
  const entries: { energy: number; roots: SavedState[] }[] = [];
  result.summary.states.forEach(({ root, energy }, index) => {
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
  if (state.symmetry !== symmetry) throw refusal(`The guess has symmetry ${state.symmetry}, and the job ${symmetry}.`);
  if (state.order.length !== integrals.orbitals) {
    throw refusal(`The guess has ${state.order.length} active orbitals, and the job ${integrals.orbitals}.`);
  }
  if (state.order.some((orbital, site) => integrals.irreps[orbital] !== state.siteIrreps[site])) {
    throw refusal("The guess's active orbitals have other irreps than the job's, or come in another order.");
  }
  if (!matches(state)) {
    throw refusal(`The guess has no state with ${describe(target)}. It has: ${states.map(describe).join("; ")}.`);
  }
  const required = order === "none" ? state.order.map((_, site) => site) : order;
  if (typeof required !== "string" && required.join() !== state.order.join()) {
    const cause = "The guess brings its own orbital order, which differs from `orbitals.order`.";
    throw document.error(["orbitals", "order"], cause, "Leave `order` out, or use another guess.");
  }
  return entries[states.indexOf(state)].roots;
}
