/** The operators that a job names under `observe`: ⟨A_i⟩ on every site, or ⟨A_i B_j⟩ on every two. */
import type { Storage } from "../../environments/environment-store.js";
import { measureTerms, measureTree } from "../../environments/expectation-terms.js";
import { type Complex, zeros } from "../../kernel/index.js";
import type { Lattice, LocalSpace } from "../../operators/lattice/local-space.js";
import { expandTerms, type SiteFactor, type Term, timesComplex } from "../../operators/lattice/operator-sum.js";
import type { ExpectationTerm, OpenMpo } from "../../operators/mpo.js";
import { openOnChain } from "../../operators/tree-operator.js";
import { type TwoPointOperator, twoPointOperator, type TwoPointTerm } from "../../operators/two-point.js";
import { Mps } from "../../states/mps.js";
import type { AnyState } from "../../states/saving.js";
import { exchangeSign, VACUUM } from "../../symmetry/sector.js";
import type { Dataset, Datasets, Meaning } from "./datasets.js";

/** An operator on each site, or on each two. */
export interface SiteObservable {
  readonly name: string;
  readonly sites: 1 | 2;
  /** Its terms at the input's sites, which are empty where they do not have the operator. It depends only on their kinds. */
  termsAt(sites: readonly number[]): readonly Term[];
}

/** weight × ⟨[first ⊗ second]_0⟩, for basis operators of the earlier and the later of two places. 0 is the unit. */
interface Contribution {
  readonly first: number;
  readonly second: number;
  readonly weight: Complex;
}

/** An observable on one place or two, as a sum of contributions. All places with the same spaces, in the same order, share one. */
type ObservableTerms = (place: number, other: number) => readonly Contribution[];

/** An evolution measures one operator many times, so its MPO is kept. */
const knownMpos = new WeakMap<TwoPointOperator, OpenMpo<ExpectationTerm & TwoPointTerm>>();

/** Measures all terms of a two-point operator in one sweep over a chain or a tree. */
export function measureTwoPoint(
  operator: TwoPointOperator,
  state: AnyState,
  storage: Storage | undefined,
  receive: (found: { term: TwoPointTerm; values: Float64Array; imaginary?: Float64Array }) => void,
): AsyncGenerator<void> {
  if (!(state instanceof Mps))
    return measureTree(operator, state, storage, { site: (found) => receive(found), fork: (found) => receive(found) });
  const mpo = knownMpos.get(operator) ?? openOnChain(operator, state.chain.length);
  knownMpos.set(operator, mpo);
  return measureTerms(mpo, { bra: state, ket: state }, storage, receive);
}

export function expansionOf(observable: SiteObservable, lattice: Lattice): ObservableTerms {
  const { symmetry, order, spaces } = lattice;
  const distinct: LocalSpace[] = [...new Set(spaces)];
  const kinds = spaces.map((space) => distinct.indexOf(space));
  const known: (Contribution[] | undefined)[] = [];
  const expand = (place: number, other: number): Contribution[] => {
    const terms = observable.termsAt([order[place], order[other]].slice(0, observable.sites));
    return expandTerms(terms, lattice).flatMap(({ factors, components }) => {
      const [a = VACUUM, b = VACUUM] = factors.map(({ operator }) => operator.charge);
      if (symmetry.conjugate(a) !== b) return [];
      const first = factors.find((factor) => factor.place === Math.min(place, other))?.index ?? 0;
      const second = factors.find((factor) => factor.place > Math.min(place, other))?.index ?? 0;
      return components.map(({ q: [p = 0, q = 0], weight }) => ({
        first,
        second,
        weight: timesComplex(weight, [symmetry.clebschGordan(a, p, b, q, VACUUM), 0]),
      }));
    });
  };
  return (place, other) => {
    const key = 3 * (kinds[place] * distinct.length + kinds[other]) + 1 + Math.sign(other - place);
    return (known[key] ??= expand(place, other));
  };
}

/**
 * Measures the invariant part of observables, which is their mean over the members of a multiplet. Only its results grow
 * as the square of the number of sites.
 */
export class Observer {
  private readonly expansions: readonly ObservableTerms[];
  private readonly factors: SiteFactor[] = [];
  /** By place and basis operator: the position among the factors. */
  private readonly positions: (number | undefined)[][];
  private readonly operator: TwoPointOperator;

  constructor(
    private readonly lattice: Lattice,
    private readonly observables: readonly SiteObservable[],
  ) {
    this.expansions = observables.map((observable) => expansionOf(observable, lattice));
    this.positions = lattice.spaces.map(() => []);
    const enter = (place: number, index: number): void => {
      if (index > 0)
        this.positions[place][index] ??=
          this.factors.push({ place, index, operator: lattice.spaces[place].basis[index] }) - 1;
    };
    this.forEachContribution(({ first, second }, earlier, later) => (enter(earlier, first), enter(later, second)));
    const inPairs = observables.some(({ sites }) => sites === 2);
    const units = lattice.spaces.map(({ basis }) => basis[0]);
    this.operator = twoPointOperator(lattice.symmetry, units, this.factors, () => inPairs);
  }

  /** `observed/NAME` and `observed_imaginary/NAME` for each. */
  async *measure(state: AnyState, storage: Storage | undefined): AsyncGenerator<unknown, Datasets> {
    const { lattice, observables, factors, positions } = this;
    if (observables.length === 0) return {};
    const { length, order, symmetry } = lattice;
    const results = observables.map(({ sites }) => [zeros(length ** sites), zeros(length ** sites)]);
    const add = (observable: number, element: number, weight: Complex, real: number, imaginary: number): void => {
      results[observable][0][element] += weight[0] * real - weight[1] * imaginary;
      results[observable][1][element] += weight[0] * imaginary + weight[1] * real;
    };
    const addPair = (a: SiteFactor, b: SiteFactor, real: number, imaginary: number): void => {
      // [B ⊗ A]_0 = (−1)^2k [A ⊗ B]_0, and fermions anticommute.
      const { charge } = a.operator;
      const sign = a.place < b.place ? 1 : exchangeSign(charge, charge) * (-1) ** (symmetry.multipletSize(charge) - 1);
      const [earlier, later] = a.place < b.place ? [a, b] : [b, a];
      this.expansions.forEach((expansion, observable) => {
        if (observables[observable].sites === 1) return;
        const enter = (place: number, other: number): void => {
          for (const { first, second, weight } of expansion(place, other)) {
            if (first === earlier.index && second === later.index)
              add(observable, order[place] * length + order[other], weight, sign * real, sign * imaginary);
          }
        };
        enter(a.place, b.place);
        enter(b.place, a.place);
      });
    };
    const alone = factors.map((): Complex => [0, 0]);
    yield* measureTwoPoint(this.operator, state, storage, ({ term: { firsts, seconds }, values, imaginary }) =>
      values.forEach((real, at) => {
        const [first, second] = [firsts[at % firsts.length], seconds[Math.floor(at / firsts.length)]];
        if (second < 0) alone[first] = [real, imaginary?.at(at) ?? 0];
        else addPair(factors[first], factors[second], real, imaginary?.at(at) ?? 0);
      }),
    );
    this.forEachContribution(({ first, second, weight }, earlier, later, observable, element) => {
      if (first > 0 && second > 0) return;
      const position = first > 0 ? positions[earlier][first] : positions[later][second];
      add(observable, element, weight, ...(position === undefined ? ([1, 0] as const) : alone[position]));
    });
    return Object.fromEntries(
      observables.flatMap(({ name, sites }, observable): [string, Dataset][] => {
        const [[real, imaginary], shape] = [results[observable], new Array<number>(sites).fill(length)];
        return [
          [`observed/${name}`, { data: real, shape }],
          [`observed_imaginary/${name}`, { data: imaginary, shape }],
        ];
      }),
    );
  }

  private forEachContribution(
    visit: (contribution: Contribution, earlier: number, later: number, observable: number, element: number) => void,
  ): void {
    const { length, places } = this.lattice;
    this.observables.forEach(({ sites }, observable) => {
      for (let element = 0; element < length ** sites; element++) {
        const other = places[element % length];
        const place = sites === 1 ? other : places[Math.floor(element / length)];
        for (const contribution of this.expansions[observable](place, other))
          visit(contribution, Math.min(place, other), Math.max(place, other), observable, element);
      }
    });
  }
}

/** Without the imaginary parts that are rounding error throughout. */
export function withoutVanishingParts(datasets: Datasets): Datasets {
  const vanishes = ([name, { data }]: [string, Dataset]): boolean =>
    name.includes("observed_imaginary/") && (data as Float64Array).every((value) => Math.abs(value) < 1e-12);
  return Object.fromEntries(Object.entries(datasets).filter((entry) => !vanishes(entry)));
}

/** These stand for all datasets in their folders. */
export const OBSERVED_MEANINGS: Readonly<Record<string, Meaning>> = {
  observed: { formula: "real part of <A_i>, or of <A_i B_j>, for the operators of its name" },
  observed_imaginary: { formula: "imaginary part of <A_i>, or of <A_i B_j>, where it does not vanish" },
};

/** By the names under `observe`: a value for each site, or for each two. */
export type Observed = Readonly<Record<string, readonly number[] | readonly (readonly number[])[]>>;
