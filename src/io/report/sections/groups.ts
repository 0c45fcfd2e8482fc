import type { GroupSummary, Result } from "../../result/types.js";
import { BLANK, heatMap, type Bands } from "../heat-map.js";
import { html, table, type Content } from "../html.js";
import { fixed } from "../labels.js";
import { howToMeasure, NEEDS_RESTRICTED, statePanels, type Section } from "../section.js";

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
