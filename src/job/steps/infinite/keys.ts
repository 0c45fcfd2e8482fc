/** The keys that only an infinite model has. */
import type { CorrelationRequest } from "../../../algorithms/infinite/correlations.js";
import type { InfiniteSystem, System } from "../../input/resolved.js";
import { either, flag, halves, list, oneOrList, type Parsed, real, section, whole } from "../../input/schema-parts.js";
import { asMultiplicity } from "../../input/spellings.js";

const [MOST_MOMENTA, MOST_DISTANCES, FARTHEST] = [1000, 10_000, 1_000_000];
const [DEFAULT_DISTANCE, DEFAULT_MOMENTA] = [20, 33];

const momenta = either(
  [whole(2, MOST_MOMENTA), list(real(), 1, MOST_MOMENTA, "numbers")],
  `a count from 2 to ${MOST_MOMENTA}, or a list in units of π such as [0, 0.5, 1]`,
);

const correlations = section({
  distances: either(
    [whole(0, MOST_DISTANCES), list(whole(0, FARTHEST), 1, MOST_DISTANCES, "distances")],
    `the largest, up to ${MOST_DISTANCES}, or a list of them up to ${FARTHEST}`,
  ).describe(`Along the chain: all up to this one, or a list. Default: ${DEFAULT_DISTANCE}.`),
  momenta: momenta.describe(
    `Of the structure factors: how many, or a list in units of π. Default: ${DEFAULT_MOMENTA} from 0 to π.`,
  ),
});

export const correlationKeys = {
  correlations: correlations.describe(
    "Of an infinite model: where its correlations and structure factors are measured.",
  ),
};

const change = whole(-99, 99);
const excitation = section({
  multiplicity: whole(1, 99, "2S+1 as a whole number, or a name such as triplet", asMultiplicity).describe(
    "Under su2.",
  ),
  sz: halves("a multiple of 0.5, with its sign", -99, 99).describe("What it adds to Sz, under u1."),
  electrons: change.describe("The fermions that it adds."),
  bosons: change.describe("The bosons that it adds."),
  charge: whole(0, 99).describe("Under Z_n."),
  momenta: momenta.describe("How many, or a list in units of π. Default: 9, from 0 to the edge of the cell's zone."),
  roots: whole(1, 20).describe("How many of the lowest levels to find at each momentum. Default: 1."),
});

export const excitationKeys = {
  excitations: either(
    [oneOrList(excitation, 20, "settings such as {multiplicity: 3}"), flag()],
    "true, settings such as {multiplicity: 3}, or a list of those",
  ).describe(
    "Of an infinite model. Present: find gaps and dispersions. With no charges, in the sectors that one site's operators lead to.",
  ),
};
export type JobExcitation = Parsed<typeof excitation>;

export const periodicOf = (system: System): InfiniteSystem | undefined =>
  "model" in system ? system.periodic : undefined;

/** A count stands for even steps from 0 to `edge`. A complex H tells left from right, so there they start at −`edge`. */
export function momentaOf(given: number | readonly number[], edge: number, complex: boolean): readonly number[] {
  if (typeof given !== "number") return given;
  const first = complex ? -edge : 0;
  return Array.from({ length: given }, (_, k) => Number((first + ((edge - first) * k) / (given - 1)).toFixed(14)));
}

export function correlationRequest(
  { observables, problem }: InfiniteSystem,
  given: Parsed<typeof correlations> = {},
): CorrelationRequest {
  const { distances = DEFAULT_DISTANCE, momenta = DEFAULT_MOMENTA } = given;
  return {
    observables,
    distances: typeof distances === "number" ? [...new Array<number>(distances + 1).keys()] : [...new Set(distances)],
    momenta: momentaOf(momenta, 1, problem.cell.model.sample.complex),
  };
}
