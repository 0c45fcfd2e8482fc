import { basename } from "node:path";
import { needs, type Quantity } from "../../algorithms/observables/table.js";
import type { Result, StateSummary, StoredState } from "../result/types.js";
import { type Column, type Content, html, type Html } from "./html.js";
import { GAP_HEADINGS, gapCells, stateLabel } from "./labels.js";

export interface Section {
  readonly title: string;
  readonly panels: readonly Html[];
  /** How to read the panels. */
  readonly note?: string;
  /** What to say if there are no panels. Without it the section is then left out. */
  readonly absent?: Content;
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
  if (summary.rotation && needs([quantity], "own orbitals")) return "Not available with rotated orbitals.";
  const name = basename(summary.output).replace(/^-/, "./-");
  const word = /^[\w./+,=@-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  return html`Not measured. Add with <code>${`weft measure ${word} ${quantity} ${options}`.trim()}</code>`;
}

export const NEEDS_RESTRICTED = "Not available with unrestricted orbitals.";

/** The gap above the lowest energy, in eV and in cm⁻¹. */
export function gapColumns(lowest: number): Column<{ readonly energy: number }>[] {
  return GAP_HEADINGS.map((heading, i) => [heading, ({ energy }) => gapCells(energy - lowest)[i]]);
}

export const CONVERGED_COLUMN: Column<{ readonly converged: boolean }> = [
  "Converged",
  ({ converged }) => (converged ? "yes" : html`<strong>no</strong>`),
];
