import type { Dataset } from "../../../algorithms/observables/datasets.js";
import type { Result } from "../../result/types.js";
import { type Bands, cellChart, chart, COLOURS, countingAxis, heatMap } from "../chart.js";
import type { Html } from "../html.js";
import { line } from "../libraries.js";
import { panel, scientific, type Section, stateLabel, unitsOf } from "../section.js";

/** Longer series are thinned out, so that the page stays small. */
const MOST_POINTS = 1500;
const MOST_ROWS = 150;
const DIVERGING = ["#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b"];

const valuesOf = ({ data }: Dataset): number[] => Array.from(data as Float64Array);
const columnOf = (dataset: Dataset, column: number): number[] =>
  valuesOf(dataset).filter((_, at) => at % dataset.shape[1] === column);
const thinned = <Item>(items: readonly Item[], most: number): Item[] =>
  items.filter((_, i) => i % Math.ceil(items.length / most) === 0);

export function curves(label: string, axis: string, xs: readonly number[], series: number[][], ticks = 5): Html {
  const marks = series.map((ys, i) => {
    const points = xs.map((x, at) => [x, ys[at]]);
    return line(thinned(points, MOST_POINTS), { stroke: COLOURS[i % COLOURS.length] });
  });
  const x = { label: axis, labelAnchor: "center", labelArrow: "none", ticks } as const;
  return chart(label, { marginLeft: 60, x, y: { label, grid: true, ticks: 5, tickFormat: ".4~g" }, marks });
}

/** Equal bands between the extremes, centred on 0 where the sign changes. */
export function bandsFor(values: readonly number[]): Bands {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const reach = Math.max(-least, most, 1e-9);
  const [from, to] = least < -1e-9 || most - least < 1e-9 ? [-reach, reach] : [least, most];
  const step = (to - from) / DIVERGING.length;
  const unit = 10 ** Math.floor(Math.log10(step) - 1);
  return {
    colours: DIVERGING,
    thresholds: DIVERGING.slice(1).map((_, i) =>
      Number((Math.round((from + (i + 1) * step) / unit) * unit).toPrecision(12)),
    ),
  };
}

/** A row for each record, and a column for each site or bond. */
function spaceTime(name: string, axis: string, times: readonly number[], dataset: Dataset, first = 1): Html {
  const [rows, width] = [thinned([...times.keys()], MOST_ROWS), dataset.shape[1]];
  const values = rows.flatMap((row) => Array.from(dataset.data.slice(row * width, (row + 1) * width) as Float64Array));
  const timeAt = (position: number): number => Number(times[rows[position - 1]].toPrecision(4));
  const x = { ...countingAxis(axis, width, (position) => first + position - 1), type: "linear" } as const;
  const y = { ...countingAxis("Time", rows.length, timeAt), labelAnchor: "top", type: "linear" } as const;
  return panel(name, cellChart(name, { height: 260, x, y }, width, values, bandsFor(values)));
}

export function evolution({ summary, evolution: records }: Result): Section | undefined {
  if (summary.evolution === undefined || records === undefined) return undefined;
  const { imaginary, method, steps } = summary.evolution;
  const [times, inUnits] = [valuesOf(records["time"]), unitsOf(summary)];
  const inTime = (label: string, series: number[][]): Html =>
    panel(false, curves(inUnits(label), imaginary ? "Imaginary time" : "Time", times, series));
  const energies = Array.from({ length: records["energy"].shape[1] }, (_, root) => columnOf(records["energy"], root));
  // A uniform state has no autocorrelation.
  const [real, turned] = [0, 1].map((part) =>
    "autocorrelation" in records ? columnOf(records["autocorrelation"], part) : [],
  );
  const first = summary.evolution.window?.first_site;
  const maps = Object.entries(records).filter(([name, { shape }]) => name.startsWith("observed") && shape.length === 2);
  return {
    title: "Evolution",
    note: `${steps} steps of ${method}. Correlations are drawn for the last time only.`,
    panels: [
      ...maps.map(([name, dataset]) =>
        spaceTime(titleOf(name), summary.model ? "Site" : "Active orbital", times, dataset, first),
      ),
      ...(real.length > 0
        ? [inTime("Size of the autocorrelation", [real.map((part, i) => Math.hypot(part, turned[i]))])]
        : []),
      imaginary
        ? inTime("Energy (Eh)", energies)
        : inTime("Energy drift (Eh)", [energies[0].map((energy) => energy - energies[0][0])]),
      ...("bond_entropy" in records && records["bond_entropy"].shape[1] > 0
        ? [spaceTime("Entropy", "Bond", times, records["bond_entropy"], first)]
        : []),
      inTime("Bond dimension", [valuesOf(records["bond_dim"])]),
      inTime("Discarded weight", [valuesOf(records["discarded_weight"])]),
    ],
  };
}

export function spectrum({ summary, evolution: records }: Result): Section | undefined {
  const { peaks = [], line_width: width = 0, reference_energy: origin } = summary.evolution ?? {};
  if (records === undefined || peaks.length === 0) return undefined;
  const [energies, intensities] = [valuesOf(records["spectrum/energy"]), valuesOf(records["spectrum/intensity"])];
  const shown = [...energies.keys()].filter(
    (k) => energies[k] > peaks[0].energy - 6 * width && energies[k] < peaks[peaks.length - 1].energy + 6 * width,
  );
  const gaps = shown.map((k) => energies[k] - (origin ?? 0));
  const axis = unitsOf(summary)(origin === undefined ? "Energy (Eh)" : "Energy above the start's (Eh)");
  return {
    title: "Spectrum",
    note: `Each level is a Gaussian of standard deviation ${scientific(width)}, which falls as the time grows. Its area is its weight.`,
    panels: [panel(false, curves("Intensity", axis, gaps, [shown.map((k) => intensities[k])]))],
  };
}

export const titleOf = (path: string): string =>
  `${path.startsWith("observed/") ? "" : "Im "}⟨${path.slice(path.indexOf("/") + 1)}⟩`;

export function observables({ summary, states, networks, orbitals }: Result): Section {
  const axis = summary.model ? "Site" : "Orbital";
  const panels = (networks ?? states).flatMap(({ datasets }, index) =>
    Object.entries(datasets)
      .filter(([name]) => name.startsWith("observed"))
      .map(([name, dataset]) => {
        const [label, values] = [titleOf(name), valuesOf(dataset)];
        const plot =
          dataset.shape.length === 1
            ? curves(label, axis, orbitals.active, [values], Math.max(1, Math.min(5, values.length - 1)))
            : heatMap(label, axis, orbitals.active, values, bandsFor(values));
        return panel(`${stateLabel(summary.states[index], index)} · ${label}`, plot);
      }),
  );
  return { title: "Observables", panels };
}
