/**
 * The equations of CASPT2, (H0 − E0 + shift) ψ1 = −H ψ, in the eigenfunctions of each channel. There H0 − E0 is a
 * diagonal of denominators Δ, and the terms of `fock-terms.ts`. An imaginary shift ε adds ε²/Δ (Forsberg and Malmqvist,
 * Chem. Phys. Lett. 274, 196). The energy is the Hylleraas functional without the shifts, which corrects for them.
 */
import { combine, timed, zeros } from "../../kernel/index.js";
import { conjugateGradientSteps } from "../../solvers/conjugate-gradients.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { NOTABLE_NORM } from "../nevpt2/perturbers.js";
import type { Channel } from "../perturbation/channels.js";
import { activeLetters, Amplitudes, PRODUCTS, spaceOf } from "../perturbation/excitations.js";
import type { DyallOrbitals } from "../perturbation/orbitals.js";
import {
  addContributions,
  byClass,
  type ClassName,
  type EnergyContribution,
  type Intruder,
  NO_CONTRIBUTION,
  type PtSettings,
} from "../perturbation/types.js";
import type { Eigenfunctions } from "./eigenfunctions.js";
import type { FockTerms } from "./fock-terms.js";

const MOST_PRODUCTS = 60;
/** Keeps the scaled equations finite, in hartree. */
const LEAST_DENOMINATOR = 1e-12;
/** A function is an intruder if its denominator is below this, in hartree, and its coefficient above this. */
const [SMALL_DENOMINATOR, LARGE_COEFFICIENT] = [0.2, 0.05];
const MOST_INTRUDERS = 5;

export interface FirstOrder {
  readonly classes: Record<ClassName, EnergyContribution>;
  /** By descending coefficient. */
  readonly intruders: readonly Intruder[];
  readonly amplitudes: Amplitudes;
}

/** A vector of all coefficients has a block for each channel, with a column for each eigenfunction. */
export class FirstOrderSpace {
  private readonly starts = [0];
  private readonly denominators: Float64Array;

  constructor(
    private readonly orbitals: DyallOrbitals,
    private readonly channels: readonly Channel[],
    private readonly functions: readonly Eigenfunctions[],
    private readonly fockTerms: FockTerms,
  ) {
    channels.forEach(({ rows }, c) => this.starts.push(this.starts[c] + rows.length * functions[c].values.length));
    this.denominators = zeros(this.starts[channels.length]);
    channels.forEach((channel, c) => {
      const [{ values }, signs] = [
        functions[c],
        Array.from(channel.name, (letter) => (spaceOf(letter) === "core" ? -1 : 1)),
      ];
      channel.rows.forEach((tuple, row) => {
        const gap = channel.orbitalsOf(tuple).reduce((sum, p, place) => sum + signs[place] * orbitals.energies[p], 0);
        for (let k = 0; k < values.length; k++)
          this.denominators[this.starts[c] + row * values.length + k] = gap + values[k];
      });
    });
  }

  /** `source` has the coefficients of H ψ. */
  *solve(source: Amplitudes, { shift = 0, imaginaryShift = 0, tolerance }: PtSettings): Generator<void, FirstOrder> {
    const { denominators } = this;
    const [size, couplings] = [denominators.length, this.project(source, "duals")];
    const shifted = denominators.map((value) => {
      const safe = Math.abs(value) > LEAST_DENOMINATOR ? value : LEAST_DENOMINATOR;
      return (safe + shift || LEAST_DENOMINATOR) + imaginaryShift ** 2 / safe;
    });
    // The equations are scaled to have ±1 on the diagonal, which serves also where a denominator is tiny or negative.
    const scales = shifted.map((value) => 1 / Math.sqrt(Math.abs(value)));
    const scaled = (vector: Float64Array): Float64Array => vector.map((value, i) => value * scales[i]);
    const apply = (vector: Float64Array, image: Float64Array): void => {
      const between = timed("first order", () => this.betweenClasses(scaled(vector)));
      for (let i = 0; i < size; i++) image[i] = Math.sign(shifted[i]) * vector[i] + scales[i] * between[i];
    };
    const [units, solution, right] = [zeros(size).fill(1), zeros(size), scaled(couplings).map((value) => -value)];
    const settings = { shift: 0, residual: tolerance, mostProducts: MOST_PRODUCTS };
    const { products } = yield* conjugateGradientSteps(
      { size, apply, diagonal: () => units },
      right,
      solution,
      settings,
    );

    const coefficients = scaled(solution);
    const between = this.betweenClasses(coefficients);
    const classes = byClass(() => NO_CONTRIBUTION);
    const large: [channel: number, at: number][] = [];
    this.channels.forEach(({ name }, c) => {
      const share = { ...NO_CONTRIBUTION, converged: products < MOST_PRODUCTS };
      for (let i = this.starts[c]; i < this.starts[c + 1]; i++) {
        share.energy += coefficients[i] * (2 * couplings[i] + denominators[i] * coefficients[i] + between[i]);
        share.norm += coefficients[i] ** 2;
        if (couplings[i] ** 2 > NOTABLE_NORM)
          share.smallestDenominator = Math.min(share.smallestDenominator, denominators[i]);
        if (denominators[i] < SMALL_DENOMINATOR && Math.abs(coefficients[i]) > LARGE_COEFFICIENT) large.push([c, i]);
      }
      classes[name] = addContributions(classes[name], share);
    });
    large.sort(([, i], [, j]) => Math.abs(coefficients[j]) - Math.abs(coefficients[i]));
    const intruders = large.slice(0, MOST_INTRUDERS).map(([c, i]) => ({
      ...this.excitationAt(c, i - this.starts[c]),
      denominator: denominators[i],
      coefficient: Math.abs(coefficients[i]),
      energy: coefficients[i] * couplings[i],
    }));
    return { classes, intruders, amplitudes: this.expand(coefficients, "vectors") };
  }

  /** The part of H0 that joins the classes: the lowering terms L, and their adjoint. With the overlaps S it is S L + Lᵀ S. */
  private betweenClasses(vector: Float64Array): Float64Array {
    const [image, raised] = [false, true].map((transposed) => {
      const given = this.expand(vector, transposed ? "duals" : "vectors");
      const made = this.fockTerms.apply(given, transposed);
      const projected = this.project(made, transposed ? "vectors" : "duals");
      for (const amplitudes of [given, made]) amplitudes.release();
      return projected;
    });
    combine(image, [raised], [1], 1);
    return image;
  }

  private expand(vector: Float64Array, basis: "vectors" | "duals"): Amplitudes {
    const amplitudes = new Amplitudes(this.orbitals);
    this.channels.forEach((channel, c) =>
      channel.scatter(this.blockOf(vector, c).times(this.functions[c][basis]), amplitudes),
    );
    return amplitudes;
  }

  private project(amplitudes: Amplitudes, basis: "vectors" | "duals"): Float64Array {
    const vector = zeros(this.denominators.length);
    this.channels.forEach((channel, c) =>
      this.blockOf(vector, c).addProduct(channel.gather(amplitudes), this.functions[c][basis].transposed),
    );
    return vector;
  }

  private blockOf(vector: Float64Array, c: number): DenseMatrix {
    return new DenseMatrix(this.channels[c].rows.length, this.functions[c].values.length, vector, this.starts[c]);
  }

  /** The product that weighs most in a function, with each orbital named by the file's that weighs most in it. */
  private excitationAt(c: number, at: number): Pick<Intruder, "name" | "from" | "to"> {
    const [channel, { vectors, duals }, { rows }] = [this.channels[c], this.functions[c], this.orbitals];
    const [{ name, columns }, k] = [channel, at % vectors.rows];
    const { product, orbitals } = columns[indexOfLargest(columns.length, (m) => vectors.at(k, m) * duals.at(k, m))];
    const all = [...channel.orbitalsOf(channel.rows[Math.floor(at / vectors.rows)]), ...orbitals];
    const [p, q, r, s] = Array.from(
      PRODUCTS[name][product],
      (letter) => all[(name + activeLetters(name)).indexOf(letter)],
    );
    // An active orbital that is emptied and filled again only looks on.
    const [to, from] =
      p === s
        ? [[r], [q]]
        : q === r
          ? [[p], [s]]
          : r === s
            ? [[p], [q]]
            : [
                [p, r],
                [q, s],
              ];
    const inFile = (orbital: number): number => indexOfLargest(rows.columns, (m) => Math.abs(rows.at(orbital, m)));
    return { name, from: from.map(inFile), to: to.map(inFile) };
  }
}

function indexOfLargest(count: number, valueAt: (index: number) => number): number {
  let best = 0;
  for (let index = 1; index < count; index++) if (valueAt(index) > valueAt(best)) best = index;
  return best;
}
