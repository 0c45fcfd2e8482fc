import { EV_PER_HARTREE } from "../../../chemistry/units.js";
import type { Result, StateSummary } from "../../result/types.js";
import { ALERT_COLOUR, chart, COLOURS, PANEL_WIDTH } from "../chart.js";
import { html } from "../html.js";
import { ruleY, text } from "../libraries.js";
import { fixed } from "../../decimals.js";
import { panel, type Section, stateLabel, termSymbol } from "../section.js";

/** In pixels: what a level and its number take up, and the least width of a column. */
const LEVEL = { height: 16, width: 22 };
const COLUMN_WIDTH = 44;
const MARGINS = { marginLeft: 56, marginRight: 8, marginTop: 26, marginBottom: 36 };
const INSET = 14;
const MOST_IN_ONE_PANEL = 10;

interface DrawnLevel {
  readonly state: StateSummary;
  readonly index: number;
  /** In eV. */
  readonly gap: number;
}

export function levelDiagram({ summary: { states } }: Result): Section {
  const lowest = Math.min(...states.map(({ energy }) => energy));
  const levels = states.map((state, index) => ({ state, index, gap: (state.energy - lowest) * EV_PER_HARTREE }));
  const highest = Math.max(...levels.map(({ gap }) => gap));
  // Gaps below a nanohartree or so are rounding, and should not fill the axis.
  const top = highest > 1e-7 ? highest : 1;
  const [leastWidth, height] = states.length > MOST_IN_ONE_PANEL ? [3 * PANEL_WIDTH, 400] : [PANEL_WIDTH, 224];
  const clearance = (top * LEVEL.height) / (height - MARGINS.marginTop - MARGINS.marginBottom - 2 * INSET);
  const ionised = states.some(({ electrons }) => electrons !== states[0].electrons);

  let right = 0;
  const names = new Map<number, string>();
  const placed = columnsOf(levels).flatMap((column) => {
    const lanes = lanesOf(column, clearance);
    const count = Math.max(...lanes) + 1;
    const [left, width] = [right, Math.max(COLUMN_WIDTH, (count + 0.5) * LEVEL.width)];
    right += width;
    const [{ state }] = column;
    names.set(left + width / 2, termSymbol(state) + (ionised ? `\n${state.electrons} e` : ""));
    const pitch = (width - LEVEL.width / 2) / count;
    return column.map((level, i) => {
      const x = left + width / 2 + (lanes[i] - (count - 1) / 2) * pitch;
      return { ...level, x, from: x - 0.42 * pitch, to: x + 0.42 * pitch };
    });
  });

  const spare = Math.max(0, 4 * COLUMN_WIDTH - right) / 2;
  const diagram = chart("Level diagram", {
    ...MARGINS,
    width: Math.max(leastWidth, right + MARGINS.marginLeft + MARGINS.marginRight),
    height,
    x: {
      domain: [-spare, right + spare],
      ticks: [...names.keys()],
      tickFormat: (x: number) => names.get(x),
      tickSize: 0,
      label: null,
    },
    y: { domain: [0, top], inset: INSET, grid: true, ticks: 6, label: "Energy above the lowest state (eV)" },
    marks: [
      ruleY(placed, {
        y: "gap",
        x1: "from",
        x2: "to",
        strokeWidth: 2.5,
        stroke: ({ state }: DrawnLevel) => (state.converged ? COLOURS[0] : ALERT_COLOUR),
        title: ({ state, index, gap }: DrawnLevel) => `${stateLabel(state, index)}: ${fixed(gap)} eV`,
      }),
      text(placed, { x: "x", y: "gap", text: ({ index }: DrawnLevel) => String(index), dy: -8 }),
    ],
  });
  return {
    title: "Levels",
    note: "Numbered as in the table. Close ones stand side by side.",
    panels: [panel(false, html`<div class="scroll unscaled">${diagram}</div>`)],
  };
}

/** By electrons, multiplicity and irrep; each from the lowest level up. */
function columnsOf(levels: readonly DrawnLevel[]): DrawnLevel[][] {
  const byColumn = ({ state: a }: DrawnLevel, { state: b }: DrawnLevel) =>
    b.electrons - a.electrons || a.multiplicity - b.multiplicity || a.irrep - b.irrep;
  const columns: DrawnLevel[][] = [];
  for (const level of levels.toSorted((a, b) => byColumn(a, b) || a.gap - b.gap)) {
    const last = columns.at(-1);
    if (last && byColumn(last[0], level) === 0) last.push(level);
    else columns.push([level]);
  }
  return columns;
}

/** Each level takes the first lane in which it is clear of the one below. */
function lanesOf(column: readonly DrawnLevel[], clearance: number): number[] {
  const tops: number[] = [];
  return column.map(({ gap }) => {
    const free = tops.findIndex((top) => gap - top >= clearance);
    const lane = free < 0 ? tops.length : free;
    tops[lane] = gap;
    return lane;
  });
}
