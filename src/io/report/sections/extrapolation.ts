import { higherLine, risingLine } from "../../../algorithms/extrapolation.js";
import { withError } from "../../result/gaps.js";
import type { Result, StoredState } from "../../result/types.js";
import { chart, COLOURS, INK } from "../chart.js";
import { html, type Html, table } from "../html.js";
import { dot, line, text } from "../libraries.js";
import { fixed } from "../../decimals.js";
import { numbersOf, scientific, type Section, statePanels, unitsOf } from "../section.js";

const MILLIHARTREE = 1e-3;
/** As a share of the axis: labels of points closer than this would overlap. */
const LABEL_WIDTH = 0.08;

interface FittedPoint {
  readonly bondDim: number;
  readonly x: number;
  /** In millihartree above the extrapolated energy. */
  readonly y: number;
}

export function extrapolation(result: Result): Section {
  const inUnits = unitsOf(result.summary);
  const panels = statePanels(result, (state) => {
    if (state.extrapolated === undefined) return false;
    const { energy, error } = state.extrapolated;
    const byWeight = pointsOf(state, "extrapolation/points", "discarded_weight", "sweep_energy", energy);
    const byVariance = pointsOf(state, "extrapolation/points", "variance", "energy", energy);
    return [
      estimateNote(energy, error, inUnits(" Eh"), byWeight.at(0)?.y === 0),
      fitChart("Discarded weight", COLOURS[0], byWeight, error, inUnits, true),
      fitChart(inUnits("Variance (Eh²)"), COLOURS[4], byVariance, error, inUnits),
    ];
  });
  const howToRun = html`Not run. Run the job again with <code>--set dmrg.extrapolate=true</code>`;
  return {
    title: "Extrapolation",
    note: "Points carry their bond dimension. The black bar is the extrapolated energy E₀ with its error.",
    panels,
    absent: result.summary.tree ? "Not available on a tree." : howToRun,
  };
}

export function correctionExtrapolation(result: Result): Section {
  return {
    title: "Extrapolation of the second order",
    note: "Points carry the bond dimension of ψ₁. The black bar is the extrapolated second order E₀ with its error.",
    panels: statePanels(result, (state) => {
      if (state.pt?.extrapolated === undefined) return false;
      const { e2, error } = state.pt.extrapolated;
      const points = pointsOf(state, "pt/extrapolation", "discarded_weight", "e2", e2);
      const note = estimateNote(e2, error, " Eh", points.length === 1 || points.at(0)?.y === 0);
      return [note, fitChart("Discarded weight of ψ₁", COLOURS[0], points, error)];
    }),
  };
}

/** Longer lists are left to the result file. */
const MOST_MEASURED = 100;

export function extrapolatedMeasurements(result: Result): Section {
  const panels = statePanels(result, ({ extrapolated_measurements: all = {} }) => {
    const rows = Object.entries(all).flatMap(([name, { value, error }]) => {
      const [values, errors] = [value, error].map((numbers) => [numbers].flat(2));
      const texts = values.map((each, i) => withError(each, errors[i], 6));
      return texts.length > MOST_MEASURED
        ? []
        : texts.map((text, i) => [texts.length > 1 ? `${name} ${i + 1}` : name, text]);
    });
    return rows.length > 0 && table(["Quantity", "At no discarded weight"], rows);
  });
  return { title: "Extrapolated measurements", panels };
}

/** From the datasets `x` and `y` of a group. */
function pointsOf(state: StoredState, group: string, x: string, y: string, extrapolated: number): FittedPoint[] {
  const [bondDims, xs, ys] = ["bond_dim", x, y].map((name) => numbersOf(state, `${group}/${name}`) ?? []);
  return bondDims.map((bondDim, i) => ({ bondDim, x: xs[i], y: (ys[i] - extrapolated) / MILLIHARTREE }));
}

function estimateNote(energy: number, error: number, unit: string, isBestPoint: boolean): Html {
  const remark = isBestPoint && " (best point)";
  return html`<p class="note">E₀ = ${fixed(energy, 8)} ± ${scientific(error)}${unit}${remark}</p>`;
}

/** Those with room for a label, clear of the error bar and of each other. */
function labelled(points: readonly FittedPoint[], end: number): FittedPoint[] {
  const kept: FittedPoint[] = [];
  for (const point of points.toSorted((a, b) => a.x - b.x)) {
    if (point.x - (kept.at(-1)?.x ?? (-LABEL_WIDTH * end) / 2) >= LABEL_WIDTH * end) kept.push(point);
  }
  return kept;
}

/** `mayFlatten` says that the line through the two best points counts if it ends higher. */
function fitChart(
  axis: string,
  colour: string,
  points: readonly FittedPoint[],
  error: number,
  inUnits: (label: string) => string = String,
  mayFlatten = false,
): Html {
  const largest = Math.max(0, ...points.map(({ x }) => x));
  const fit = (mayFlatten ? higherLine : risingLine)(points.map(({ x, y }) => [x, y] as const));
  const ends = fit ? [0, largest].map((x) => [x, fit.intercept + fit.slope * x]) : [];
  const title = ({ bondDim }: FittedPoint) => `Bond dimension ${bondDim}`;
  const bar = [-error, error].map((y) => [0, y / MILLIHARTREE]);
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
      line(ends, { stroke: colour, strokeOpacity: 0.7 }),
      line(bar, { stroke: INK, marker: "tick" }),
      dot([[0, 0]], { fill: INK, r: 2.5 }),
      dot(points, { x: "x", y: "y", fill: colour, r: 3.2, title }),
      text(labelled(points, largest || 1), { x: "x", y: "y", text: "bondDim", dy: -10 }),
    ],
  });
}
