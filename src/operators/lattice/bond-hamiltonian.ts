/** A spin model as one dense matrix on each bond of its lattice, and the gates exp(τ h) of those. */
import type { Complex } from "../../kernel/index.js";
import { contract, permuted } from "../../tensor/dense-contraction.js";
import { eigensystem, firstColumns, functionOf } from "../../tensor/dense-factors.js";
import { DenseTensor } from "../../tensor/dense-tensor.js";
import type { Columns } from "./columns.js";
import { type LocalOperator, localProduct } from "./local-operator.js";
import type { Term } from "./operator-sum.js";

/** exp(τ h) / exp(logScale) = Σ_k left[k] ⊗ right[k], with each factor as [k, new state, old state]. */
export interface DenseGate {
  readonly factors: readonly [left: DenseTensor, right: DenseTensor];
  /** G†G, unless the gate is unitary. */
  readonly square: DenseTensor | undefined;
  readonly logScale: number;
}

/** A part of a matrix with less than this share of its squared norm is rounding error. */
const ROUND_OFF = 1e-26;

/** As a complex matrix, times a number. */
export function matrixOf({ real, imaginary }: LocalOperator, [x, y]: Complex = [1, 0]): DenseTensor {
  const parts = [real.map((a, at) => x * a - y * imaginary[at]), real.map((a, at) => y * a + x * imaginary[at])];
  const size = Math.round(Math.sqrt(real.length));
  return new DenseTensor([size, size], Float64Array.from([...parts[0], ...parts[1]]), true);
}

/** A term as one complex matrix for each of its sites. The first has its coefficient. */
export function factorsOf({ value, phase = 0, operators }: Term): [site: number, matrix: DenseTensor][] {
  const bySite = new Map<number, LocalOperator>();
  for (const [site, operator] of operators) {
    const before = bySite.get(site);
    bySite.set(site, before ? localProduct(before, operator) : operator);
  }
  const coefficient: Complex = [value * Math.cos(phase), value * Math.sin(phase)];
  return [...bySite].map(([site, operator], i) => [site, matrixOf(operator, i === 0 ? coefficient : undefined)]);
}

/** The same matrix with real numbers only, if its imaginary part vanishes. */
export function realIfPossible(matrix: DenseTensor): DenseTensor {
  const [real, imaginary] = [0, 1].map(
    (part) => new DenseTensor(matrix.shape, matrix.data.slice(part * matrix.size, (part + 1) * matrix.size), false),
  );
  return matrix.complex && imaginary.squaredNorm <= ROUND_OFF * real.squaredNorm ? real : matrix;
}

/** The first term that lies on neither one site nor one bond. */
export function strayTerm({ bonds }: Columns, terms: readonly Term[]): Term | undefined {
  const known = new Set(bonds.map((bond) => bond.toSorted().join()));
  return terms.find(({ operators }) => {
    const sites = [...new Set(operators.map(([site]) => site))];
    return sites.length > 1 && !known.has(sites.sort().join());
  });
}

export class BondHamiltonian {
  readonly complex: boolean;
  /** Half the width of the spectrum of a bond's matrix, as the root mean square over the bonds. */
  readonly energyScale: number;
  /** By the two sites in either order. Equal bonds share one matrix, and with it their gates. */
  private readonly matrices = new Map<number, DenseTensor>();
  private readonly gates = new Map<DenseTensor, { readonly key: string; readonly gate: DenseGate }[]>();

  /** There is no `strayTerm`. A site's own terms are shared equally among its bonds. */
  constructor(
    readonly lattice: Columns,
    readonly sizes: readonly number[],
    terms: readonly Term[],
  ) {
    const { bonds } = lattice;
    const bondsOf = sizes.map((): number[] => []);
    bonds.forEach((sites, bond) => sites.forEach((site) => bondsOf[site].push(bond)));
    const sums = bonds.map(([a, b]) => DenseTensor.zeros([sizes[a], sizes[b], sizes[a], sizes[b]], true));
    for (const factors of terms.map((term) => new Map(factorsOf(term)))) {
      const sites = [...factors.keys()];
      const holders = bondsOf[sites[0]].filter((bond) => sites.every((site) => bonds[bond].includes(site)));
      for (const bond of holders) {
        const [a, b] = bonds[bond].map((site) => factors.get(site) ?? DenseTensor.identity(sizes[site], true));
        sums[bond] = sums[bond].plus(contract("Ss,Tt->STst", a, b), 1 / holders.length);
      }
    }
    this.complex = sums.some((sum) => realIfPossible(sum).complex);
    const distinct = new Map<string, DenseTensor>();
    const enter = (a: number, b: number, matrix: DenseTensor): void => {
      const key = `${matrix.shape.join()} ${matrix.data.join()}`;
      if (!distinct.has(key)) distinct.set(key, matrix);
      this.matrices.set(a * sizes.length + b, distinct.get(key) ?? matrix);
    };
    const widths = bonds.map(([a, b], bond) => {
      const matrix = this.complex ? sums[bond] : realIfPossible(sums[bond]);
      enter(a, b, matrix);
      enter(b, a, permuted("STst->TSts", matrix));
      const { values } = eigensystem(matrix.reshaped(sizes[a] * sizes[b], -1));
      return (values[0] - values[values.length - 1]) / 2;
    });
    this.energyScale = Math.sqrt(widths.reduce((sum, width) => sum + width ** 2, 0) / widths.length);
  }

  /** As [S, T, s, t], where s and t are the old states of these two sites. */
  between(first: number, second: number): DenseTensor {
    const matrix = this.matrices.get(first * this.sizes.length + second);
    if (matrix === undefined) throw new RangeError(`The sites ${first} and ${second} have no bond.`);
    return matrix;
  }

  gate(left: number, right: number, tau: Complex, complex: boolean): DenseGate {
    const [matrix, key] = [this.between(left, right), [...tau, complex].join()];
    const known = this.gates.get(matrix) ?? [];
    const found = known.find((each) => each.key === key)?.gate;
    if (found) return found;
    const gate = gateOf(complex ? matrix.asComplex() : matrix, tau);
    // A step of fourth order has two lengths of gate.
    this.gates.set(matrix, [{ key, gate }, ...known.slice(0, 1)]);
    return gate;
  }
}

function gateOf(hamiltonian: DenseTensor, [decay, frequency]: Complex): DenseGate {
  const [a, b] = hamiltonian.shape;
  const matrix = hamiltonian.reshaped(a * b, a * b);
  const logScale = Math.max(...eigensystem(matrix).values.map((value) => decay * value));
  const sizeAt = (value: number): number => Math.exp(decay * value - logScale);
  const gate = functionOf(matrix, (value) => [
    sizeAt(value) * Math.cos(frequency * value),
    sizeAt(value) * Math.sin(frequency * value),
  ]);
  const across = permuted("STst->SsTt", gate.reshaped(a, b, a, b)).reshaped(a * a, b * b);
  const { vectors } = eigensystem(contract("xy,zy*->xz", across, across));
  const partners = contract("xk*,xy->yk", vectors, across);
  const weights = contract("yk*,yl->kl", partners, partners).data;
  const rank = Array.from({ length: a * a }, (_, k) => weights[k * (a * a + 1)] > ROUND_OFF).lastIndexOf(true) + 1;
  const [left, right] = [vectors, partners].map((columns) => permuted("xk->kx", firstColumns(columns, rank)));
  const square = decay === 0 ? undefined : contract("xy*,xz->yz", gate, gate);
  return { factors: [left.reshaped(rank, a, a), right.reshaped(rank, b, b)], square, logScale };
}
