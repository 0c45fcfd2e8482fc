import { LIMITS } from "../limits.js";
import {
  either,
  flag,
  halves,
  list,
  listWithRanges,
  numberOrRange,
  oneOrList,
  type Parsed,
  real,
  section,
  text,
  whole,
  word,
} from "../schema-parts.js";

const site = whole(1, LIMITS.sites);
const [siteOrRange, ranges] = [numberOrRange(LIMITS.sites), { highest: LIMITS.sites }];
const place = either(
  [siteOrRange, listWithRanges(siteOrRange, 1, LIMITS.operatorsInTerm, "sites", ranges)],
  "a site, a range such as 4-7, or a list with a site for each operator",
);
const coupling = (meaning: string) => real().optional().describe(meaning);

export const operatorNames = text("operators with spaces between them, such as Sz Sz");

const term = section({
  ops: operatorNames.describe("A product, such as Sz Sz, c+ c or S.S."),
  on: either(
    [word("sites", "bonds", "second"), listWithRanges(place, 1, LIMITS.terms, "places", ranges)],
    "one of sites, bonds, second, or a list with a site for each operator, such as [[1, 2], [2, 5]]",
  )
    .optional()
    .describe("Where it acts. Default: sites for one operator, and else bonds."),
  value: oneOrList(real(), LIMITS.terms, "a number")
    .optional()
    .describe("Its coefficient, or one for each place. Default: 1."),
  hc: flag().optional().describe("Add its adjoint too. Default: false."),
});

export const terms = list(term, 1, LIMITS.terms, "terms such as {ops: Sz Sz, value: -1}");

export const model = section({
  name: word("hubbard", "spinless", "heisenberg", "xxz", "ising", "clock", "custom")
    .optional()
    .describe("Default: custom, which has only the terms."),
  size: oneOrList(site, 2, "a length")
    .optional()
    .describe("[L] for a chain, [L, 2] for a ladder, [Lx, Ly] for a rectangle."),
  periodic: oneOrList(flag(), 2, "true or false")
    .optional()
    .describe("For all directions, or for each. Default: false."),
  bonds: list(list(real(), 2, 3, "numbers"), 1, LIMITS.terms, "bonds")
    .optional()
    .describe("Pairs of sites from 1, each perhaps with a factor for its terms."),
  site: oneOrList(
    word("spin", "electron", "fermion", "boson", "clock"),
    LIMITS.sites,
    "one of spin, electron, fermion, boson, clock",
  )
    .optional()
    .describe("Of a custom model. A list is repeated over the sites. Default: spin."),
  spin: halves(`a multiple of 0.5 from 0.5 to ${(LIMITS.siteStates - 1) / 2}`, 0.5, (LIMITS.siteStates - 1) / 2)
    .optional()
    .describe("Of each site. Default: 0.5."),
  cutoff: whole(1, LIMITS.siteStates - 1)
    .optional()
    .describe("The most bosons on a site."),
  states: whole(2, LIMITS.siteStates).optional().describe("Of a clock. Default: 3."),
  electrons: whole(0, LIMITS.label).optional().describe("The number of fermions. Default: half filling."),
  t: coupling("Hopping between neighbours. Default: 1."),
  t2: coupling("Hopping between second neighbours. Default: 0."),
  u: coupling("Repulsion on a site. Default: 0."),
  v: coupling("Repulsion between neighbours. Default: 0."),
  j: coupling("Coupling of neighbours. Default: 1."),
  j2: coupling("Coupling of second neighbours. Default: 0."),
  delta: coupling("The factor of Sz Sz in the XXZ model. Default: 1."),
  g: coupling("Transverse field. Default: 1."),
  h: coupling("Field along z. Default: 0."),
  terms: terms.optional().describe("Further terms, or all of a custom model."),
});

export type JobModel = Parsed<typeof model>;
export type JobTerm = Parsed<typeof term>;
