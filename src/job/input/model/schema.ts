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
const siteOrRange = numberOrRange(LIMITS.sites);
const place = either(
  [siteOrRange, listWithRanges(siteOrRange, 1, LIMITS.operatorsInTerm, "sites", LIMITS.sites)],
  "a site, a range such as 4-7, or a list with a site for each operator",
);

export const operatorNames = text("operators with spaces between them, such as Sz Sz");

const termOptions = {
  on: either(
    [word("sites", "bonds", "second"), listWithRanges(place, 1, LIMITS.terms, "places", LIMITS.sites)],
    "one of sites, bonds, second, or a list with a site for each operator, such as [[1, 2], [2, 5]]",
  ).describe("Where it acts. Default: sites for one operator, and else bonds."),
  value: oneOrList(real(), LIMITS.terms, "a number").describe("Its coefficient, or one for each place. Default: 1."),
  phase: oneOrList(real(), LIMITS.terms, "an angle").describe(
    "In radians: the value gets the factor exp(i phase). Default: 0.",
  ),
  hc: flag().describe("Add its adjoint too. Default: false."),
};
const term = section(termOptions, { ops: operatorNames.describe("A product, such as Sz Sz, c+ c or S.S.") });

export const terms = list(term, 1, LIMITS.terms, "terms such as {ops: Sz Sz, value: -1}");

export const model = section({
  name: word("hubbard", "spinless", "heisenberg", "xxz", "ising", "clock", "custom").describe(
    "Default: custom, which has only the terms.",
  ),
  size: oneOrList(
    either([site, word("infinite")], `a whole number from 1 to ${LIMITS.sites}, or infinite`),
    2,
    "a length",
  ).describe("[L] for a chain, [L, 2] for a ladder, [Lx, Ly] for a rectangle. The first length may be infinite."),
  cell: site.describe("Of an infinite model: the length of its unit cell. Default: the least that suits the state."),
  filling: real(0).describe("Of an infinite model: the particles for each site. Default: half filling, or one boson."),
  magnetization: real().describe("Of an infinite model: Sz for each site. Default: that of the lowest state."),
  lattice: word("square", "diagonal", "honeycomb").describe(
    "On the last two, size counts cells of two sites. Default: square.",
  ),
  periodic: oneOrList(flag(), 2, "true or false").describe("For all directions, or for each. Default: false."),
  bonds: list(list(real(), 2, 3, "numbers"), 1, LIMITS.terms, "bonds").describe(
    "Pairs of sites from 1, each perhaps with a factor for its terms.",
  ),
  site: oneOrList(
    word("spin", "electron", "fermion", "boson", "clock"),
    LIMITS.sites,
    "one of spin, electron, fermion, boson, clock",
  ).describe("Of a custom model. A list is repeated over the sites. Default: spin."),
  spin: halves(
    `a multiple of 0.5 from 0.5 to ${(LIMITS.siteStates - 1) / 2}`,
    0.5,
    (LIMITS.siteStates - 1) / 2,
  ).describe("Of each site. Default: 0.5."),
  cutoff: whole(1, LIMITS.siteStates - 1).describe("The most bosons on a site."),
  states: whole(2, LIMITS.siteStates).describe("Of a clock. Default: 3."),
  electrons: whole(0, LIMITS.label).describe("The number of fermions. Default: half filling."),
  t: real().describe("Hopping between neighbours. Default: 1."),
  t2: real().describe("Hopping between second neighbours. Default: 0."),
  u: real().describe("Repulsion on a site. Default: 0."),
  v: real().describe("Repulsion between neighbours. Default: 0."),
  j: real().describe("Coupling of neighbours. Default: 1."),
  j2: real().describe("Coupling of second neighbours. Default: 0."),
  delta: real().describe("The factor of Sz Sz in the XXZ model. Default: 1."),
  g: real().describe("Transverse field. Default: 1."),
  h: real().describe("Field along z. Default: 0."),
  dm: real().describe("Dzyaloshinskii–Moriya coupling of neighbours, along z. Default: 0."),
  twist: oneOrList(real(), 2, "an angle").describe(
    "In radians: the phase of a hop across the boundary of each periodic direction. Default: 0.",
  ),
  flux: real().describe("In radians: the phase of a hop around each square of a rectangle. Default: 0."),
  terms: terms.describe("Further terms, or all of a custom model."),
});

export type JobModel = Parsed<typeof model>;

export const isInfinite = ({ size }: JobModel): boolean => [size].flat().includes("infinite");
export type JobTerm = Parsed<typeof term>;
