import type { Result } from "../../result/types.js";
import { html, table, type Html } from "../html.js";
import { fixed } from "../labels.js";
import { howToMeasure, statePanels, type Section } from "../section.js";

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
