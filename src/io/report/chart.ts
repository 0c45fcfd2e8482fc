/** Plots and heat maps as inline SVG, with their axes, colours and legends. */
import { Html, html } from "./html.js";
import { frame, parseHTML, plot, type PlotOptions, type RenderFunction } from "./libraries.js";

/** In pixels. Three panels fill a row of the page. */
export const PANEL_WIDTH = 368;
export const ALERT_COLOUR = "#b3261e";
export const INK = "#1f2933";
/** Observable's categorical scheme. */
export const COLOURS = "#4269d0 #efb118 #ff725c #6cc5b0 #3ca951 #ff8ab7 #a463f2 #97bbf5 #9c6b4e #9498a0".split(" ");

export const { document } = parseHTML("<!doctype html><html><body></body></html>");

/** A plot as inline SVG. `name` is what a screen reader says. */
export function chart(name: string, options: PlotOptions): Html {
  const margins = { marginLeft: 48, marginRight: 16, marginTop: 26, marginBottom: 36 };
  const svg = plot({ document, className: "plot", width: PANEL_WIDTH, height: 200, ...margins, ...options });
  // Each plot would repeat rules that the page's style sheet has.
  svg.querySelector("style")?.remove();
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", name);
  return new Html(svg.outerHTML.replace(/(\.\d{3})\d+(?=[^<>]*>)/g, "$1"));
}

export function legend(entries: readonly (readonly [label: string, colour: string])[]): Html {
  const keys = entries.map(([label, colour]) => html`<span><i style="background:${colour}"></i>${label}</span>`);
  return html`<p class="legend">${keys}</p>`;
}

/** An axis of the numbers 1 to `count`, with ticks on round ones only. */
export function countingAxis(label: string, count: number, nameOf = (position: number): number => position) {
  const step = [1, 2, 5, 10, 20, 50].find((each) => count <= 12 * each) ?? 10 ** Math.ceil(Math.log10(count / 10));
  return {
    label,
    labelAnchor: "center",
    labelArrow: "none",
    domain: [0.5, count + 0.5],
    ticks: Array.from({ length: Math.floor(count / step) }, (_, i) => (i + 1) * step),
    tickFormat: (position: number) => String(nameOf(position)),
  } satisfies PlotOptions["x"];
}

/** `colours[i]` is for the values below `thresholds[i]`, and the last for all the rest. */
export interface Bands {
  readonly thresholds: readonly number[];
  readonly colours: readonly string[];
}

export const BLANK = "#ffffff";
const SVG = "http://www.w3.org/2000/svg";

/** `values` is a square matrix by rows, and `numbers` name its rows and columns. */
export function heatMap(name: string, axis: string, numbers: readonly number[], values: number[], bands: Bands) {
  const scale = { ...countingAxis(axis, numbers.length, (position) => numbers[position - 1]), type: "linear" } as const;
  const axes = { height: PANEL_WIDTH - 22, marginTop: 6, x: scale, y: { ...scale, reverse: true } };
  return cellChart(name, axes, numbers.length, values, bands);
}

/** In pixels: the least room for a row's name, and the width of one of its letters. */
const [ROW_HEIGHT, LETTER_WIDTH] = [13, 6.2];

/** The same with a name for every row and a number for every column. It grows to fit them. */
export function labelledMap(
  name: string,
  names: readonly string[],
  numbers: readonly number[],
  values: number[],
  bands: Bands,
) {
  const marginLeft = 16 + LETTER_WIDTH * Math.max(...names.map(({ length }) => length));
  const side = Math.max(PANEL_WIDTH - marginLeft - 16, ROW_HEIGHT * names.length);
  const scale = {
    type: "linear",
    label: null,
    domain: [0.5, names.length + 0.5],
    ticks: names.map((_, i) => i + 1),
  } as const;
  const axes: PlotOptions = {
    ...{ width: marginLeft + side + 16, height: side + 42, marginTop: 6, marginLeft },
    x: { ...scale, tickRotate: -90, tickFormat: (position: number) => String(numbers[position - 1]) },
    y: { ...scale, reverse: true, tickFormat: (position: number) => names[position - 1] },
  };
  return html`<div class="scroll unscaled">${cellChart(name, axes, names.length, values, bands)}</div>`;
}

/** A coloured cell for each value, in rows of `width`, above a bar that explains the colours. */
export function cellChart(name: string, axes: PlotOptions, width: number, values: number[], bands: Bands) {
  const map = chart(name, { ...axes, marks: [cells(width, values, bands), frame({ stroke: "#9aa5b1" })] });
  return [map, colourBar(bands)];
}

export function colourBar({ thresholds, colours }: Bands): Html {
  const steps = colours.map((colour, i) => html`<span style="border-color:${colour}"><b>${thresholds[i]}</b></span>`);
  return html`<p class="colour-bar">${steps}</p>`;
}

/** One path for each colour: an element for each cell would take 30 MB for 50 states of 100 orbitals. */
export function cells(size: number, values: ArrayLike<number>, { thresholds, colours }: Bands): RenderFunction {
  const strokes = colours.map(() => "");
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    const band = thresholds.findLastIndex((threshold) => values[i] >= threshold) + 1;
    strokes[band] += `M${i % size} ${Math.floor(i / size)}h1`;
  }
  return (_index, { x, y }) => {
    if (!x || !y) return null;
    const group = document.createElementNS(SVG, "g");
    group.setAttribute("transform", `translate(${x(0.5)},${y(1)}) scale(${x(2) - x(1)},${y(2) - y(1)})`);
    group.setAttribute("shape-rendering", "crispEdges");
    colours.forEach((colour, band) => {
      if (colour === BLANK || strokes[band] === "") return;
      const path = group.appendChild(document.createElementNS(SVG, "path"));
      path.setAttribute("stroke", colour);
      path.setAttribute("d", strokes[band]);
    });
    return group;
  };
}
