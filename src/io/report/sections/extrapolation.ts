import { higherLine, risingLine } from "../../../algorithms/extrapolation.js";
import type { Result, StoredState } from "../../result/types.js";
import { chart, COLOURS, INK } from "../chart.js";
import { type Content, html, type Html } from "../html.js";
import { fixed, scientific, unitsOf } from "../labels.js";
import { dot, line, text } from "../libraries.js";
import { numbersOf, type Section, statePanels } from "../section.js";

export const MILLIHARTREE = 1e-3;
/** As a share of the axis: labels of points closer than this would overlap. */
const LABEL_WIDTH = 0.08;

interface FittedPoint {
  readonly bondDim: number;
  readonly x: number;
  /** In millihartree above the extrapolated energy. */
  readonly y: number;
}

export function extrapolation(result: Result): Section {
  return {
    title: "Extrapolation",
    note: "Points carry their bond dimension. The black bar is the extrapolated energy E₀ with its error.",
    panels: statePanels(
      result,
      (state) => state.extrapolated && fits(state, state.extrapolated, unitsOf(result.summary)),
    ),
    absent: result.summary.tree
      ? "Not available on a tree."
      : html`Not run. Run the job again with <code>--set dmrg.extrapolate=true</code>`,
  };
}

function fits(
  state: StoredState,
  { energy, error }: { energy: number; error: number },
  inUnits: (label: string) => string,
): Content {
  const column = (name: string) => numbersOf(state, `extrapolation/points/${name}`) ?? [];
  const pointsOf = (x: string, y: string): FittedPoint[] => {
    const [xs, ys] = [column(x), column(y)];
    return column("bond_dim").map((bondDim, i) => ({ bondDim, x: xs[i], y: (ys[i] - energy) / MILLIHARTREE }));
  };
  const bar = error / MILLIHARTREE;
  const remark = energy === column("sweep_energy")[0] && " (best point)";
  return [
    html`<p class="note">E₀ = ${fixed(energy, 8)} ± ${scientific(error)}${inUnits(" Eh")}${remark}</p>`,
    fitChart("Discarded weight", COLOURS[0], pointsOf("discarded_weight", "sweep_energy"), bar, inUnits, true),
    fitChart(inUnits("Variance (Eh²)"), COLOURS[4], pointsOf("variance", "energy"), bar, inUnits),
  ];
}

/** From 0 to `end`, if there is one. `mayFlatten` says that the line through the two best points counts if it ends higher. */
function fittedLine(points: readonly FittedPoint[], end: number, mayFlatten: boolean): number[][] {
  const pairs = points.map(({ x, y }) => [x, y] as const);
  const fit = mayFlatten ? higherLine(pairs) : risingLine(pairs);
  return fit ? [0, end].map((x) => [x, fit.intercept + fit.slope * x]) : [];
}

/** Those with room for a label, clear of the error bar and of each other. */
function labelled(points: readonly FittedPoint[], end: number): FittedPoint[] {
  const kept: FittedPoint[] = [];
  for (const point of points.toSorted((a, b) => a.x - b.x)) {
    if (point.x - (kept.at(-1)?.x ?? (-LABEL_WIDTH * end) / 2) >= LABEL_WIDTH * end) kept.push(point);
  }
  return kept;
}

export function fitChart(
  axis: string,
  colour: string,
  points: readonly FittedPoint[],
  error: number,
  inUnits: (label: string) => string = String,
  mayFlatten = false,
): Html {
  const largest = Math.max(0, ...points.map(({ x }) => x));
  const bar = [-error, error].map((y) => [0, y]);
  return chart(`Energy against ${axis.toLowerCase()}`, {
    height: 168,
    x: {
      label: axis,
      labelAnchor: "center",
      labelArrow: "none",
      domain: [0, largest || 1],
      inset: 12,
      ticks: largest > 0 ? 3 : [0],
      tickFormat: scientific,
    },
    y: { label: inUnits("E − E₀ (mEh)"), grid: true, ticks: 4, insetTop: 12, insetBottom: 6, tickFormat: ".3~g" },
    marks: [
      line(fittedLine(points, largest, mayFlatten), { stroke: colour, strokeOpacity: 0.7 }),
      line(bar, { stroke: INK, marker: "tick" }),
      dot([[0, 0]], { fill: INK, r: 2.5 }),
      dot(points, {
        x: "x",
        y: "y",
        fill: colour,
        r: 3.2,
        title: ({ bondDim }: FittedPoint) => `Bond dimension ${bondDim}`,
      }),
      text(labelled(points, largest || 1), { x: "x", y: "y", text: "bondDim", dy: -10 }),
    ],
  });
}
