/** The sections that are tables: transitions, starts, groups of orbitals, and leading configurations. */
import type { GroupSummary } from "../../../algorithms/observables/table.js";
import type { Result, StartSummary, StateSummary } from "../../result/types.js";
import { type Bands, BLANK, heatMap } from "../heat-map.js";
import { type Column, type Content, filledTable, html, type Html, table } from "../html.js";
import { fixed, GAP_HEADINGS, gapCells, ifKnown, scientific, termSymbol } from "../labels.js";
import { gapColumns, howToMeasure, NEEDS_RESTRICTED, panel, type Section, statePanels } from "../section.js";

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

/** With more, the table would be too wide for their pairs. */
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

/** More would not fit across a panel, and are drawn as maps. */
const MOST_GROUPS_IN_A_TABLE = 4;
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
    if (groups.length > MOST_GROUPS_IN_A_TABLE) {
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
    panels: statePanels(result, ({ determinants: terms }) => terms && termTable(terms, "Occupations", "occupations")),
    absent: howToMeasure(result, "determinants"),
  };
}

export function spinFunctions(result: Result): Section {
  return {
    title: "Leading spin functions",
    note: "CSFs, in which u raises the spin so far by ½ and d lowers it.",
    panels: statePanels(result, ({ csfs: terms }) => terms && termTable(terms, "Steps", "steps")),
    absent: result.summary.symmetry !== "u1" && howToMeasure(result, "csfs"),
  };
}

function termTable<Key extends string>(
  terms: readonly (Record<Key, string> & { readonly coefficient: number })[],
  heading: string,
  key: Key,
): Html {
  const rows = terms.map((term) => [
    html`<samp>${term[key].replace(/.{10}(?=.)/g, "$& ")}</samp>`,
    fixed(term.coefficient),
    `${fixed(100 * term.coefficient ** 2, 2)} %`,
  ]);
  return table([heading, "Coefficient", "Weight"], rows);
}
