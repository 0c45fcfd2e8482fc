import type { StateSummary, Summary } from "../../result/types.js";
import { filledTable, html, type Column, type Html } from "../html.js";
import { fixed, GAP_HEADINGS, gapCells, scientific, unitsOf } from "../labels.js";

export function alerts({ states, warnings, scf }: Summary): Html {
  const which = (hasFailed: (state: StateSummary) => boolean, prefix = ""): string[] => {
    const failed = states.flatMap((state, index) => (hasFailed(state) ? [index] : []));
    return failed.length > 0 ? [`${prefix}${failed.length > 1 ? "states" : "state"} ${failed.join(", ")}`] : [];
  };
  const failures = [
    ...which(({ converged }) => !converged),
    ...(scf?.converged === false ? ["the orbitals"] : []),
    ...which(({ pt }) => pt?.converged === false, "the correction of "),
  ];
  return html`${failures.map((what) => html`<p class="alert failure"><strong>Not converged:</strong> ${what}</p>`)}
  ${warnings.map((warning) => html`<p class="alert"><strong>Warning:</strong> ${warning}</p>`)}`;
}

export function stateTable({ states, symmetry, model }: Summary): Html {
  const lowest = Math.min(...states.map(({ energy }) => energy));
  const inUnits = unitsOf({ model });
  const ofMolecule: Column<StateSummary>[] = [
    [symmetry !== "u1" ? "2S+1" : "2Sz+1", (state) => state.multiplicity],
    ["Irrep", (state) => state.irrep_name ?? state.irrep],
    ["Electrons", (state) => state.electrons],
  ];
  const columns: Column<StateSummary>[] = [
    ["State", (_, index) => index],
    ["Sector", (state) => state.sector],
    ...(model ? [] : ofMolecule),
    ["Root", (state) => state.root],
    ["Time", (state) => state.time],
    [inUnits("Energy (Eh)"), ({ energy }) => html`<strong>${fixed(energy, 10)}</strong>`],
    ...(model
      ? [["Gap", ({ energy }) => fixed(energy - lowest, 10)] satisfies Column<StateSummary>]
      : GAP_HEADINGS.map((heading, i): Column<StateSummary> => [
          heading,
          ({ energy }) => gapCells(energy - lowest)[i],
        ])),
    [
      inUnits("Error estimate (Eh)"),
      ({ error_estimate: error }) => (error === undefined ? undefined : scientific(error)),
    ],
    [inUnits("Extrapolated (Eh)"), ({ extrapolated: to }) => to && `${fixed(to.energy, 8)} ± ${scientific(to.error)}`],
    ["⟨S²⟩", ({ s2 }) => (s2 === undefined ? undefined : fixed(s2))],
    ["⟨P_S⟩", ({ spin_weight }) => (spin_weight === undefined ? undefined : fixed(spin_weight))],
    [inUnits("Variance (Eh²)"), ({ variance }) => (variance === undefined ? undefined : scientific(variance))],
    ["Bond dim", (state) => state.bond_dim],
    ["Discarded", (state) => scientific(state.discarded_weight)],
    ["Sweeps", (state) => state.sweeps],
    ["Converged", ({ converged }) => (converged ? "yes" : html`<strong>no</strong>`)],
  ];
  return filledTable(columns, states, ({ converged }) => !converged);
}
