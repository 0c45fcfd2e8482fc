/** The gaps with their error bars, and the couplings that were fitted to them. */
import { couplingsOf } from "../../result/couplings.js";
import { gapTable } from "../../result/gaps.js";
import type { Result } from "../../result/types.js";
import { type Section, stateLabel, widePanel } from "../section.js";

export function gaps({ summary: { gaps: all = [], states } }: Result): Section | undefined {
  if (all.length === 0) return undefined;
  return {
    title: "Gaps",
    note: `Above state ${all[0].lowest}. The error bars allow for what two states' errors have in common.`,
    panels: [widePanel(gapTable(all, (index) => stateLabel(states[index], index)))],
  };
}

export function couplings({ summary }: Pick<Result, "summary">): Section | undefined {
  const described = couplingsOf(summary);
  return described && { title: "Couplings", note: described.title, panels: [widePanel(described.table)] };
}
