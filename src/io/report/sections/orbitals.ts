import type { Result } from "../../result/types.js";
import { type Bands, BLANK, chart, COLOURS, countingAxis, heatMap, INK, labelledMap } from "../chart.js";
import type { Html } from "../html.js";
import { rectY, ruleY } from "../libraries.js";
import { fixed } from "../../decimals.js";
import {
  howToMeasure,
  NEEDS_RESTRICTED,
  numbersOf,
  type ReportOptions,
  type Section,
  statePanels,
} from "../section.js";

/** The same for every state and result, so that maps compare. */
const INFORMATION: Bands = {
  thresholds: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1],
  colours: [BLANK, "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"],
};
const LEAST_ENTROPY_AXIS = 0.01;

interface Bars {
  readonly name: string;
  readonly axis: string;
  readonly top: number;
  readonly numberOf?: (position: number) => number;
  readonly greyed?: (number: number) => boolean;
}

export function naturalOccupations(result: Result): Section {
  const style = { name: "Occupation", axis: "Natural orbital", top: 2 };
  return {
    title: "Natural occupations",
    panels: statePanels(result, ({ natural_occupations: values }) => values && bars(values, style)),
    absent: result.orbitals.restricted ? howToMeasure(result, "rdm1") : NEEDS_RESTRICTED,
  };
}

export function orbitalEntropies(result: Result): Section {
  const style = {
    name: "Entropy",
    axis: "Orbital",
    top: commonTop(result.summary.states.map((state) => state.orbital_entropy)),
    numberOf: (position: number) => result.orbitals.active[position - 1],
  };
  return {
    title: "Orbital entropies",
    note: "Grey orbitals lie outside the suggested active space.",
    panels: statePanels(result, ({ orbital_entropy: values, suggested_space: space }) => {
      const greyed = (orbital: number) => space?.active.includes(orbital) === false;
      return values && bars(values, { ...style, greyed });
    }),
    absent: howToMeasure(result, "entropy"),
  };
}

export function mutualInformation(result: Result, { order }: ReportOptions): Section {
  const { active } = result.orbitals;
  const isAlongChain = order === "chain" && !result.summary.tree;
  const names = active.map((number, p) =>
    `${number} ${result.summary.orbital_labels?.[p].replace(/ \d+%.*/, "") ?? ""}`.trim(),
  );
  return {
    title: "Mutual information",
    note: `I(p, q) = s(p) + s(q) − s(p, q), on a logarithmic scale${isAlongChain ? ", in the order of the chain" : ""}.`,
    panels: statePanels(result, (state) => {
      const values = numbersOf(state, "mutual_information");
      if (!values || !isAlongChain)
        return values && heatMap("Mutual information", "Orbital", active, values, INFORMATION);
      const sites = state.mps.order;
      const inOrder = sites.flatMap((p) => sites.map((q) => values[p * sites.length + q]));
      return labelledMap(
        "Mutual information",
        sites.map((p) => names[p]),
        sites.map((p) => active[p]),
        inOrder,
        INFORMATION,
      );
    }),
    absent: howToMeasure(result, "mutual_information"),
  };
}

export function bondEntropies(result: Result): Section {
  const top = commonTop(result.states.map((state) => numbersOf(state, "bond_entropy")));
  const hasBonds = result.orbitals.active.length > 1 && !result.summary.tree;
  return {
    title: "Bond entropies",
    note: "Bond b follows b sites in the order of the sweep.",
    panels: statePanels(result, (state) => {
      const values = numbersOf(state, "bond_entropy");
      return hasBonds && values && bars(values, { name: "Entropy", axis: "Bond", top });
    }),
    absent: hasBonds && howToMeasure(result, "entanglement_spectrum"),
  };
}

function commonTop(byState: readonly (readonly number[] | undefined)[]): number {
  return Math.max(LEAST_ENTROPY_AXIS, ...byState.map((values = []) => Math.max(...values)));
}

function bars(values: readonly number[], { name, axis, top, numberOf = (position) => position, greyed }: Bars): Html {
  const halfWidth = Math.min(0.4, values.length / 12);
  return chart(`${name} by ${axis.toLowerCase()}`, {
    height: 170,
    x: countingAxis(axis, values.length, numberOf),
    y: { label: name, domain: [0, top], nice: 4, ticks: 4, grid: true },
    marks: [
      rectY(values, {
        x1: (_, i) => i + 1 - halfWidth,
        x2: (_, i) => i + 1 + halfWidth,
        y1: 0,
        y2: values,
        fill: (_, i) => (greyed?.(numberOf(i + 1)) ? "#b8c0ca" : COLOURS[0]),
        title: (value: number, i) => `${axis} ${numberOf(i + 1)}: ${fixed(value)}`,
      }),
      ruleY([0], { stroke: INK }),
    ],
  });
}
