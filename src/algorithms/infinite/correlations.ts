/** The operators under `observe` in a uniform state: ⟨A_i⟩, ⟨A_i B_j⟩ at any distance, and structure factors. */
import { overlapOf, Transfer, using } from "../../environments/infinite/transfer.js";
import { type Complex, zeros } from "../../kernel/index.js";
import type { Lattice } from "../../operators/lattice/local-space.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import { modulo, type UnitCell } from "../../operators/lattice/periodic.js";
import { scalarsOf } from "../../solvers/scalars.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import { VACUUM } from "../../symmetry/sector.js";
import { diagonalMatrix } from "../../tensor/bond-matrices.js";
import type { Dataset, Datasets } from "../observables/datasets.js";
import { expansionOf, type SiteObservable } from "../observables/site-operators.js";

export interface CorrelationRequest {
  readonly observables: readonly SiteObservable[];
  /** Along the chain. */
  readonly distances: readonly number[];
  /** Along the chain, in units of π. */
  readonly momenta: readonly number[];
}

/** A structure factor is summed over so many correlation lengths, which leaves out a share of 10⁻⁹. */
const LENGTHS_SUMMED = 21;
/** The cells from one pause to the next. */
const CELLS_AT_A_TIME = 64;

/** Complex numbers in two arrays. */
export class ComplexTable {
  readonly parts: readonly [Float64Array, Float64Array];

  constructor(readonly shape: readonly number[]) {
    const length = shape.reduce((product, each) => product * each, 1);
    this.parts = [zeros(length), zeros(length)];
  }

  add(at: number, [real, imaginary]: Complex): void {
    this.parts[0][at] += real;
    this.parts[1][at] += imaginary;
  }

  /** `folder`/NAME and `folder`_imaginary/NAME. */
  datasets(folder: string, name: string): [string, Dataset][] {
    return [folder, `${folder}_imaginary`].map((path, part) => [
      `${path}/${name}`,
      { data: this.parts[part], shape: this.shape },
    ]);
  }
}

/** Expectation values of the basis operators of a lattice. It must be released. */
class Correlator {
  private readonly transfers = new Map<string, Transfer>();
  private readonly means = new Map<string, Complex>();
  private readonly densities: Float64Array[];

  constructor(
    private readonly state: UniformMps,
    private readonly lattice: Lattice,
  ) {
    this.densities = state.centers.map((_, bond) => state.density(bond, "left").data);
  }

  /** Of the basis operator `index`, where 0 is the unit. */
  mean(site: number, index: number): Complex {
    const key = `${site % this.state.length} ${index}`;
    const isNeutral = this.operator(site, index).charge === VACUUM;
    const mean = this.means.get(key) ?? (isNeutral ? this.closed(this.unit(site), site, index) : [0, 0]);
    this.means.set(key, mean);
    return mean;
  }

  /** The operator less its mean, on the bond after its site. */
  opened(site: number, index: number): Float64Array {
    const { charge } = this.operator(site, index);
    const opened = this.transfer(site, VACUUM, index, charge).apply(this.unit(site));
    const minusMean = Float64Array.from(this.mean(site, index), (part) => -part);
    if (charge === VACUUM) scalarsOf(this.state).combine(opened, [this.unit(site + 1)], minusMean, 1);
    return opened;
  }

  carried(operator: Float64Array, site: number, charge: number): Float64Array {
    return this.transfer(site, charge, 0, charge).apply(operator);
  }

  /** ⟨[X ⊗ basis operator]_0⟩, for an operator X on the bond before the site. */
  closed(operator: Float64Array, site: number, index: number): Complex {
    const charge = this.lattice.symmetry.conjugate(this.operator(site, index).charge);
    const scalar = this.transfer(site, charge, index, VACUUM).apply(operator);
    return overlapOf(this.densities[(site + 1) % this.state.length], scalar, this.state.complex);
  }

  operator(site: number, index: number) {
    return this.lattice.spaces[site % this.state.length].basis[index];
  }

  release(): void {
    for (const transfer of this.transfers.values()) transfer.release();
  }

  private unit(bond: number): Float64Array {
    return diagonalMatrix(this.state.bond(bond), this.state.bond(bond), this.state.complex).data;
  }

  private transfer(site: number, charge: number, index: number, total: number): Transfer {
    const [key, tensor] = [[site % this.state.length, charge, index, total].join(), this.state.isometry(site, "left")];
    const transfer = this.transfers.get(key) ?? new Transfer(tensor, tensor, charge, this.operator(site, index), total);
    this.transfers.set(key, transfer);
    return transfer;
  }
}

/** ⟨A_i⟩ on each site of the cell, for an observable of one site. */
export function meansOf(cell: UnitCell, state: UniformMps, observable: SiteObservable): ComplexTable {
  const lattice = cell.model.lattice(cell.length);
  const [expansion, table] = [expansionOf(observable, lattice), new ComplexTable([cell.length])];
  using(new Correlator(state, lattice), (correlator) => {
    for (const site of cell.sites.keys())
      for (const { first, weight } of expansion(site, site))
        table.add(site, timesComplex(weight, correlator.mean(site, first)));
  });
  return table;
}

/**
 * `observed/NAME` for each observable, and with the state's longest `correlationLength` also `structure_factor/NAME` for each pair.
 * A correlation has a row for each site of the cell, and for each distance a column for each site of the ring that lies so far on.
 */
export function* observe(
  cell: UnitCell,
  state: UniformMps,
  request: CorrelationRequest,
  correlationLength?: number,
): Generator<void, Datasets> {
  const entries: [string, Dataset][] = [];
  const summed =
    correlationLength === undefined
      ? 0
      : Math.ceil(LENGTHS_SUMMED * correlationLength) + 4 * cell.columns + cell.model.range;
  for (const observable of request.observables) {
    if (observable.sites === 1) {
      entries.push(...meansOf(cell, state, observable).datasets("observed", observable.name));
      continue;
    }
    const { pairs, connected } = yield* correlationsOf(cell, state, observable, request.distances, summed);
    entries.push(...pairs.datasets("observed", observable.name));
    if (summed > 0)
      entries.push(...structureFactor(connected, request.momenta).datasets("structure_factor", observable.name));
  }
  return Object.fromEntries(entries);
}

/** `connected` is the mean over i of ⟨A_i B_j⟩ − ⟨A_i⟩⟨B_j⟩, by the displacement of j: up to ±`summed` along the chain, and around it. */
function* correlationsOf(
  cell: UnitCell,
  state: UniformMps,
  observable: SiteObservable,
  distances: readonly number[],
  summed: number,
) {
  const [{ length }, { width }] = [cell, cell.model];
  const lattice = cell.model.lattice(2 * length);
  const [expansion, correlator] = [expansionOf(observable, lattice), new Correlator(state, lattice)];
  const pairs = new ComplexTable([length, distances.length * width]);
  const connected = new ComplexTable([2 * summed + 1, width]);
  const columnOf = (site: number): number => Math.floor(site / width);
  const slots = new Map(distances.map((distance, slot) => [distance, slot]));
  const enter = (i: number, j: number, value: Complex, isConnected: boolean): void => {
    const along = columnOf(j) - columnOf(i);
    const slot = slots.get(along);
    if (slot !== undefined) pairs.add(((i % length) * distances.length + slot) * width + (j % width), value);
    if (isConnected && Math.abs(along) <= summed)
      connected.add((summed + along) * width + modulo(j - i, width), timesComplex(value, [1 / length, 0]));
  };
  /** The terms of A_i B_j, with a later site stood in for by its like in the second cell. */
  const termsOf = (i: number, j: number) => {
    const [a, b] = [i, j].map((site) => (site % length) + (site > Math.min(i, j) ? length : 0));
    return expansion(a, b);
  };
  const factorized = (i: number, j: number): Complex =>
    termsOf(i, j).reduce<Complex>(
      ([x, y], { first, second, weight }) => {
        const means = timesComplex(correlator.mean(Math.min(i, j), first), correlator.mean(Math.max(i, j), second));
        const [real, imaginary] = timesComplex(weight, means);
        return [x + real, y + imaginary];
      },
      [0, 0],
    );
  try {
    for (let i = 0; i < length; i++) {
      for (const distance of distances)
        for (let y = 0; y < width; y++)
          enter(i, (columnOf(i) + distance) * width + y, factorized(i, (columnOf(i) + distance) * width + y), false);
      const [whole, apart] = [factorized(i, i), factorized(i, i + length)];
      connected.add(summed * width, [(whole[0] - apart[0]) / length, (whole[1] - apart[1]) / length]);

      const others = Array.from({ length }, (_, step) => i + 1 + step);
      const all = others
        .flatMap((j) => [...termsOf(i, j), ...termsOf(j, i)])
        .filter(({ first, second }) => first > 0 && second > 0);
      const end = (columnOf(i) + Math.max(summed, ...distances) + 1) * width;
      for (const index of new Set(all.map(({ first }) => first))) {
        let operator = correlator.opened(i, index);
        for (let j = i + 1; j < end; j++) {
          const values: Complex[] = [];
          const isWanted = columnOf(j) - columnOf(i) <= summed || slots.has(columnOf(j) - columnOf(i));
          for (const [a, b] of isWanted
            ? [
                [i, j],
                [j, i],
              ]
            : []) {
            for (const { first, second, weight } of termsOf(a, b))
              if (first === index && second > 0)
                enter(a, b, timesComplex(weight, (values[second] ??= correlator.closed(operator, j, second))), true);
          }
          operator = correlator.carried(operator, j, correlator.operator(i, index).charge);
          if (j % (CELLS_AT_A_TIME * length) === 0) yield;
        }
      }
    }
  } finally {
    correlator.release();
  }
  return { pairs, connected };
}

/** Σ_r exp(iq·r) C(r), with a row for each momentum 2πm / width around the chain. */
function structureFactor({ parts, shape: [rows, width] }: ComplexTable, momenta: readonly number[]): ComplexTable {
  const table = new ComplexTable([width, momenta.length]);
  momenta.forEach((momentum, k) => {
    const sums = new ComplexTable([width]);
    for (let row = 0; row < rows; row++) {
      const phase = phaseOf(momentum * (row - (rows - 1) / 2));
      for (let y = 0; y < width; y++)
        sums.add(y, timesComplex(phase, [parts[0][row * width + y], parts[1][row * width + y]]));
    }
    for (let m = 0; m < width; m++)
      for (let y = 0; y < width; y++)
        table.add(
          m * momenta.length + k,
          timesComplex(phaseOf((2 * m * y) / width), [sums.parts[0][y], sums.parts[1][y]]),
        );
  });
  return table;
}

/** exp(iπ x) */
export const phaseOf = (x: number): Complex => [Math.cos(Math.PI * (x % 2)), Math.sin(Math.PI * (x % 2))];
