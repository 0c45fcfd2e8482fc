import type { Complex } from "../../kernel/index.js";
import { Mps } from "../../network/mps.js";
import type { State } from "../../network/state.js";
import type { Lattice } from "../../operators/lattice/local-space.js";
import { chainCuts, onChain } from "../../operators/lattice/network-operator.js";
import { expandTerms, type Factor, type Term, timesComplex } from "../../operators/lattice/operator-sum.js";
import { type Pairing, pairsOfFactors } from "../../operators/lattice/pairs.js";
import type { Junction } from "../../operators/mpo.js";
import type { ForkJunction } from "../../operators/tree/operator.js";
import type { Storage } from "../../sweep/environment-store.js";
import { measureJunctions } from "../../sweep/junctions.js";
import { measureTree } from "../../sweep/tree/junctions.js";
import { exchangeSign, VACUUM } from "../../symmetry/sector.js";
import type { Dataset, Datasets } from "./quantities.js";

/** An operator on each site, or on each two. */
export interface Observable {
  readonly name: string;
  readonly sites: 1 | 2;
  /** At the input's sites; empty where they do not have the operator. */
  termsAt(sites: readonly number[]): readonly Term[];
}

/** Adds weight × ⟨[first ⊗ second]_0⟩ to an element of the result. −1 stands for the unit. */
interface Contribution {
  readonly element: number;
  readonly first: number;
  readonly second: number;
  readonly weight: Complex;
}

/** Measures the invariant part of observables, which is their mean over the members of a multiplet. */
export class Observer {
  private readonly factors: Factor[] = [];
  private readonly contributions: Contribution[][];

  constructor(
    private readonly lattice: Lattice,
    private readonly observables: readonly Observable[],
  ) {
    const { symmetry, length } = lattice;
    const positions = new Map<string, number>();
    const positionOf = (factor: Factor): number => {
      const key = `${factor.place}:${factor.index}`;
      const position = positions.get(key) ?? this.factors.push(factor) - 1;
      positions.set(key, position);
      return position;
    };
    this.contributions = observables.map((observable) =>
      Array.from({ length: length ** observable.sites }, (_, element) => {
        const sites = observable.sites === 1 ? [element] : [Math.floor(element / length), element % length];
        return expandTerms(observable.termsAt(sites), lattice).flatMap(({ factors, components }) => {
          const [a = VACUUM, b = VACUUM] = factors.map(({ operator }) => operator.charge);
          if (symmetry.conjugate(a) !== b) return [];
          const [first = -1, second = -1] = factors.map(positionOf);
          return components.map(({ q: [p = 0, q = 0], weight }): Contribution => ({
            element,
            first,
            second,
            weight: timesComplex(weight, [symmetry.clebschGordan(a, p, b, q, VACUUM), 0]),
          }));
        });
      }).flat(),
    );
  }

  /** `observed/NAME` and `observed_imaginary/NAME` for each. */
  async *measure(state: State, storage: Storage | undefined): AsyncGenerator<unknown, Datasets> {
    if (this.observables.length === 0) return {};
    const scalars = yield* this.scalars(state, storage);
    const { length } = this.lattice;
    const entries = this.observables.flatMap(({ name, sites }, index): [string, Dataset][] => {
      const [real, imaginary] = [new Float64Array(length ** sites), new Float64Array(length ** sites)];
      for (const { element, first, second, weight } of this.contributions[index]) {
        const value = timesComplex(weight, scalars(first, second));
        real[element] += value[0];
        imaginary[element] += value[1];
      }
      const shape = new Array<number>(sites).fill(length);
      return [
        [`observed/${name}`, { data: real, shape }],
        [`observed_imaginary/${name}`, { data: imaginary, shape }],
      ];
    });
    return Object.fromEntries(entries);
  }

  private async *scalars(
    state: State,
    storage: Storage | undefined,
  ): AsyncGenerator<unknown, (first: number, second: number) => Complex> {
    const { lattice, factors } = this;
    const inPairs = this.observables.some(({ sites }) => sites === 2);
    const operator = pairsOfFactors(lattice, factors, inPairs);
    const placeOf = (first: number, second: number): number => 2 * ((second + 1) * factors.length + first);
    const table = new Float64Array(placeOf(0, inPairs ? factors.length : 0));
    const enter = ({
      junction: { firsts, seconds },
      values,
      imaginary,
    }: {
      junction: Pairing;
      values: Float64Array;
      imaginary?: Float64Array;
    }): void => {
      values.forEach((real, at) => {
        const [first, second] = [firsts[at % firsts.length], seconds[Math.floor(at / firsts.length)]];
        const parts = [real, imaginary?.at(at) ?? 0];
        table.set(parts, placeOf(first, second));
        // [B ⊗ A]_0 = (−1)^2k [A ⊗ B]_0, and fermions anticommute.
        const { charge } = factors[first].operator;
        const sign = exchangeSign(charge, charge) * (-1) ** (lattice.symmetry.multipletSize(charge) - 1);
        if (second >= 0)
          table.set(
            parts.map((part) => sign * part),
            placeOf(second, first),
          );
      });
    };
    if (state instanceof Mps) {
      const cuts = chainCuts(lattice.length);
      const mpo = {
        ...onChain(operator, cuts),
        junctions: (site: number) => [...operator.junctions(site, cuts[site], cuts[site + 1])],
      };
      yield* measureJunctions<Junction & Pairing>(mpo, { bra: state, ket: state }, storage, enter);
    } else
      yield* measureTree<Junction & Pairing, ForkJunction & Pairing>(operator, state, storage, {
        site: enter,
        fork: enter,
      });
    return (first, second) => (first < 0 ? [1, 0] : [table[placeOf(first, second)], table[placeOf(first, second) + 1]]);
  }
}

/** Without the imaginary parts that are rounding error throughout. */
export function withoutVanishingParts(datasets: Datasets): Datasets {
  const vanishes = ([name, { data }]: [string, Dataset]): boolean =>
    name.includes("observed_imaginary/") && (data as Float64Array).every((value) => Math.abs(value) < 1e-12);
  return Object.fromEntries(Object.entries(datasets).filter((entry) => !vanishes(entry)));
}
