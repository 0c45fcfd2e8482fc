import { correctionTables, theoryOf } from "../../result/corrections.js";
import type { PtShare, PtSummary, Result } from "../../result/types.js";
import { type Column, filledTable, html, type Html, titledTable } from "../html.js";
import { fixed } from "../../decimals.js";
import {
  CONVERGED_COLUMN,
  gapColumns,
  ifKnown,
  numbersOf,
  scientific,
  type Section,
  stateLabel,
  statePanels,
  termSymbol,
} from "../section.js";
import { BOTTOM_ROW_NOTE, sweepPanels } from "./convergence.js";

const H0_NAMES = { dyall: "Dyall", "epstein-nesbet": "Epstein–Nesbet", fock: "Fock" };

type Corrected = PtSummary & { readonly state: string };

export function corrections({ summary }: Result): Section | undefined {
  const rows = summary.states.flatMap((state, index): Corrected[] =>
    state.pt ? [{ ...state.pt, state: `${index} ${termSymbol(state)}` }] : [],
  );
  if (rows.length === 0) return undefined;
  const lowest = Math.min(...rows.map(({ energy }) => energy));
  const columns: Column<Corrected>[] = [
    ["State", ({ state }) => state],
    ["Second order (Eh)", ({ e2 }) => fixed(e2, 10)],
    ["Third order (Eh)", ({ e3 }) => ifKnown(e3, fixed, 10)],
    ["Energy (Eh)", ({ energy }) => html`<strong>${fixed(energy, 10)}</strong>`],
    ...gapColumns(lowest),
    ["Second order, extrapolated (Eh)", ({ extrapolated: to }) => to && `${fixed(to.e2, 8)} ± ${scientific(to.error)}`],
    ["⟨ψ₁|ψ₁⟩", ({ norm }) => fixed(norm, 6)],
    ["Reference weight", (row) => ifKnown(row.reference_weight, fixed, 5)],
    ["Least denominator (Eh)", (row) => ifKnown(row.smallest_denominator, fixed, 3)],
    ["Bond dim", (pt) => pt.bond_dim],
    ["Compression error (Eh)", (pt) => scientific(pt.compression_error)],
    ["Integration error (Eh)", ({ integration_error: error }) => ifKnown(error, scientific)],
    CONVERGED_COLUMN,
  ];
  const [first] = rows;
  const uncorrected = first.mixing
    ? "Transitions are between the mixed states. The table above, the levels and all other measurements are uncorrected."
    : "The table above, the levels and all measurements are uncorrected.";
  return {
    title: "Perturbation theory",
    note: `${theoryOf(first)}, with the ${H0_NAMES[first.h0]} H₀. ${uncorrected}`,
    panels: [
      html`<figure class="wide">${filledTable(columns, rows)}</figure>`,
      ...correctionTables(summary.states).map(titledTable),
    ],
  };
}

export function correctionClasses(result: Result): Section {
  return {
    title: "Second order by class",
    note: "By holes in the core (i, j) and particles in the virtual orbitals (a, b).",
    panels: statePanels(result, ({ pt }) => pt?.classes && classTable(pt.classes, pt.e2)),
  };
}

function classTable(classes: Readonly<Record<string, PtShare>>, total: number): Html {
  const rows = Object.entries(classes).map(([name, share]) => ({ name, ...share }));
  const columns: Column<(typeof rows)[number]>[] = [
    ["Class", ({ name }) => name],
    ["Energy (Eh)", ({ e2 }) => fixed(e2, 8)],
    ["Share", ({ e2 }) => (total === 0 ? undefined : `${fixed((100 * e2) / total, 1)} %`)],
    ["⟨ψ₁|ψ₁⟩", ({ norm }) => fixed(norm, 6)],
    ["Least denom. (Eh)", (row) => ifKnown(row.smallest_denominator, fixed, 3)],
  ];
  return filledTable(columns, rows);
}

export function correctionConvergence({ summary, states }: Result): Section {
  const curves = states.flatMap((state, index) => {
    const [energies, weights] = ["e2", "discarded_weight"].map((name) => numbersOf(state, `pt/history/${name}`));
    if (energies === undefined || weights === undefined) return [];
    const own = summary.states[index];
    const label = stateLabel({ ...own, converged: own.pt?.converged ?? false }, index);
    return { label, history: energies.map((energy, i) => ({ sweep: i + 1, energy, discardedWeight: weights[i] })) };
  });
  return {
    title: "Convergence of the second order",
    note: BOTTOM_ROW_NOTE,
    panels: sweepPanels(curves, "Second order above its lowest (Eh)", "Discarded weight of ψ₁"),
  };
}
