import type { StateSummary, Summary } from "../../result/types.js";
import { html, table, type Content, type Html } from "../html.js";
import { fixed, GAP_HEADINGS, gapCells, scientific } from "../labels.js";

export function alerts({ states, warnings, scf }: Summary): Html {
  const failed = states.flatMap(({ converged }, index) => (converged ? [] : [index]));
  const which = `${failed.length > 1 ? "states" : "state"} ${failed.join(", ")}`;
  return html`${failed.length > 0 && html`<p class="alert failure"><strong>Not converged:</strong> ${which}</p>`}
  ${scf?.converged === false && html`<p class="alert failure"><strong>Not converged:</strong> the orbitals</p>`}
  ${warnings.map((warning) => html`<p class="alert"><strong>Warning:</strong> ${warning}</p>`)}`;
}

/** A column that is empty for every state is left out. */
export function stateTable({ states, symmetry }: Summary): Html {
  const lowest = Math.min(...states.map(({ energy }) => energy));
  const columns: [string, (state: StateSummary, index: number) => Content][] = [
    ["State", (_, index) => index],
    [symmetry === "su2" ? "2S+1" : "2Sz+1", (state) => state.multiplicity],
    ["Irrep", (state) => state.irrep_name ?? state.irrep],
    ["Electrons", (state) => state.electrons],
    ["Root", (state) => state.root],
    ["Energy (Eh)", ({ energy }) => html`<strong>${fixed(energy, 10)}</strong>`],
    [GAP_HEADINGS[0], ({ energy }) => gapCells(energy - lowest)[0]],
    [GAP_HEADINGS[1], ({ energy }) => gapCells(energy - lowest)[1]],
    ["Extrapolated (Eh)", ({ extrapolated: to }) => to && `${fixed(to.energy, 8)} ± ${scientific(to.error)}`],
    ["⟨S²⟩", ({ s2 }) => (s2 === undefined ? undefined : fixed(s2))],
    ["Variance (Eh²)", ({ variance }) => (variance === undefined ? undefined : scientific(variance))],
    ["Bond dim", (state) => state.bond_dim],
    ["Discarded", (state) => scientific(state.discarded_weight)],
    ["Sweeps", (state) => state.sweeps],
    ["Converged", ({ converged }) => (converged ? "yes" : html`<strong>no</strong>`)],
  ];
  const shown = columns.filter(([, cell]) => states.some((state, index) => cell(state, index) !== undefined));
  return table(
    shown.map(([heading]) => heading),
    states.map((state, index) => shown.map(([, cell]) => cell(state, index))),
    (index) => !states[index].converged,
  );
}
