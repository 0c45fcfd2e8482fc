/** What the sections of a report share: panels, columns, and the words for states and numbers. */
import { basename } from "node:path";
import { needs, type Quantity } from "../../algorithms/observables/table.js";
import { fixed } from "../decimals.js";
import { EV_PER_HARTREE, WAVENUMBERS_PER_HARTREE } from "../../chemistry/units.js";
import type { Result, StateSummary, StoredState, Summary } from "../result/types.js";
import { type Column, type Content, html, type Html, table } from "./html.js";

export interface Section {
  readonly title: string;
  readonly panels: readonly Html[];
  /** How to read the panels. */
  readonly note?: string;
  /** What to say if there are no panels. Without it the section is then left out. */
  readonly absent?: Content;
}

export interface ReportOptions {
  /** Of the orbitals in the map of mutual information. Default: the file's. */
  readonly order?: "file" | "chain" | undefined;
}

/** A table of texts, with its headings first, across the page. */
export function widePanel([headings, ...rows]: readonly (readonly Content[])[]): Html {
  return html`<figure class="wide">${table(headings, rows)}</figure>`;
}

export function panel(caption: Content, content: Content): Html {
  return html`<figure>${caption && html`<figcaption>${caption}</figcaption>`}${content}</figure>`;
}

/** A panel for each state of which `draw` has something to show. */
export function statePanels(result: Result, draw: (state: StateSummary & StoredState) => Content): Html[] {
  return result.summary.states.flatMap((state, index) => {
    const content = draw({ ...state, ...result.states[index] });
    return content ? [panel(stateLabel(state, index), content)] : [];
  });
}

export function numbersOf({ datasets }: StoredState, name: string): number[] | undefined {
  return name in datasets ? Array.from<number | string, number>(datasets[name].data, Number) : undefined;
}

export function howToMeasure({ summary }: Result, quantity: Quantity, options = ""): Content {
  if (summary.tree && needs([quantity], "chain")) return "Not available on a tree.";
  const name = basename(summary.output).replace(/^-/, "./-");
  const word = /^[\w./+,=@-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  return html`Not measured. Add with <code>${`weft measure ${word} ${quantity} ${options}`.trim()}</code>`;
}

export const NEEDS_RESTRICTED = "Not available with unrestricted orbitals.";

/** The gap above the lowest energy, in eV and in cm⁻¹. */
export function gapColumns(lowest: number): Column<{ readonly energy: number }>[] {
  return [
    ["Gap (eV)", ({ energy }) => fixed((energy - lowest) * EV_PER_HARTREE)],
    ["Gap (cm⁻¹)", ({ energy }) => fixed((energy - lowest) * WAVENUMBERS_PER_HARTREE, 1)],
  ];
}

export const CONVERGED_COLUMN: Column<{ readonly converged: boolean }> = [
  "Converged",
  ({ converged }) => (converged ? "yes" : html`<strong>no</strong>`),
];

function superscript(integer: number): string {
  return String(integer).replace(/./g, (character) => (character === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(character)]));
}

export function powerOfTen(exponent: number): string {
  return `10${superscript(exponent)}`;
}

/** Such as ³B1, or ³Γ2 where the irrep has only a number. */
export function termSymbol({ multiplicity, irrep, irrep_name }: StateSummary): string {
  return superscript(multiplicity) + (irrep_name ?? `Γ${irrep}`);
}

export function stateLabel(state: StateSummary, index: number): string {
  return `State ${index} · ${state.sector ?? termSymbol(state)}${state.time === undefined ? "" : ` · t = ${state.time}`}${state.converged ? "" : " (not converged)"}`;
}

export function scientific(value: number): string {
  return value === 0 ? "0" : value.toExponential(1);
}

/** Formats a number that may be absent. */
export function ifKnown(value: number | undefined, format: typeof fixed, digits?: number): string | undefined {
  return value === undefined ? undefined : format(value, digits);
}

/** Takes the hartree out of a label if the energies are a model's. */
export function unitsOf({ model }: { readonly model?: Summary["model"] }): (label: string) => string {
  return (label) => (model ? label.replace("(mEh)", "(10⁻³)").replace(/ \(?Eh²?\)?/, "") : label);
}
