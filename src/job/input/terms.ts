/** A job's products of named operators, as terms. */
import type { SiteObservable } from "../../algorithms/observables/site-operators.js";
import { adjointOf, type Term } from "../../operators/lattice/operator-sum.js";
import type { SiteKind } from "../../operators/lattice/site-kinds.js";
import { quote, type Refusal } from "./document.js";
import { LIMITS } from "./limits.js";
import type { LoadedJob } from "./load.js";
import type { Geometry, TermSupport } from "./model/geometry.js";
import type { JobTerm } from "./model/schema.js";

/** The sites that terms can name. */
export interface NamedSites extends Partial<Pick<Geometry, "bonds" | "second">>, Pick<Geometry, "sites"> {
  readonly kinds: readonly SiteKind[];
  /** What the job calls each site. */
  readonly numbers: readonly number[];
}

/** Names that stand for a sum of products of two operators. A product is left out where the sites lack its operators. */
const PAIRS = new Map<string, Readonly<Record<string, number>>>([
  ["S.S", { "Sz Sz": 1, "S+ S-": 0.5, "S- S+": 0.5 }],
  ["c+.c", { "cu+ cu": 1, "cd+ cd": 1, "c+ c": 1 }],
]);

const namesIn = (ops: string): string[] => ops.trim().split(/\s+/);
const sitesIn = (ops: string): number => namesIn(ops).reduce((sum, name) => sum + (PAIRS.has(name) ? 2 : 1), 0);

/** The terms of a product, given a site for each operator. There are none if a site lacks its operator. */
export function productOn(ops: string, sites: readonly number[], kinds: readonly SiteKind[], value = 1): Term[] {
  let terms: Term[] = [{ value, operators: [] }];
  for (const name of namesIn(ops)) {
    terms = terms.flatMap((term) =>
      Object.entries(PAIRS.get(name) ?? { [name]: 1 }).flatMap(([product, weight]) => {
        const names = namesIn(product);
        const added = names.flatMap((each, i) => {
          const site = sites[term.operators.length + i];
          const operator = kinds[site].operators.get(each);
          return operator ? [[site, operator] as const] : [];
        });
        return added.length === names.length
          ? [{ value: weight * term.value, operators: [...term.operators, ...added] }]
          : [];
      }),
    );
  }
  return terms;
}

function knownOperators(kinds: readonly SiteKind[]): string {
  const listOf = (kind: SiteKind): string => {
    const pairs = [...PAIRS.keys()].filter((name) => productOn(name, [0, 0], [kind]).length > 0);
    return `A site of the kind ${kind.name} has ${[...kind.operators.keys(), ...pairs].join(", ")}.`;
  };
  return [...new Set(kinds)].map(listOf).join(" ");
}

function placesOf({ ops, on }: JobTerm, named: NamedSites, refusal: Refusal): readonly TermSupport[] {
  const count = sitesIn(ops);
  if (count > LIMITS.operatorsInTerm)
    throw refusal("ops", `The term has ${count} operators.`, `Give ${LIMITS.operatorsInTerm} at most.`);
  if (typeof on === "object") {
    return on.map((given, index) => {
      const numbers = [given].flat();
      const stray = numbers.find((number) => !named.numbers.includes(number));
      if (stray !== undefined) {
        const cause = `There is no site or active orbital ${stray}.`;
        throw refusal(["on", index], cause, "Number them from 1, as in the input.");
      }
      if (numbers.length !== count) {
        const cause = `${quote(ops)} needs ${count} sites, and gets ${numbers.length}.`;
        throw refusal(["on", index], cause, "Give a list for each place, such as [[1, 2], [2, 5]].");
      }
      return { sites: numbers.map((number) => named.numbers.indexOf(number)), factor: 1 };
    });
  }
  const name = on ?? (count === 1 ? "sites" : "bonds");
  const places = named[name];
  if (places === undefined || (name !== "sites" && count % 2 === 1)) {
    throw refusal("on", `${quote(ops)} cannot act on \`${name}\`.`, "List its sites under `on`, such as [[1, 2, 3]].");
  }
  const repeated = (sites: readonly number[]) => Array.from({ length: count }, (_, i) => sites[i % sites.length]);
  return places.map(({ sites, factor }) => ({ sites: repeated(sites), factor }));
}

export function resolveTerm(term: JobTerm, named: NamedSites, origin: number, refusal: Refusal): Term[] {
  const { ops, value = 1, phase = 0, hc, on } = term;
  const places = placesOf(term, named, refusal);
  for (const [key, given] of Object.entries({ value, phase })) {
    if (typeof given === "number" || given.length === places.length) continue;
    const cause = `There are ${given.length} ${key}s for ${places.length} places.`;
    throw refusal(key, cause, "Give one number, or one for each.");
  }
  const at = (given: number | readonly number[], i: number): number => (typeof given === "number" ? given : given[i]);
  const products = places.map(({ sites, factor }, i) =>
    productOn(ops, sites, named.kinds, factor * at(value, i)).map((each) => ({ ...each, phase: at(phase, i) })),
  );
  // On a lattice of several kinds, a term goes wherever its operators exist.
  const lacking =
    typeof on === "object"
      ? products.some(({ length }) => length === 0)
      : places.length > 0 && products.every(({ length }) => length === 0);
  if (lacking) throw refusal("ops", `The sites do not have the operators ${quote(ops)}.`, knownOperators(named.kinds));
  const terms = products
    .flat()
    .filter((each) => each.value !== 0)
    .map((each) => ({ ...each, origin }));
  return hc ? [...terms, ...terms.map(adjointOf)] : terms;
}

export function resolveObservables({ job, document }: LoadedJob, kinds: readonly SiteKind[]): SiteObservable[] {
  const refusal = document.refusalUnder("observe");
  const names = [...new Set([job.observe ?? []].flat().map((ops) => namesIn(ops).join(" ")))];
  return names.map((name, index) => {
    const sites = sitesIn(name);
    if (sites !== 1 && sites !== 2)
      throw refusal(index, `${quote(name)} acts on ${sites} sites.`, "Give one operator, or two for a correlation.");
    const observable: SiteObservable = { name, sites, termsAt: (given) => productOn(name, given, kinds) };
    if (sampleTerms(observable, kinds).length > 0) return observable;
    throw refusal(index, `The sites do not have the operators ${quote(name)}.`, knownOperators(kinds));
  });
}

/** An observable's terms on the first and the last site of each kind, which show all the symmetry that it has. */
export function sampleTerms(observable: SiteObservable, kinds: readonly SiteKind[]): Term[] {
  const samples = [...new Set(kinds)].flatMap((kind) => [kinds.indexOf(kind), kinds.lastIndexOf(kind)]);
  return samples.flatMap((a) => samples.flatMap((b) => observable.termsAt([a, b])));
}
