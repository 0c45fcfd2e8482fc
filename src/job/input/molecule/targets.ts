/** The electrons, spin, irrep and roots of each entry under a molecule's `states`. */
import type { Target } from "../../../algorithms/dmrg/types.js";
import { lowestDeterminant } from "../../../integrals/determinant.js";
import type { Integrals } from "../../../integrals/integrals.js";
import { countStates, possibleIrreps } from "../../../integrals/sectors.js";
import type { Fcidump } from "../../../io/fcidump/index.js";
import { abridged, type JobDocument, quote, type Refusal } from "../document.js";
import type { JobState } from "../keys.js";
import { resolveWeights, type SharedSettings } from "../settings.js";
import { asWord } from "../spellings.js";
import { resolveTerm, termAdvice } from "./angular-momentum.js";
import type { IrrepLabels } from "./irrep-labels.js";

export interface TargetContext {
  readonly document: JobDocument;
  readonly header: Pick<Fcidump, "electrons" | "twiceSpin" | "irrep" | "warnings" | "irrepWarning">;
  /** The integrals of the active space. */
  readonly integrals: Integrals;
  readonly coreOrbitals: number;
  readonly settings: SharedSettings;
  readonly labels: IrrepLabels;
  readonly warn: (message: string) => void;
}

/** A doubt is a warning that also stays with the entry's states. */
type EntryContext = TargetContext & { readonly doubt: (message: string) => void };

/** One entry under a job's `states`. */
export interface EntryFacts {
  readonly target: Target;
  /** The name of its irrep in the group of a linear molecule or an atom, where it was asked for by one. */
  readonly term: string | undefined;
  /** Reasons not to trust its states that are known before the run. Each has been a warning. */
  readonly doubts: readonly string[];
}

/** Fills in the job's state number `index` from the file's header, and refuses a state that cannot exist. */
export function resolveTarget(state: JobState, index: number, given: TargetContext): EntryFacts {
  const { warnings, irrepWarning } = given.header;
  const doubts = warnings.filter((warning) => warning !== irrepWarning || state.irrep === undefined);
  const doubt = (message: string): void => {
    given.warn(message);
    doubts.push(message);
  };
  const context = { ...given, doubt };
  const refusal = context.document.refusalUnder("states", index);
  const foreign = (["sz", "bosons", "charge"] as const).find((key) => state[key] !== undefined);
  if (foreign) {
    const cause = `\`${foreign}\` is for the states of a model.`;
    throw refusal(foreign, cause, "Give `electrons`, `multiplicity` and `irrep`.");
  }
  if (state.momentum !== undefined)
    throw refusal(
      "momentum",
      "`momentum` needs a file of Lz or momentum orbitals, and these are real.",
      "Give `irrep`.",
    );
  const electrons = activeElectrons(state, context, refusal);
  const twiceSpin = spin(state, electrons, context, refusal);
  const sector = { electrons, twiceSpin, irrep: irrep(state, electrons, twiceSpin, context, refusal) } as const;
  const target = { ...sector, weights: weights(state, sector, context, refusal) };
  return { ...resolveTerm(state.irrep, target, context, refusal), doubts: doubts.map(asSentence) };
}

/** The FCIDUMP reader's warnings are clauses, and a doubt is a sentence. */
function asSentence(text: string): string {
  return text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}

function weights(state: JobState, sector: Omit<Target, "weights">, context: TargetContext, refusal: Refusal) {
  const { integrals, settings, warn } = context;
  const given = resolveWeights(state, settings, refusal);
  const roots = given.length;
  const irreps = sector.irrep === "lowest" ? [0, 1, 2, 3, 4, 5, 6, 7] : [sector.irrep];
  const count = (each: number): number =>
    countStates(integrals.irreps, sector.electrons, sector.twiceSpin, each, settings.symmetry !== "u1");
  const available = Math.max(...irreps.map(count));
  if (roots > available) {
    const cause = `${roots} roots are asked for, but the active space has only ${available} of this spin and irrep.`;
    throw refusal("roots", cause, "Ask for fewer, or make the active space larger.");
  }
  if (settings.excited === "project" && new Set(state.weights).size > 1) {
    warn("Under `excited: project` each root has bonds of its own, so the weights have no effect.");
  }
  return given;
}

function activeElectrons(state: JobState, { header, coreOrbitals, integrals }: TargetContext, refusal: Refusal) {
  const total = state.electrons ?? header.electrons;
  const [fewest, most] = [2 * coreOrbitals, 2 * (coreOrbitals + integrals.orbitals)];
  if (total >= fewest && total <= most) return total - fewest;
  const cause = `${total} electrons do not fit: ${coreOrbitals} core and ${integrals.orbitals} active orbitals hold ${fewest} to ${most}.`;
  throw refusal("electrons", cause, "Change `electrons`, which includes the core, or the orbitals.");
}

function spin(state: JobState, electrons: number, context: TargetContext, refusal: Refusal): number {
  const { header, integrals, coreOrbitals } = context;
  const parity = electrons % 2;
  const highest = Math.min(electrons, 2 * integrals.orbitals - electrons);
  const given = state.multiplicity === undefined ? header.twiceSpin : state.multiplicity - 1;
  const twiceSpin = Math.abs(given);
  const source = state.multiplicity === undefined ? ` (from the file's MS2=${given})` : "";
  const allowed = Array.from({ length: (highest - parity) / 2 + 1 }, (_, step) => parity + 1 + 2 * step);
  const cure = `Set \`multiplicity\` under \`states\` to a spin that is possible: ${abridged(allowed)}.`;

  if (twiceSpin % 2 !== parity) {
    // The header's spin belongs to the header's electrons. An ion gets the lowest spin that it can have.
    const isIon = state.electrons !== undefined && state.electrons !== header.electrons;
    if (isIon && state.multiplicity === undefined) return parity;
    const total = electrons + 2 * coreOrbitals;
    const rule = parity ? "an odd number needs an even one" : "an even number needs an odd one";
    const cause = `${total} electrons cannot have multiplicity ${twiceSpin + 1}${source}: by parity, ${rule}.`;
    throw refusal("multiplicity", cause, cure);
  }
  if (twiceSpin > highest) {
    const space = `${electrons} electrons in ${integrals.orbitals} active orbitals`;
    const cause = `Multiplicity ${twiceSpin + 1}${source} needs ${twiceSpin} unpaired electrons, but ${space} have ${highest} at most.`;
    throw refusal("multiplicity", cause, cure);
  }
  // Only unrestricted integrals tell Sz from −Sz.
  return integrals.restricted ? twiceSpin : given;
}

function irrep(state: JobState, electrons: number, twiceSpin: number, context: EntryContext, refusal: Refusal) {
  const { header, integrals, labels, settings, doubt } = context;
  if (asWord(state.irrep) === "lowest") return "lowest";
  const possible = possibleIrreps(integrals.irreps, electrons, twiceSpin, settings.symmetry !== "u1");
  const cure = `Set \`irrep\` under \`states\` to lowest, or to one that is possible: ${possible.map((each) => labels.describe(each)).join(", ")}.${labels.advice}`;
  if (typeof state.irrep === "string" && !labels.group) {
    const cause = `The irrep ${quote(state.irrep)} is a name, but the point group is not known.`;
    throw refusal("irrep", cause, `Set \`hamiltonian.point_group\`. Or: ${cure}`);
  }
  const term = state.irrep === undefined ? undefined : labels.term(state.irrep);
  const chosen = state.irrep === undefined ? header.irrep : (term?.irrep ?? labels.find(state.irrep));
  if (chosen === undefined) {
    const group = labels.continuousGroup ?? labels.group;
    const scope = typeof state.irrep === "string" ? group : "the numbering of this file's ORBSYM";
    const more = typeof state.irrep === "string" ? termAdvice(state.irrep, labels) : "";
    throw refusal("irrep", `There is no irrep ${quote(state.irrep)} in ${scope}.`, cure + more);
  }
  const sector = `multiplicity ${Math.abs(twiceSpin) + 1}`;
  if (!possible.includes(chosen)) {
    const source =
      state.irrep === undefined ? ", which the file's header gives" : term ? `, which ${term.name} needs` : "";
    const cause = `No state of ${electrons} active electrons with ${sector} has irrep ${labels.describe(chosen)}${source}.`;
    throw refusal("irrep", cause, cure);
  }
  if (state.irrep === undefined && possible.length > 1) {
    const lowest = lowestDeterminant(integrals, electrons, twiceSpin)?.irrep ?? chosen;
    if (lowest !== chosen) {
      doubt(
        `The file's header asks for irrep ${labels.describe(chosen)}, but the lowest determinant with ${sector} has ` +
          `irrep ${labels.describe(lowest)}. For the ground state, use --set states.irrep=lowest.`,
      );
    }
  }
  return chosen;
}
