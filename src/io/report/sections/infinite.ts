/** The sections of an infinite model: its lengths and entanglement, correlations, scaling, dispersions and S(q, ω). */
import { DatasetReader } from "../../../algorithms/observables/datasets.js";
import { fixed } from "../../decimals.js";
import type { Result } from "../../result/types.js";
import { type Bands, BLANK, cellChart, chart, COLOURS, heatMap, legend } from "../chart.js";
import { type Html, table } from "../html.js";
import { dot, line } from "../libraries.js";
import { numbersOf, panel, scientific, type Section, stateLabel, statePanels } from "../section.js";
import { bandsFor, curves, titleOf } from "./evolution.js";

const INTENSITIES = [BLANK, "#fee8c8", "#fdd49e", "#fdbb84", "#fc8d59", "#e34a33", "#b30000", "#5f0000"];
/** A map of S(q, ω) has at most so many rows. */
const MOST_ENERGIES = 160;

const axisOf = (label: string) => ({ label, labelAnchor: "center", labelArrow: "none", ticks: 5 }) as const;

/** Points, joined by lines. */
function points(label: string, axis: string, series: readonly (readonly (readonly number[])[])[], joined = true): Html {
  const marks = series.flatMap((own, i) => {
    const colour = COLOURS[i % COLOURS.length];
    return [...(joined ? [line(own, { stroke: colour })] : []), dot(own, { fill: colour, r: 2.5 })];
  });
  return chart(label, {
    marginLeft: 60,
    x: axisOf(axis),
    y: { label, grid: true, ticks: 5, tickFormat: ".4~g" },
    marks,
  });
}

const paired = (xs: readonly number[], ys: readonly number[]): number[][] => xs.map((x, i) => [x, ys[i]]);

export function correlationLengths(result: Result): Section {
  const panels = statePanels(result, ({ correlation_lengths: lengths = [] }) => {
    const rows = lengths.map(({ sector, length }) => [sector, length === null ? "∞" : fixed(length, 3)]);
    return rows.length > 0 && table(["Charge of the operators", "Length (sites)"], rows);
  });
  return { title: "Correlation lengths", panels };
}

export function schmidtSpectrum(result: Result): Section {
  const panels = statePanels(result, (state) => {
    const [bonds, weights] = ["bond", "weight"].map((name) => numbersOf(state, `entanglement_spectrum/${name}`) ?? []);
    const own = weights.filter((_, level) => bonds[level] === bonds.at(-1));
    return (
      own.length > 1 &&
      points("−ln of the weight", "Level", [own.map((weight, i) => [i + 1, -Math.log(weight)])], false)
    );
  });
  return {
    title: "Entanglement spectrum",
    note: "Across the cut between two cells. Under su2 a level is a multiplet.",
    panels,
  };
}

export function infiniteObservables({ summary, states }: Result): Section {
  const width = summary.model?.infinite?.width ?? 1;
  const panels = states.flatMap(({ datasets, mps }, index) => {
    const [read, state] = [new DatasetReader(datasets), summary.states[index]];
    const first = mps.infinite === "window" ? (summary.evolution?.window?.first_site ?? 1) : 1;
    return Object.entries(datasets).flatMap(([name, { shape }]) => {
      const [title, values] = [titleOf(name), read.numbers(name) ?? []];
      const captioned = (label: string, content: Parameters<typeof panel>[1]): Html =>
        panel(`${stateLabel(state, index)} · ${label}`, content);
      if (name.startsWith("structure_factor/")) {
        const rows = read.rows(name);
        const key =
          width > 1 &&
          legend(rows.map((_, m) => [`${fixed((2 * m) / width, 2)} π around`, COLOURS[m % COLOURS.length]]));
        return captioned(`S(q) of ${name.slice(name.indexOf("/") + 1)}`, [
          curves("S(q)", "q / π", state.momenta ?? [], rows),
          key,
        ]);
      }
      if (!name.startsWith("observed")) return [];
      const sites = Array.from({ length: shape[0] }, (_, site) => site + (shape.length === 1 ? first : 1));
      if (shape.length === 1 && shape[0] === 1)
        return captioned(title, table(["Site", title], [["every", fixed(values[0], 6)]]));
      if (shape.length === 1) return captioned(title, points(title, "Site", [paired(sites, values)]));
      if (mps.infinite === "window") return captioned(title, heatMap(title, "Site", sites, values, bandsFor(values)));
      const along = read.rows(name)[0].filter((_, at) => at % width === 0);
      return captioned(
        title,
        points(title, "Distance from site 1", [paired(state.distances ?? [], along).sort(([a], [b]) => a - b)]),
      );
    });
  });
  return { title: "Observables", panels };
}

export function scaling({ summary, states }: Result): Section | undefined {
  const [energies, variances, entropies, lengths] = ["energy", "variance", "entropy", "correlation_length"].map(
    (name) => numbersOf(states[0], `scaling/${name}`),
  );
  const [{ extrapolated, central_charge: charge }] = summary.states;
  if (!energies || !variances || !entropies || !lengths || !extrapolated) return undefined;
  const limit = `The energy for each site tends to ${fixed(extrapolated.energy, 10)} ± ${scientific(extrapolated.error)}.`;
  const critical = charge
    ? `The slope of the entropy gives a central charge of ${fixed(charge.value, 3)} ± ${fixed(charge.error, 3)}.`
    : "The entropy does not grow as that of a critical chain.";
  const above = energies.map((energy) => energy - extrapolated.energy);
  const logarithms = paired(lengths.map(Math.log), entropies).filter(([x]) => Number.isFinite(x));
  return {
    title: "Scaling with the bond dimension",
    note: `${limit} ${critical}`,
    panels: [
      panel(
        false,
        points("Energy above its limit", "Two-site variance", [[[0, 0], ...paired(variances, above).reverse()]]),
      ),
      panel(false, points("Entropy", "ln of the correlation length", [logarithms])),
    ],
  };
}

export function dispersions({ summary: { excitations = [] } }: Result): Section {
  const panels = excitations.map(({ sector, gap, momenta, energies }) => {
    const bands = energies[0].map((_, root) =>
      paired(
        momenta,
        energies.map((levels) => levels[root]),
      ).sort(([a], [b]) => a - b),
    );
    return panel(`${sector} · gap ${fixed(gap, 6)}`, points("Energy above the ground state", "k / π", bands));
  });
  return { title: "Quasiparticles", panels };
}

export function dynamicalStructureFactor({ summary, evolution = {} }: Result): Section | undefined {
  const read = new DatasetReader(evolution);
  const [momenta, energies, intensities] = ["momentum", "energy", "intensity"].map((name) =>
    read.numbers(`structure_factor/${name}`),
  );
  if (!momenta || !energies || !intensities) return undefined;
  const [width, highest] = [summary.model?.infinite?.width ?? 1, intensities.reduce((a, b) => Math.max(a, b), 1e-300)];
  // Each band has half the intensity of the next, so that a faint continuum shows beside a sharp line.
  const bands: Bands = {
    colours: INTENSITIES,
    thresholds: INTENSITIES.slice(1).map((_, i, { length }) =>
      Number((highest / 2 ** (length - i)).toPrecision(1 + Number(i > 2))),
    ),
  };
  const columns = [...momenta.keys()].sort((a, b) => momenta[a] - momenta[b]);
  const rows = [...energies.keys()].filter((n) => n % Math.ceil(energies.length / MOST_ENERGIES) === 0);
  const scaleOf = (label: string, values: readonly number[]) => ({
    ...axisOf(label),
    type: "linear" as const,
    domain: [0.5, values.length + 0.5],
    ticks: [...new Set([0, 1, 2, 3, 4].map((tick) => 1 + Math.round((tick * (values.length - 1)) / 4)))],
    tickFormat: (position: number) => fixed(values[position - 1], 2),
  });
  const x = scaleOf(
    "q / π",
    columns.map((k) => momenta[k]),
  );
  const y = {
    ...scaleOf(
      "ω",
      rows.map((n) => energies[n]),
    ),
    labelAnchor: "top" as const,
  };
  const panels = Array.from({ length: width }, (_, m) => {
    const values = rows.flatMap((n) => columns.map((k) => intensities[(m * momenta.length + k) * energies.length + n]));
    return panel(
      width > 1 && `${fixed((2 * m) / width, 2)} π around`,
      cellChart("S(q, ω)", { height: 300, x, y }, columns.length, values, bands),
    );
  });
  const note = `Each level is a Gaussian of standard deviation ${scientific(summary.evolution?.line_width ?? 0)}, which falls as the time grows.`;
  return { title: "Dynamical structure factor S(q, ω)", note, panels };
}
