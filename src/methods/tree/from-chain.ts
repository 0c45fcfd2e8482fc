import { occupationsFromText } from "../../chemistry/occupations.js";
import type { Expansion } from "../../network/guess.js";
import { type Candidate, trialBondDim } from "../dmrg/trial.js";
import type { Guess, TreeSettings } from "../dmrg/types.js";
import { leadingDeterminants, signBySpin } from "../observables/determinants.js";

/** These carry the character of a state. Several times as many give no better start, and are slow to compress. */
const DETERMINANTS_PER_ROOT = 300;

export function isInformed({ shape, weights }: TreeSettings): boolean {
  return weights === "mutual_information" && typeof shape === "string";
}

/** Of the chain that a tree's start learns from, if it needs one. */
export function chainBondDim(plan: TreeSettings, guess: Guess, wanted: number): number | undefined {
  if (guess.kind === "states") return undefined;
  if (isInformed(plan)) return 2 * trialBondDim(wanted);
  return guess.kind === "auto" ? trialBondDim(wanted) : undefined;
}

/** The leading determinants of a chain's roots, in the file's orbital order. Each root is normalised anew. */
export function* leadingExpansion({ state, order }: Candidate): Generator<void, Expansion> {
  const roots: Map<string, number>[] = [];
  for (const root of state.roots.keys()) {
    const { determinants } = yield* leadingDeterminants(state.root(root), order, DETERMINANTS_PER_ROOT);
    const norm = Math.hypot(...determinants.map(({ coefficient }) => coefficient));
    roots.push(new Map(determinants.map(({ occupations, coefficient }) => [occupations, coefficient / norm])));
  }
  const texts = [...new Set(roots.flatMap((root) => [...root.keys()]))];
  const signs = texts.map((text) => signBySpin(text, [...order.keys()]));
  return {
    count: texts.length,
    occupations: occupationsFromText(texts.join("")),
    coefficients: roots.map((root) => Float64Array.from(texts, (text, i) => signs[i] * (root.get(text) ?? 0))),
  };
}
