import type { Edges } from "../../../integrals/ordering/trees.js";
import type { Result } from "../../result/types.js";
import { COLOURS, INK, PANEL_WIDTH } from "../chart.js";
import { type Html, html } from "../html.js";
import { fixed } from "../../decimals.js";
import { numbersOf, type Section, statePanels } from "../section.js";

/** In pixels. */
const [MARGIN, LARGEST_NODE, WIDEST_EDGE] = [14, 10, 8];
/** With more edges, their entropies show only on hovering. */
const MOST_LABELS = 24;

export function treeDiagram(result: Result): Section {
  const { tree = [] } = result.summary;
  const top = Math.max(0.01, ...result.states.flatMap((state) => numbersOf(state, "bond_entropy") ?? []));
  return {
    title: "Tree",
    note: `Nodes carry their orbitals' numbers. The width of an edge is its entropy, up to ${fixed(top, 2)}.`,
    panels: statePanels(result, (state) => {
      const entropies = numbersOf(state, "bond_entropy");
      return tree.length > 0 && entropies && drawing(tree, entropies, top);
    }),
  };
}

/** Rings around the most central node, with an equal angle for each leaf. Gives places within the unit circle. */
function radialLayout(edges: Edges): Map<number, readonly [x: number, y: number]> {
  const beyond = (node: number, from?: number): number[] =>
    edges.flatMap(([a, b]) => (a === node ? [b] : b === node ? [a] : [])).filter((next) => next !== from);
  const depthOf = (node: number, from?: number): number =>
    Math.max(0, ...beyond(node, from).map((next) => 1 + depthOf(next, node)));
  const nodes = [...new Set(edges.flat())];
  const depths = nodes.map((node) => depthOf(node));
  const depth = Math.min(...depths);
  const leaves = nodes.filter((node) => beyond(node).length === 1).length;
  const places = new Map<number, readonly [number, number]>();
  let leaf = 0;
  const place = (node: number, ring: number, from?: number): number => {
    const angles = beyond(node, from).map((next) => place(next, ring + 1, node));
    const angle = angles.length > 0 ? angles.reduce((a, b) => a + b) / angles.length : (2 * Math.PI * leaf++) / leaves;
    places.set(node, [(ring / depth) * Math.cos(angle), (ring / depth) * Math.sin(angle)]);
    return angle;
  };
  place(nodes[depths.indexOf(depth)], 0);
  return places;
}

function drawing(edges: Edges, entropies: readonly number[], top: number): Html {
  const half = PANEL_WIDTH / 2;
  const places = new Map(
    [...radialLayout(edges)].map(([node, place]) => [node, place.map((x) => half + (half - MARGIN) * x)]),
  );
  const ends = edges.map((edge) => edge.flatMap((node) => places.get(node) ?? []));
  const radius = Math.min(
    LARGEST_NODE,
    ...ends.map(([x1, y1, x2, y2]) => 0.45 * Math.hypot(x2 - x1, y2 - y1)),
    500 / edges.length,
  );
  const lines = ends.map((coordinates, i) => {
    const [x1, y1, x2, y2] = coordinates.map((x) => fixed(x, 1));
    const width = fixed(0.5 + (WIDEST_EDGE * entropies[i]) / top, 2);
    return html`<line x1="${x1}" y1="${y1}" x2="${x2}" y2="${y2}" stroke-width="${width}"
      ><title>Edge ${edges[i].join(" to ")}: ${fixed(entropies[i])}</title></line
    >`;
  });
  const text = (x: number, y: number, content: string | number): Html =>
    html`<text x="${fixed(x, 1)}" y="${fixed(y, 1)}" dy="0.35em">${content}</text>`;
  const circles = [...places].map(
    ([node, [x, y]]) =>
      html`<circle cx="${fixed(x, 1)}" cy="${fixed(y, 1)}" r="${fixed(node > 0 ? radius : radius / 3, 1)}" />`,
  );
  const values =
    edges.length > MOST_LABELS
      ? []
      : ends.map(([x1, y1, x2, y2], i) => text((x1 + x2) / 2, (y1 + y2) / 2, fixed(entropies[i], 2)));
  return html`<svg
    class="plot"
    role="img"
    aria-label="The tree, with the entropy of each edge"
    width="${PANEL_WIDTH}"
    height="${PANEL_WIDTH}"
    viewBox="0 0 ${PANEL_WIDTH} ${PANEL_WIDTH}"
    text-anchor="middle"
  >
    <g stroke="${COLOURS[7]}">${lines}</g>
    <g fill="white" stroke="${INK}">${circles}</g>
    <g fill="${INK}" font-size="${fixed(radius, 1)}">
      ${[...places].map(([node, [x, y]]) => node > 0 && text(x, y, node))}
    </g>
    <g fill="${INK}" font-size="9" stroke="white" stroke-width="2" paint-order="stroke">${values}</g>
  </svg>`;
}
