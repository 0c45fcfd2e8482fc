import { chart, countingAxis, document, PANEL_WIDTH } from "./chart.js";
import { html, type Html } from "./html.js";
import { frame, type RenderFunction } from "./libraries.js";

/** `colours[i]` is for the values below `thresholds[i]`, and the last for all the rest. */
export interface Bands {
  readonly thresholds: readonly number[];
  readonly colours: readonly string[];
}

export const BLANK = "#ffffff";
const SVG = "http://www.w3.org/2000/svg";

/** `values` is a square matrix by rows, and `numbers` name its rows and columns. */
export function heatMap(
  name: string,
  axis: string,
  numbers: readonly number[],
  values: ArrayLike<number>,
  bands: Bands,
) {
  const scale = countingAxis(axis, numbers.length, (position) => numbers[position - 1]);
  const map = chart(name, {
    height: PANEL_WIDTH - 22,
    marginTop: 6,
    x: { ...scale, type: "linear" },
    y: { ...scale, type: "linear", reverse: true },
    marks: [cells(numbers.length, values, bands), frame({ stroke: "#9aa5b1" })],
  });
  return html`${map}${colourBar(bands)}`;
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

export function colourBar({ thresholds, colours }: Bands): Html {
  const steps = colours.map((colour, i) => html`<span style="border-color:${colour}"><b>${thresholds[i]}</b></span>`);
  return html`<p class="colour-bar">${steps}</p>`;
}
