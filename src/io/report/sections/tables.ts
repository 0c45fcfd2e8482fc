/** The tables of a report: states with their alerts, transitions, starts, groups of orbitals, and leading configurations. */
import { DEBYE_PER_ATOMIC_UNIT, type GroupSummary } from "../../../algorithms/observables/table.js";
import type { Result, StartSummary, StateSummary, Summary } from "../../result/types.js";
import { type Bands, BLANK, heatMap } from "../chart.js";
import { type Column, type Content, filledTable, html, type Html, table } from "../html.js";
import { fixed } from "../../decimals.js";
import {
  CONVERGED_COLUMN,
  gapColumns,
  howToMeasure,
  ifKnown,
  NEEDS_RESTRICTED,
  panel,
  scientific,
  type Section,
  stateLabel,
  statePanels,
  termSymbol,
  unitsOf,
} from "../section.js";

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
    [
      model?.infinite ? "Energy per site" : inUnits("Energy (Eh)"),
      ({ energy }) => html`<strong>${fixed(energy, 10)}</strong>`,
    ],
    ...(model?.infinite ? [] : model ? [modelGap] : gapColumns(lowest)),
    ["Cell", (state) => state.cell],
    [inUnits("Error estimate (Eh)"), (state) => ifKnown(state.error_estimate, scientific)],
    [inUnits("Extrapolated (Eh)"), ({ extrapolated: to }) => to && `${fixed(to.energy, 8)} ± ${scientific(to.error)}`],
    ["⟨S²⟩", ({ s2 }) => ifKnown(s2, fixed)],
    ["⟨P_S⟩", ({ spin_weight }) => ifKnown(spin_weight, fixed)],
    [inUnits("Variance (Eh²)"), ({ variance }) => ifKnown(variance, scientific)],
    ["Move error", ({ isometric }) => ifKnown(isometric?.move_error, scientific)],
    ["Contraction error", ({ isometric }) => ifKnown(isometric?.contraction_error, scientific)],
    ["Bond dim", (state) => state.bond_dim],
    ["Discarded", (state) => scientific(state.discarded_weight)],
    ["Sweeps", (state) => state.sweeps],
    CONVERGED_COLUMN,
  ];
  return filledTable(columns, states);
}

export function dipoles({ summary: { states } }: Result): Section | undefined {
  const isTotal = states.some(({ dipole }) => dipole);
  const rows = states.flatMap((state, index) => {
    const vector = state.dipole ?? state.electronic_dipole;
    return vector
      ? [
          [
            stateLabel(state, index),
            ...[...vector, Math.hypot(...vector)].map((value) => fixed(value * DEBYE_PER_ATOMIC_UNIT)),
          ],
        ]
      : [];
  });
  const note = isTotal ? "In debye." : "In debye, without the nuclei.";
  return rows.length > 0
    ? { title: "Dipoles", note, panels: [panel(false, table(["State", "x", "y", "z", "Length"], rows))] }
    : undefined;
}

export function transitions(result: Result): Section {
  const { states, transitions: pairs = [] } = result.summary;
  const [title, restricted] = ["Transitions", result.orbitals.restricted];
  const addStrengths = restricted && howToMeasure(result, "oscillator_strength", "--dipole FILE");
  if (pairs.length === 0) {
    // Transitions are measured between states of the same electrons and multiplicity.
    const hasPair = new Set(states.map((state) => `${state.electrons} ${state.multiplicity}`)).size < states.length;
    return { title, panels: [], absent: hasPair && (addStrengths || howToMeasure(result, "transition_rdm1")) };
  }
  const hasStrengths = pairs.some(({ oscillator_strength }) => oscillator_strength !== undefined);
  const name = (index: number) => `${index} ${termSymbol(states[index])}`;
  const rows = pairs.map((pair) => ({ ...pair, energy: states[pair.ket].energy - states[pair.bra].energy }));
  type Row = (typeof rows)[number];
  const columns: Column<Row>[] = [
    ["States", ({ bra, ket }) => `${name(bra)} → ${name(ket)}`],
    ...gapColumns(0),
    ["Overlap", ({ overlap }) => scientific(overlap)],
    ...["Dipole x (bohr)", "y", "z"].map((heading, i): Column<Row> => [
      heading,
      (row) => row.dipole && fixed(row.dipole[i]),
    ]),
    ["Oscillator strength", (row) => ifKnown(row.oscillator_strength, fixed, 6)],
    ["Pole strength", (row) => ifKnown(row.pole_strength, fixed, 6)],
  ];
  const hint = !hasStrengths && addStrengths && html`<p class="note">Oscillator strengths: ${addStrengths}</p>`;
  return { title, panels: [html`<figure class="wide">${filledTable(columns, rows)}${hint}</figure>`] };
}

/** With more, a table would be too wide: the starts then leave out their pairs, and correlations are drawn as maps. */
const MOST_GROUPS = 4;

export function rankedStarts({ summary: { starts = [] } }: Result): Section {
  const entries = [...new Set(starts.map(({ entry }) => entry))];
  const panels = entries.map((entry) => {
    const own = starts.filter((start) => start.entry === entry);
    const [{ groups, energy: lowest }] = own;
    const shown = groups.length > MOST_GROUPS ? [] : [...groups.keys()];
    const pairs = shown.flatMap((a) => shown.slice(a + 1).map((b) => [a, b]));
    const columns: Column<StartSummary>[] = [
      ["Start", ({ label }) => label],
      ["Energy (Eh)", ({ energy }) => fixed(energy, 8)],
      gapColumns(lowest)[1],
      ["⟨P_S⟩", ({ spin_weight }) => ifKnown(spin_weight, fixed)],
      ...pairs.map(([a, b]): Column<StartSummary> => [
        `S·S ${groups[a].name} ${groups[b].name}`,
        (start) => fixed(start.groups[a].spin_correlation[b]),
      ]),
    ];
    return panel(entries.length > 1 && `Entry ${entry}`, filledTable(columns, own));
  });
  return {
    title: "Starts",
    note: "Each was optimised at a small bond dimension, and the run went on from the lowest.",
    panels,
  };
}

const CORRELATION: Bands = {
  thresholds: [-0.3, -0.1, -0.03, -0.01, 0.01, 0.03, 0.1, 0.3],
  colours: ["#2166ac", "#4393c3", "#92c5de", "#d1e5f0", BLANK, "#fddbc7", "#f4a582", "#d6604d", "#b2182b"],
};
const MATRICES = [
  ["Spin correlation", "spin_correlation"],
  ["Charge correlation", "charge_correlation"],
] as const;

export function groupCorrelations(result: Result): Section {
  return {
    title: "Group correlations",
    note: "Spin: ⟨S(A) · S(B)⟩. Charge: ⟨N(A) N(B)⟩ − ⟨N(A)⟩⟨N(B)⟩.",
    panels: statePanels(result, ({ groups }) => groups && describeGroups(groups)),
    absent: result.orbitals.restricted ? howToMeasure(result, "correlations") : NEEDS_RESTRICTED,
  };
}

function describeGroups(groups: readonly GroupSummary[]): Content {
  const names = groups.map(({ name }) => html`<span class="name">${name}</span>`);
  const numbers = groups.map((_, i) => i + 1);
  const populations = table(
    ["Group", "No.", "Electrons", "Sz"],
    groups.map(({ electrons, sz }, i) => [names[i], numbers[i], fixed(electrons), fixed(sz)]),
  );
  const matrices = MATRICES.map(([title, key]) => {
    const rows = groups.map((group) => group[key]);
    if (groups.length > MOST_GROUPS) {
      return [html`<p class="note">${title}</p>`, heatMap(title, "Group no.", numbers, rows.flat(), CORRELATION)];
    }
    const cells = rows.map((row, i) => [names[i], ...row.map((value) => fixed(value))]);
    return table([title, ...numbers], cells);
  });
  return [populations, matrices];
}

export function determinants(result: Result): Section {
  return {
    title: "Leading determinants",
    note: "One of 0, a, b, 2 for each active orbital, in tens.",
    panels: statePanels(result, (state) => termTable("Occupations", state.determinants)),
    absent: howToMeasure(result, "determinants"),
  };
}

export function spinFunctions(result: Result): Section {
  return {
    title: "Leading spin functions",
    note: "CSFs, in which u raises the spin so far by ½ and d lowers it.",
    panels: statePanels(result, (state) => termTable("Steps", state.csfs)),
    absent: result.summary.symmetry !== "u1" && howToMeasure(result, "csfs"),
  };
}

function termTable(heading: string, terms: StateSummary["determinants" | "csfs"]): Content {
  const rows = terms?.map((term) => [
    html`<samp>${("steps" in term ? term.steps : term.occupations).replace(/.{10}(?=.)/g, "$& ")}</samp>`,
    fixed(term.coefficient),
    `${fixed(100 * term.coefficient ** 2, 2)} %`,
  ]);
  return rows && table([heading, "Coefficient", "Weight"], rows);
}
