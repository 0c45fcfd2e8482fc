/** Sums of terms as sums of products of orthonormal site operators, in which form two equal operators look equal. */
import type { Complex } from "../../kernel/index.js";
import type { SiteOperator } from "../../tensor/space.js";
import { localAdjoint, type LocalOperator, localProduct } from "./local-operator.js";
import type { Lattice } from "./local-space.js";

/** value × exp(i phase) × the product of the operators as they stand. Sites are the input's, counted from 0. */
export interface Term {
  readonly value: number;
  readonly phase?: number | undefined;
  readonly operators: readonly (readonly [site: number, operator: LocalOperator])[];
  /** A number by which messages can name the term that the user wrote. */
  readonly origin?: number | undefined;
}

/** The basis operator `index` at a place of the network. */
export interface SiteFactor {
  readonly place: number;
  readonly index: number;
  readonly operator: SiteOperator;
}

export interface Component {
  /** The member of each factor. */
  readonly q: readonly number[];
  readonly weight: Complex;
  readonly origin: number | undefined;
}

/** Multiplets on distinct sites in ascending order, none of them the unit. With no factors it is a constant. */
export interface Product {
  readonly factors: readonly SiteFactor[];
  readonly components: readonly Component[];
}

/** A weight that has cancelled to this fraction of its contributions is 0. */
const CANCELLED = 1e-12;

export function adjointOf({ value, phase, operators, origin }: Term): Term {
  return {
    value,
    phase: phase && -phase,
    origin,
    operators: operators.map(([site, operator]) => [site, localAdjoint(operator)] as const).reverse(),
  };
}

export function timesComplex(a: Complex, b: Complex): Complex {
  return [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
}

/** One operator for each place in ascending order, and the sign of bringing them there. */
function sorted({ operators }: Term, { places }: Lattice): { sign: number; byPlace: [number, LocalOperator][] } {
  const byPlace = new Map<number, LocalOperator>();
  let sign = 1;
  for (const [site, operator] of operators) {
    const [place, before] = [places[site], byPlace.get(places[site])];
    for (const [other, { isOdd }] of byPlace) if (other > place && isOdd && operator.isOdd) sign = -sign;
    byPlace.set(place, before ? localProduct(before, operator) : operator);
  }
  return { sign, byPlace: [...byPlace].sort(([a], [b]) => a - b) };
}

export function expandTerms(terms: Iterable<Term>, lattice: Lattice): Product[] {
  const sums = new Map<string, { factors: readonly SiteFactor[]; parts: Map<string, Component & { size: number }> }>();
  for (const term of terms) {
    const { sign, byPlace } = sorted(term, lattice);
    const { value, phase = 0 } = term;
    const coefficient: Complex = [sign * value * Math.cos(phase), phase && sign * value * Math.sin(phase)];
    let strings = [{ factors: [] as SiteFactor[], q: [] as number[], weight: coefficient }];
    for (const [place, local] of byPlace) {
      strings = strings.flatMap(({ factors, q, weight }) =>
        lattice.spaces[place].expand(local).map(({ index, operator, ...member }) => ({
          factors: index === 0 ? factors : [...factors, { place, index, operator }],
          q: index === 0 ? q : [...q, member.q],
          weight: timesComplex(weight, member.weight),
        })),
      );
    }
    for (const { factors, q, weight } of strings) {
      const key = factors.map(({ place, index }) => `${place}:${index}`).join();
      const sum = sums.get(key) ?? { factors, parts: new Map<string, Component & { size: number }>() };
      const { weight: before = [0, 0], size = 0 } = sum.parts.get(q.join()) ?? {};
      sum.parts.set(q.join(), {
        q,
        weight: [before[0] + weight[0], before[1] + weight[1]],
        size: size + Math.hypot(...weight),
        origin: term.origin,
      });
      sums.set(key, sum);
    }
  }
  return [...sums.values()].flatMap(({ factors, parts }) => {
    const components = [...parts.values()]
      .map(({ q, weight, size, origin }): Component => {
        const kept = (part: number): number => (Math.abs(part) > CANCELLED * size ? part : 0);
        return { q, origin, weight: [kept(weight[0]), kept(weight[1])] };
      })
      .filter(({ weight }) => weight[0] !== 0 || weight[1] !== 0);
    return components.length > 0 ? [{ factors, components }] : [];
  });
}

/** The real part of a product, and its imaginary part with a real weight. Either may have no components. */
export function partsOfProduct({ factors, components }: Product): Product[] {
  return [0, 1].map((part) => ({
    factors,
    components: components.flatMap((each): Component[] =>
      each.weight[part] === 0 ? [] : [{ ...each, weight: [each.weight[part], 0] }],
    ),
  }));
}

/** A constant as the unit on the first site, where an MPO can hold it. */
export function unitProduct({ spaces }: Lattice, value: number): Product {
  const operator = spaces[0].basis[0];
  return {
    factors: [{ place: 0, index: 0, operator }],
    components: [{ q: [0], weight: [value, 0], origin: undefined }],
  };
}

export function constantOf(products: readonly Product[]): number {
  return products.find(({ factors }) => factors.length === 0)?.components[0].weight[0] ?? 0;
}

export function squaredNorm({ components }: Product): number {
  return components.reduce((sum, { weight }) => sum + weight[0] ** 2 + weight[1] ** 2, 0);
}
