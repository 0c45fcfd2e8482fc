/** What is needed to resolve one entry under a job's `states`, and what comes of it. */
import type { Target } from "../../../algorithms/dmrg/types.js";
import type { Integrals } from "../../../integrals/integrals.js";
import type { Fcidump } from "../../../io/fcidump/index.js";
import type { SymmetryName } from "../../../symmetry/by-name.js";
import type { JobDocument } from "../document.js";
import type { SharedSettings } from "../settings.js";
import type { IrrepLabels } from "./irrep-labels.js";

export interface TargetContext {
  readonly document: JobDocument;
  readonly header: Pick<Fcidump, "electrons" | "twiceSpin" | "irrep" | "warnings" | "irrepWarning">;
  /** Of the active space. */
  readonly integrals: Integrals;
  readonly coreOrbitals: number;
  readonly symmetry: SymmetryName;
  readonly settings: SharedSettings;
  readonly labels: IrrepLabels;
  readonly warn: (message: string) => void;
}

/** A doubt is a warning that also stays with the entry's states. */
export type EntryContext = TargetContext & { readonly doubt: (message: string) => void };

/** One entry under a job's `states`. */
export interface EntryFacts {
  readonly target: Target;
  /** The name of its irrep in the group of a linear molecule or an atom, where it was asked for by one. */
  readonly term: string | undefined;
  /** Reasons not to trust its states that are known before the run. Each has been a warning. */
  readonly doubts: readonly string[];
}
