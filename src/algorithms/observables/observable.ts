/** The form of an entry in the table of observables, `table.ts`. */
import type { Work } from "../progress.js";
import type { DatasetReader, Datasets, Meaning } from "./datasets.js";
import type { Intermediate, MeasuredState } from "./measured-state.js";
import type { MeasuredTransition } from "./measured-transition.js";

/** What a job must offer for an observable. A job that does not is refused before it runs. */
export type Requirement =
  | "chain"
  /** The state itself is in the input's orbitals, or a chain that can be taken back to them, since its density matrices do not suffice. */
  | "own orbitals"
  /** α and β electrons have the same orbitals, because an FCIDUMP file does not hold their overlaps. */
  | "restricted orbitals"
  | "total spin"
  /** A molecule's integrals or a model's terms; `integrals` and `dipoles` rule a model out. */
  | "hamiltonian"
  | "integrals"
  | "dipoles";

/** One labelled part of a state's printed summary. It is left out if it has no contents. */
export interface PrintedRow {
  readonly label: string;
  /** Printed with four decimals, ten to a line. */
  readonly numbers?: number | readonly number[] | undefined;
  /** One line, whose numbers are printed in exponent form. */
  readonly words?: readonly (string | number)[] | undefined;
  /** The leading terms of an expansion, one to a line. */
  readonly terms?: readonly (readonly [text: string, coefficient: number])[] | undefined;
  /** Rows of cells, with the headings first. */
  readonly table?: readonly (readonly (string | number)[])[] | undefined;
}

/** Sweeps at one bond dimension, counted by phase as the cost model counts them. */
interface OwnSweeps {
  readonly bondDim: number;
  readonly solving?: number;
  readonly renormalizing?: number;
  readonly moving?: number;
  readonly everyWindow?: boolean;
}

interface ObservableOf<Subject, Fields, Name> {
  readonly needs?: readonly Requirement[];
  /** Set if it is given for each of the job's `orbitals.groups`. */
  readonly byGroup?: true;
  /** Set if it applies to models whose sites are not orbitals. */
  readonly anySites?: true;
  /** Set if it applies to the states of a complex Hamiltonian. */
  readonly complex?: true;
  /** The other observables that are measured whenever this one is. */
  readonly includes?: readonly Name[];
  /** The intermediates that `measure` asks for. They are computed once for all, and the estimate counts them. */
  readonly uses?: readonly Intermediate[];
  /** Set if it stores an array with so many pairs of orbital indices. Other datasets count as two matrices over the orbitals. */
  readonly large?: 2 | 3 | 4;
  measure(subject: Subject): Work<Datasets> | Datasets;
  /** Each dataset's formula, with its unit if it has one. Indices run over the active orbitals, in the integral file's order. */
  readonly datasets: Readonly<Record<string, Meaning | string>>;
  /** Those of them that approach their limits smoothly and have no arbitrary sign, and so can be extrapolated. */
  readonly smooth?: readonly string[];
  /** Its datasets that `--json` shows under their own names, and the fields that it makes of others. */
  readonly fields?: readonly (keyof Fields & string)[];
  summary?(read: DatasetReader): { readonly [Key in keyof Fields]?: Fields[Key] | undefined };
}

export interface StateObservable<Fields, Name> extends ObservableOf<MeasuredState, Fields, Name> {
  readonly of: "state";
  /** Its own work beyond the intermediates: serial seconds on the reference machine, and sweeps. */
  seconds?(sites: number): number;
  sweeps?(bondDim: number, exactBondDim: number): readonly OwnSweeps[];
  /** How many 3-RDMs it takes between the state and one of twice its bond dimension. */
  transitionThreeRdms?(sites: number): number;
  print?(fields: Fields): readonly PrintedRow[];
  /** Its place in the printed summary. Those with none come last. */
  readonly position?: number;
}

/** An observable between two states. */
export interface TransitionObservable<Fields, Name> extends ObservableOf<MeasuredTransition, Fields, Name> {
  readonly of: "transition";
  /** Whether the two spins may differ by 1, or one state has one electron more. Otherwise both are equal. */
  readonly changes?: "spin" | "electrons";
  /** Its column in the printed table of transitions. With no `decimals` it is in exponent form. */
  readonly column?: { readonly heading: string; readonly decimals?: number; value(fields: Fields): number | undefined };
}
