import { Html, html } from "./html.js";
import { parseHTML, plot, type PlotOptions } from "./libraries.js";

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
