/** The state that an evolution starts from, and the operator that is first applied to it. */
import type { InputError } from "../../runtime/errors.js";
import { type ChargedOperator, chargedOperator } from "../../operators/lattice/charged.js";
import type { Lattice } from "../../operators/lattice/local-space.js";
import { expandTerms, type Term } from "../../operators/lattice/operator-sum.js";
import type { ProductState } from "../../states/product.js";
import type { SavedState } from "../../states/saved-state.js";
import { firstSetKey, type JobDocument, type KeyPath, quote } from "./document.js";
import type { JobInitialState } from "./keys.js";
import { type LoadedJob, readNamedResult } from "./load.js";
import { asOccupations, asWord } from "./spellings.js";
import { type NamedSites, productOn, resolveTerm } from "./terms.js";

export type InitialState =
  | { readonly kind: "ground" | "random" }
  | { readonly kind: "product"; readonly state: ProductState }
  | { readonly kind: "saved"; readonly states: readonly SavedState[]; readonly energy: number };

/** An operator that is applied to the start. */
export interface AppliedOperator {
  /** `dipoles` are over the active orbitals, as 3 × K × K. */
  terms(dipoles?: Float64Array): Term[];
  readonly lessMean: boolean;
  refusal(cause: string, cure: string): InputError;
}

export interface EvolutionStart {
  /** `evolve.start` as the resolved job gives it. */
  readonly text: string | string[];
  readonly start: InitialState;
  readonly kick: AppliedOperator | undefined;
}

const START = ["evolve", "start"];

/** `dipoles` are those of the active space in the file's orbitals. */
export async function readStart(
  { job, document }: LoadedJob,
  named: NamedSites,
  dipoles?: Float64Array,
): Promise<EvolutionStart | undefined> {
  if (job.evolve === undefined) return undefined;
  const { start, text } = await startOf(document, job.evolve.start ?? "ground", named);
  const unused = firstSetKey({
    states: start.kind !== "random" && job.states,
    measure: [job.measure ?? []].flat().length,
    "dmrg.guess": (job.dmrg?.guess ?? "auto") !== "auto",
    "dmrg.extrapolate": job.dmrg?.extrapolate,
    "dmrg.schedule": job.dmrg?.schedule,
  });
  if (unused && start.kind !== "ground") throw needsDmrg(document, unused);
  return { text, start, kick: appliedOperator(document, job.evolve, named, dipoles) };
}

/** The refusal of a key that only has a meaning where the evolution starts from the ground state. */
export function needsDmrg(document: JobDocument, path: KeyPath): InputError {
  const cause = `\`${path.join(".")}\` belongs to DMRG, which this \`evolve.start\` does not run.`;
  return document.error(path, cause, "Remove it, or start from the ground state.");
}

async function startOf(
  document: JobDocument,
  given: string | string[],
  { kinds }: NamedSites,
): Promise<Omit<EvolutionStart, "kick">> {
  const kind = asWord(given);
  if (kind === "ground" || kind === "random") return { start: { kind }, text: kind };
  const names = typeof given === "string" ? asOccupations(given)?.split("") : given;
  if (names !== undefined) {
    if (names.length > kinds.length) {
      const cause = `The start has ${names.length} states for ${kinds.length} sites.`;
      throw document.error(START, cause, "Give one for each, or fewer to be repeated.");
    }
    const state = kinds.map(({ states, name }, site) => {
      const amplitudes = states.get(names[site % names.length].trim().toLowerCase());
      if (amplitudes) return amplitudes;
      const cause = `A site of the kind ${name} has no state ${quote(names[site % names.length])}.`;
      throw document.error([...START, site % names.length], cause, `Give one of ${[...states.keys()].join(", ")}.`);
    });
    return { start: { kind: "product", state }, text: given };
  }
  const others = "ground, random, a product state such as [up, down]";
  const { path, result } = await readNamedResult(String(given), START, others, document);
  const { states, tree, scf } = result.summary;
  if (tree || scf) {
    const cause = `The saved state ${tree ? "is a tree" : "is in optimised orbitals"}.`;
    throw document.error(START, cause, tree ? "Use a chain." : "Evolve it in the job that has `scf`.");
  }
  const evolved = [...states.keys()].filter((index) => states[index].time !== undefined);
  const chosen = evolved.length > 0 ? evolved : [0];
  const roots = chosen.map((index) => result.states[index].mps);
  return { start: { kind: "saved", states: roots, energy: states[chosen[0]].energy }, text: path };
}

function appliedOperator(
  document: JobDocument,
  evolve: JobInitialState,
  named: NamedSites,
  dipoles: Float64Array | undefined,
): AppliedOperator | undefined {
  const [key, second] = (["apply", "ionise", "dipole"] as const).filter((each) => evolve[each] !== undefined);
  if (key === undefined) return undefined;
  if (second) {
    const cause = `\`${key}\` and \`${second}\` each give the operator that is applied.`;
    throw document.error(["evolve", second], cause, "Keep one.");
  }
  const refusal = (cause: string, cure: string) => document.error(["evolve", key], cause, cure);
  const { kinds } = named;
  if (key === "dipole") {
    if (dipoles === undefined)
      throw refusal("The kick needs dipole integrals.", "Name their file in `hamiltonian.dipole`.");
    const [size, axis] = [kinds.length, "xyz".indexOf(evolve.dipole ?? "")];
    const terms = (matrices = dipoles): Term[] =>
      [...matrices.subarray(axis * size ** 2, (axis + 1) * size ** 2)].flatMap((value, at) =>
        Math.abs(value) > 1e-10 ? productOn("c+.c", [Math.floor(at / size), at % size], kinds, value) : [],
      );
    return { terms, lessMean: true, refusal };
  }
  const listed = evolve.apply ?? [
    { ops: kinds.some(({ name }) => name === "fermion") ? "c" : "cd", on: [evolve.ionise ?? []].flat() },
  ];
  const terms = listed.flatMap((term, index) =>
    resolveTerm(term, named, index, document.refusalUnder("evolve", key, index)),
  );
  return { terms: () => terms, lessMean: false, refusal };
}

/** The operator on a lattice, where it must lead to one sector. */
export function operatorOf(kick: AppliedOperator, lattice: Lattice, dipoles?: Float64Array): ChargedOperator {
  const products = expandTerms(kick.terms(dipoles), lattice);
  if (products.length === 0) throw kick.refusal("The operator that is applied is 0 on these sites.", "Choose another.");
  if (products.some(({ components }) => components.some(({ weight }) => weight[1] !== 0))) {
    const cause = "The operator that is applied has imaginary matrix elements.";
    throw kick.refusal(cause, "Write it with real ones, such as S+ and S-.");
  }
  const operator = chargedOperator(lattice, products);
  if (operator) return operator;
  const cause = "The operator that is applied leads to several sectors of the symmetry.";
  throw kick.refusal(cause, "Use a lower `dmrg.symmetry`, orbitals of one irrep, or apply its parts in separate jobs.");
}
