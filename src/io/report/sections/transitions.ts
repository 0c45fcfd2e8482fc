import type { Result, StateSummary } from "../../result/types.js";
import { html, table } from "../html.js";
import { fixed, GAP_HEADINGS, gapCells, scientific, termSymbol } from "../labels.js";
import { howToMeasure, type Section } from "../section.js";

export function transitions(result: Result): Section {
  const { states, transitions: pairs = [] } = result.summary;
  const [title, restricted] = ["Transitions", result.orbitals.restricted];
  const addStrengths = restricted && howToMeasure(result, "oscillator_strength", "--dipole FILE");
  if (pairs.length === 0) {
    return { title, panels: [], absent: hasPair(states) && (addStrengths || howToMeasure(result, "transition_rdm1")) };
  }
  const hasStrengths = pairs.some(({ oscillator_strength }) => oscillator_strength !== undefined);
  const name = (index: number) => `${index} ${termSymbol(states[index])}`;
  const rows = pairs.map(({ bra, ket, overlap, dipole, oscillator_strength: strength }) => [
    `${name(bra)} → ${name(ket)}`,
    ...gapCells(states[ket].energy - states[bra].energy),
    scientific(overlap),
    ...(hasStrengths ? [0, 1, 2].map((axis) => dipole && fixed(dipole[axis])) : []),
    ...(hasStrengths ? [strength !== undefined && fixed(strength, 6)] : []),
  ]);
  const optical = hasStrengths ? ["Dipole x (bohr)", "y", "z", "Oscillator strength"] : [];
  const hint = !hasStrengths && addStrengths && html`<p class="note">Oscillator strengths: ${addStrengths}</p>`;
  const list = table(["States", ...GAP_HEADINGS, "Overlap", ...optical], rows);
  return { title, panels: [html`<figure class="wide">${list}${hint}</figure>`] };
}

/** Transitions are measured between states of the same electrons and multiplicity. */
function hasPair(states: readonly StateSummary[]): boolean {
  return new Set(states.map(({ electrons, multiplicity }) => `${electrons} ${multiplicity}`)).size < states.length;
}
