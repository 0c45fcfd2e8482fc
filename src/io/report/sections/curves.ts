/** The plots and the table of a scan. */
import { EV_PER_HARTREE } from "../../../chemistry/units.js";
import type { PointSummary, StateSummary, Summary } from "../../result/types.js";
import { ALERT_COLOUR, chart, COLOURS, legend } from "../chart.js";
import { type Column, filledTable, html, type Html } from "../html.js";
import { dot, line } from "../libraries.js";
import { fixed } from "../../decimals.js";
import { CONVERGED_COLUMN, ifKnown, panel, scientific, type Section, termSymbol, unitsOf } from "../section.js";

type Row = StateSummary & { readonly point: PointSummary; readonly index: number };

export function curveSections(summary: Summary): Section[] {
  const { parameter = "", points = [] } = summary.scan ?? {};
  const inUnits = unitsOf(summary);
  const rows = points.flatMap((point, index) =>
    point.states.map((state) => ({ ...state, converged: state.converged && point.converged, point, index })),
  );
  // The states of a multistate theory are in the order of their own energies, whichever curves their roots are on.
  const corrected = rows.map((row, at) => (row.pt?.mixing ? { ...row, curve: at % row.point.states.length } : row));
  const gapOf = ({ energy, point }: Row): number => energy - Math.min(...point.states.map((state) => state.energy));
  const plots: [string, (row: Row) => number | undefined][] = [
    [inUnits("Energy (Eh)"), ({ energy }) => energy],
    [`With ${rows[0].pt?.method} (Eh)`, ({ pt }) => pt?.energy],
    [inUnits("Extrapolated (Eh)"), ({ extrapolated }) => extrapolated?.energy],
    [
      summary.model ? "Gap" : "Gap (eV)",
      (row) => (row.point.states.length > 1 ? gapOf(row) * (summary.model ? 1 : EV_PER_HARTREE) : undefined),
    ],
    ["Overlap with the point before", ({ overlap }) => overlap],
  ];
  const columns: Column<Row>[] = [
    ["Point", ({ index }) => index],
    [parameter, ({ point }) => point.value],
    ["Curve", ({ curve }) => curve],
    ["State", (row) => row.sector ?? termSymbol(row)],
    ["Root", ({ root }) => root],
    ...plots.slice(0, 3).map(([heading, value]): Column<Row> => [heading, (row) => ifKnown(value(row), fixed, 8)]),
    [inUnits("Error estimate (Eh)"), (row) => ifKnown(row.error_estimate, scientific)],
    ["Overlap", ({ overlap }) => ifKnown(overlap, fixed, 3)],
    ["Active overlap", ({ point }) => ifKnown(point.active_overlap, fixed, 3)],
    ["From", ({ point }) => point.start],
    CONVERGED_COLUMN,
  ];
  return [
    {
      title: "Curves",
      note: "A line joins the states that overlap most. What has not converged is red.",
      panels: plots.flatMap(([label, value], at) => curvePanel(parameter, label, at === 1 ? corrected : rows, value)),
    },
    { title: "Points", panels: [html`<figure class="wide">${filledTable(columns, rows)}</figure>`] },
  ];
}

function curvePanel(
  parameter: string,
  label: string,
  rows: readonly Row[],
  valueOf: (row: Row) => number | undefined,
): Html[] {
  const colourOf = ({ curve = 0 }: Row): string => COLOURS[curve % COLOURS.length];
  const marks = rows.flatMap((row) => {
    const [x, y] = [row.point.value, valueOf(row)];
    const fill = row.converged ? colourOf(row) : ALERT_COLOUR;
    return y === undefined
      ? []
      : { x, y, z: row.curve, stroke: colourOf(row), fill, title: `${parameter} = ${x}: ${fixed(y, 8)}` };
  });
  if (marks.length === 0) return [];
  const plot = chart(`${label} against ${parameter}`, {
    height: 260,
    marginLeft: 64,
    x: { label: parameter, labelAnchor: "center", labelArrow: "none", inset: 8, ticks: 6 },
    y: { label, grid: true, inset: 8, ticks: 6 },
    color: { type: "identity" },
    marks: [
      line(marks, { x: "x", y: "y", z: "z", stroke: "stroke" }),
      dot(marks, { x: "x", y: "y", fill: "fill", r: 2.8, title: "title" }),
    ],
  });
  const names = rows
    .filter(({ index }) => index === 0)
    .map((row) => [`${row.curve} · ${row.sector ?? termSymbol(row)}`, colourOf(row)] as const);
  return [panel(false, [plot, names.length > 1 && legend(names)])];
}
