/** The two-site gates exp(τ h) of a Trotter step, as sums of products of reduced site operators. */
import { type Complex, type Eigensystem, symmetricEigen } from "../../kernel/index.js";
import { exchangeSign, VACUUM } from "../../symmetry/sector.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import type { SiteOperator } from "../../tensor/space.js";
import { type LocalSpace, membersOf } from "./local-space.js";
import type { Model } from "./model.js";

/** Σ [first ⊗ second]_0 on two neighbouring sites. */
export type Gate = readonly (readonly [first: SiteOperator, second: SiteOperator])[];

/** A gate's elements are near 1 at most, and those below this are rounding error. */
const ROUNDING = 1e-15;

/** The terms of one bond, as a matrix on the states (first site, second site). */
function bondMatrix({ lattice, products }: Model, place: number): Float64Array {
  const spaces = lattice.spaces.slice(place, place + 2);
  const [rows, columns] = spaces.map(({ size }) => size);
  const matrix = new Float64Array((rows * columns) ** 2);
  for (const { factors, components } of products) {
    if (factors.some((factor) => factor.place < place || factor.place > place + 1)) continue;
    const isShared = factors.length === 1 && factors[0].place > 0 && factors[0].place < lattice.length - 1;
    for (const { q, weight } of components) {
      const [first, second] = spaces.map((space, i) => {
        const at = factors.findIndex((factor) => factor.place === place + i);
        return space.matrixOf(
          at < 0 ? { operator: space.basis[0], q: 0 } : { operator: factors[at].operator, q: q[at] },
        );
      });
      const isOdd = exchangeSign(factors[0].operator.charge, factors[0].operator.charge) < 0;
      first.forEach((element, at) => {
        const [bra, ket] = [Math.floor(at / rows), at % rows];
        const scale = element * weight[0] * (isShared ? 0.5 : 1) * (isOdd ? (-1) ** spaces[0].kind.fermions[ket] : 1);
        for (let to = 0; scale !== 0 && to < second.length; to++)
          matrix[((bra * columns + Math.floor(to / columns)) * rows + ket) * columns + (to % columns)] +=
            scale * second[to];
      });
    }
  }
  return matrix;
}

/** Each reduced matrix unit on the first site, with what it meets on the second in a matrix given by its two parts. */
function gateOf([first, second]: readonly LocalSpace[], parts: readonly Float64Array[]): Gate {
  const { symmetry, site, multiplets } = first;
  const size = second.size;
  return site.sectors.flatMap((bra, row) =>
    site.sectors.flatMap((ket, column) =>
      symmetry.fuse(bra, symmetry.conjugate(ket)).flatMap((charge): Gate => {
        const elements = new Float64Array(site.sectors.length ** 2);
        elements[row * site.sectors.length + column] = 1;
        const [opposite, [q]] = [symmetry.conjugate(charge), membersOf(symmetry, charge)];
        const unit = first.matrixOf({ operator: { charge, elements }, q });
        const scale =
          (exchangeSign(charge, ket) * symmetry.multipletSize(charge)) /
          symmetry.multipletSize(bra) /
          symmetry.clebschGordan(charge, q, opposite, -q, VACUUM);
        const [real, imaginary] = parts.map((matrix) => {
          const partner = new Float64Array(size * size);
          for (const a of multiplets[row]) {
            for (const b of multiplets[column]) {
              for (let at = 0; at < partner.length; at++) {
                const element = matrix[((a * size + Math.floor(at / size)) * first.size + b) * size + (at % size)];
                partner[at] += scale * unit[a * first.size + b] * element;
              }
            }
          }
          const clean = partner.map((element) => (Math.abs(element) > ROUNDING ? element : 0));
          return second.split(clean).find(({ operator }) => operator.charge === opposite)?.operator.elements;
        });
        if (!real && !imaginary) return [];
        const partner = {
          charge: opposite,
          elements: real ?? new Float64Array(second.site.sectors.length ** 2),
          imaginary,
        };
        return [[{ charge, elements }, partner]];
      }),
    ),
  );
}

/** exp(τ h) / exp(logScale), for the terms h of one bond. */
export interface ScaledGate {
  readonly gate: Gate;
  readonly logScale: number;
}

/** The gates of a model that couples only neighbours. A site's own terms are shared between its bonds. */
export class Gates {
  private readonly bonds: {
    spaces: LocalSpace[];
    matrix: Float64Array;
    spectrum: Eigensystem;
    known: Map<string, ScaledGate>;
  }[] = [];

  constructor(model: Model) {
    for (let place = 0; place < model.lattice.length - 1; place++) {
      const [spaces, matrix] = [model.lattice.spaces.slice(place, place + 2), bondMatrix(model, place)];
      const twin = this.bonds.findLast(
        (other) =>
          other.spaces.every((space, i) => space === spaces[i]) &&
          other.matrix.every((element, at) => element === matrix[at]),
      );
      const spectrumOf = () => symmetricEigen([{ size: spaces[0].size * spaces[1].size, data: matrix }])[0];
      this.bonds.push(twin ?? { spaces, matrix, spectrum: spectrumOf(), known: new Map() });
    }
  }

  /** The gate on the sites `place` and `place` + 1. */
  at(place: number, tau: Complex): ScaledGate {
    const { spaces, spectrum, known } = this.bonds[place];
    const { values, vectors } = spectrum;
    let scaled = known.get(tau.join());
    if (scaled === undefined) {
      const size = values.length;
      const logScale = Math.max(tau[0] * values[0], tau[0] * values[size - 1]);
      const parts = [Math.cos, Math.sin].map((wave) => {
        const factors = values.map((value) => Math.exp(tau[0] * value - logScale) * wave(tau[1] * value));
        const weighted = vectors.map((element, at) => element * factors[Math.floor(at / size)]);
        return new DenseMatrix(size, size, vectors).transposed.times(new DenseMatrix(size, size, weighted)).data;
      });
      known.set(tau.join(), (scaled = { gate: gateOf(spaces, parts), logScale }));
    }
    return scaled;
  }
}
