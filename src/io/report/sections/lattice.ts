/** Observables of a two-dimensional lattice, drawn where its sites lie. */
import type { Result, StoredNetwork } from "../../result/types.js";
import { chart, colourBar, INK, PANEL_WIDTH } from "../chart.js";
import type { Html } from "../html.js";
import { dot, line } from "../libraries.js";
import { panel, type Section, stateLabel } from "../section.js";
import { bandsFor, titleOf } from "./evolution.js";

/** In pixels: the room around the lattice, and the longest bond. */
const [MARGIN, LONGEST_BOND] = [24, 48];

export function latticeMaps({ summary, networks = [] }: Result): Section {
  const panels = networks.flatMap((stored, index) => {
    const { positions, datasets } = stored;
    const middle = middleOf(positions);
    return Object.entries(datasets)
      .filter(([name]) => name.startsWith("observed"))
      .map(([name, { data, shape }]) => {
        const first = shape.length === 1 ? 0 : middle * positions.length;
        const label = shape.length === 1 ? titleOf(name) : `${titleOf(name)} with site ${middle + 1}`;
        const values = Array.from(data.slice(first, first + positions.length) as Float64Array);
        return panel(`${stateLabel(summary.states[index], index)} · ${label}`, latticeMap(label, stored, values));
      });
  });
  return { title: "Lattice", panels };
}

const rangeOf = (positions: StoredNetwork["positions"], axis: number): number[] =>
  [Math.min, Math.max].map((pick) => pick(...positions.map((position) => position[axis])));

function middleOf(positions: StoredNetwork["positions"]): number {
  const [x, y] = [0, 1].map((axis) => rangeOf(positions, axis).reduce((a, b) => (a + b) / 2));
  const distances = positions.map((position) => Math.hypot(position[0] - x, position[1] - y));
  return distances.indexOf(Math.min(...distances));
}

function latticeMap(label: string, { positions, network }: StoredNetwork, values: readonly number[]): Html[] {
  const bands = bandsFor(values);
  const ranges = [0, 1].map((axis) => rangeOf(positions, axis));
  const bond = Math.min(LONGEST_BOND, ...ranges.map(([from, to]) => (PANEL_WIDTH - 2 * MARGIN) / (to - from)));
  const [width, height] = ranges.map(([from, to]) => bond * (to - from));
  const sites = positions.map(([x, y], site) => {
    const colour = bands.colours[bands.thresholds.findLastIndex((threshold) => values[site] >= threshold) + 1];
    return { x, y, colour, title: `Site ${site + 1}: ${values[site].toPrecision(4)}` };
  });
  const ends = network.bonds.flatMap((pair, z) => pair.map((site) => ({ ...sites[site], z })));
  const beside = (PANEL_WIDTH - width) / 2;
  const map = chart(label, {
    ...{
      height: height + 2 * MARGIN,
      marginTop: MARGIN,
      marginBottom: MARGIN,
      marginLeft: beside,
      marginRight: beside,
    },
    x: { axis: null },
    y: { axis: null, reverse: true },
    color: { type: "identity" },
    marks: [
      line(ends, { x: "x", y: "y", z: "z", stroke: "#9aa5b1", strokeWidth: 1 }),
      dot(sites, { x: "x", y: "y", fill: "colour", stroke: INK, strokeWidth: 0.5, r: bond / 3, title: "title" }),
    ],
  });
  return [map, colourBar(bands)];
}
