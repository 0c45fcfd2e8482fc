import type { StateSummary, Summary } from "../../result/types.js";
import { type Column, filledTable, html, type Html } from "../html.js";
import { fixed, ifKnown, scientific, unitsOf } from "../labels.js";
import { CONVERGED_COLUMN, gapColumns } from "../section.js";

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
  const modelGap: Column<StateSummary> = ["Gap", ({ energy }) => fixed(energy - lowest, 10)];
  const columns: Column<StateSummary>[] = [
    ["State", (_, index) => index],
    ["Sector", (state) => state.sector],
    ...(model ? [] : ofMolecule),
    ["Root", (state) => state.root],
    ["Time", (state) => state.time],
    [inUnits("Energy (Eh)"), ({ energy }) => html`<strong>${fixed(energy, 10)}</strong>`],
    ...(model ? [modelGap] : gapColumns(lowest)),
    [inUnits("Error estimate (Eh)"), (state) => ifKnown(state.error_estimate, scientific)],
    [inUnits("Extrapolated (Eh)"), ({ extrapolated: to }) => to && `${fixed(to.energy, 8)} ± ${scientific(to.error)}`],
    ["⟨S²⟩", ({ s2 }) => ifKnown(s2, fixed)],
    ["⟨P_S⟩", ({ spin_weight }) => ifKnown(spin_weight, fixed)],
    [inUnits("Variance (Eh²)"), ({ variance }) => ifKnown(variance, scientific)],
    ["Bond dim", (state) => state.bond_dim],
    ["Discarded", (state) => scientific(state.discarded_weight)],
    ["Sweeps", (state) => state.sweeps],
    CONVERGED_COLUMN,
  ];
  return filledTable(columns, states);
}
