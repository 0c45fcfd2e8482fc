/** Expectation values in an isometric network as it stands. No surface is moved, since that would change the state. */
import {
  type Boundary,
  ColumnEnvironment,
  firstBoundary,
  firstDensities,
  type Layers,
  nextBoundary,
} from "../../environments/boundary.js";
import { type Complex, zeros } from "../../kernel/index.js";
import { type BondHamiltonian, factorsOf, matrixOf, realIfPossible } from "../../operators/lattice/bond-hamiltonian.js";
import { timesComplex } from "../../operators/lattice/operator-sum.js";
import { bondDensity } from "../../states/isometric/gate.js";
import type { IsometricState } from "../../states/isometric/state.js";
import { contract, permuted } from "../../tensor/dense-contraction.js";
import { DenseTensor, withTemporaries } from "../../tensor/dense-tensor.js";
import type { Dataset, Datasets } from "../observables/datasets.js";
import type { SiteObservable } from "../observables/site-operators.js";
import { exactEnergy } from "./whole-vector.js";

type Pausing<Result> = Generator<undefined, Result>;

export interface ContractedEnergy {
  readonly energy: number;
  /** An estimate of what the truncation of the boundaries has changed it by. */
  readonly contractionError: number;
  readonly boundaryBondDim: number;
}

/** Below this, two boundaries are too coarse for their agreement to mean anything. */
const LEAST_BOUNDARY_BOND_DIM = 16;
/** Doubling the boundary divides its error by 3 to 10. Two energies that agree better than the two before do so by chance. */
const GAIN_OF_DOUBLING = 8;

/** Tr(A ρ), for ρ with the ket's states first. */
function traceWith(operator: DenseTensor, density: DenseTensor): Complex {
  const [size, real, imaginary] = [Math.round(Math.sqrt(operator.size)), 0, 1];
  const part = ({ data, size: length }: DenseTensor, which: number, at: number): number =>
    data[which * length + at] ?? 0;
  let [x, y] = [0, 0];
  for (let at = 0; at < operator.size; at++) {
    const opposite = (at % size) * size + Math.floor(at / size);
    const [a, b] = [part(operator, real, at), part(operator, imaginary, at)];
    const [c, d] = [part(density, real, opposite), part(density, imaginary, opposite)];
    [x, y] = [x + a * c - b * d, y + a * d + b * c];
  }
  return [x, y];
}

/** The truncation of the boundary changes the norm a little, so each density is divided by its own trace. */
function meanOf(operator: DenseTensor, density: DenseTensor): Complex {
  const [trace] = traceWith(DenseTensor.identity(Math.round(Math.sqrt(density.size)), false), density);
  return timesComplex(traceWith(operator, density), [1 / trace, 0]);
}

/** The boundaries after `before`, or from the first gap on, up to the gap `last`. Between them it pauses with undefined. */
function* boundariesOf(layers: Layers, last: number, before?: Boundary): Generator<Boundary | undefined, void> {
  for (let boundary = before; (boundary?.gap ?? -1) < last; yield boundary)
    boundary = yield* boundary ? nextBoundary(layers, boundary) : firstBoundary(layers);
}

/** ⟨H⟩ with boundaries of this bond dimension, and whether that was too small to make it exact. */
export function* energyOf(
  state: IsometricState,
  hamiltonian: BondHamiltonian,
  bondDim: number,
): Pausing<{ energy: number; isTruncated: boolean }> {
  const [layers, moving, { gaps }] = [{ bra: state, ket: state, bondDim }, state.copy(), state.lattice];
  const sumIn = (gap: number, densities: readonly DenseTensor[]): number =>
    gaps[gap].reduce((sum, [a, b], bond) => sum + meanOf(hamiltonian.between(a.site, b.site), densities[bond])[0], 0);
  const densitiesOfFirst = gaps[0].map((_, bond) => (moving.moveCenter(bond), bondDensity(moving)));
  let [energy, isTruncated] = [sumIn(0, densitiesOfFirst), false];
  for (const boundary of boundariesOf(layers, gaps.length - 2)) {
    if (boundary) {
      energy += withTemporaries(() => sumIn(boundary.gap + 1, new ColumnEnvironment(layers, boundary).bondDensities()));
      isTruncated = boundary.isTruncated;
    }
    yield;
  }
  return { energy, isTruncated };
}

/**
 * ⟨H⟩, with boundaries that are doubled until it is known within the tolerance or they have `mostBondDim` states. A small
 * network's is exact, and then only shows which boundary is good enough for its observables.
 */
export function* convergedEnergy(
  state: IsometricState,
  hamiltonian: BondHamiltonian,
  tolerance: number,
  mostBondDim: number,
): Pausing<ContractedEnergy> {
  const ladder = [mostBondDim];
  while (ladder.length < 3 || ladder[0] >= 2 * LEAST_BOUNDARY_BOND_DIM) ladder.unshift(Math.ceil(ladder[0] / 2));
  const exact = exactEnergy(state, hamiltonian);
  for (let rung = 0, before = Infinity, earlierChange = Infinity; ; rung++) {
    const { energy, isTruncated } = yield* energyOf(state, hamiltonian, ladder[rung]);
    const isLast = rung === ladder.length - 1;
    if (exact !== undefined && (isLast || Math.abs(energy - exact) <= tolerance))
      return { energy: exact, contractionError: 0, boundaryBondDim: ladder[rung] };
    const change = Math.abs(energy - before);
    const contractionError = isTruncated ? Math.max(change, earlierChange / GAIN_OF_DOUBLING) : 0;
    if (exact === undefined && (isLast || contractionError <= tolerance))
      return { energy, contractionError, boundaryBondDim: ladder[rung] };
    [before, earlierChange] = [energy, change];
  }
}

/** ⟨bra|ket⟩ */
export function* overlapOf(layers: Layers): Pausing<Complex> {
  let last: Boundary | undefined;
  for (const boundary of boundariesOf(layers, layers.ket.lattice.gaps.length - 1)) {
    last = boundary ?? last;
    yield;
  }
  return withTemporaries(() => (last ? new ColumnEnvironment(layers, last).trace : [0, 0]));
}

/**
 * The density matrix of each site after the boundary `before`, or with none of all sites. The boundaries that
 * follow are added to `boundaries`.
 */
function* densitiesFrom(layers: Layers, before: Boundary | undefined, boundaries: Boundary[] = []) {
  const { columns, gaps } = layers.ket.lattice;
  const densities: DenseTensor[] = [];
  const enter = (boundary: Boundary | undefined): void =>
    withTemporaries(() => {
      const own = boundary ? new ColumnEnvironment(layers, boundary).siteDensities() : firstDensities(layers);
      columns[(boundary?.gap ?? -1) + 1].forEach(({ site }, place) => (densities[site] = own[place].kept()));
    });
  enter(before);
  for (const boundary of boundariesOf(layers, gaps.length - 1, before)) {
    if (boundary) enter((boundaries[boundary.gap] = boundary));
    yield;
  }
  return densities;
}

const adjointOf = (matrix: DenseTensor): DenseTensor => permuted("ab*->ba", matrix);
/** Truncation leaves a density slightly other than Hermitian, which would give real observables an imaginary part. */
const hermitianPart = (matrix: DenseTensor): DenseTensor => matrix.plus(adjointOf(matrix), 0.5, 0.5);
const keyOf = ({ data }: DenseTensor): string => data.join();

/** `observed/NAME` and `observed_imaginary/NAME` for each. A correlation carries a boundary from each site to the right end. */
export function* observe(
  given: IsometricState,
  observables: readonly SiteObservable[],
  bondDim: number,
): Pausing<Datasets> {
  if (observables.length === 0) return {};
  const { length, columns } = given.lattice;
  const boundaries: Boundary[] = [];
  const densities = (yield* densitiesFrom({ bra: given, ket: given, bondDim }, undefined, boundaries)).map(
    hermitianPart,
  );

  /**
   * By later site: Tr_rest (A − ⟨A⟩) ρ, for an operator A on this one. Without the mean, small correlations are accurate
   * too. `known` has those of the site's other operators, and that of A† is the adjoint.
   */
  function* connected(site: number, matrix: DenseTensor, known: Map<string, DenseTensor[]>): Pausing<DenseTensor[]> {
    const [key, adjointKey] = [keyOf(matrix), keyOf(adjointOf(matrix))];
    let carried = known.get(key) ?? known.get(adjointKey)?.map(adjointOf);
    if (carried === undefined) {
      const [unit, mean] = [
        DenseTensor.identity(matrix.shape[0], true),
        Float64Array.from(meanOf(matrix, densities[site])),
      ];
      const fluctuation = realIfPossible(matrix.plus(contract("ab,->ab", unit, new DenseTensor([], mean, true)), -1));
      const bra = fluctuation.complex ? given.asComplex() : given;
      const ket = bra.withOperator(site, bra.complex ? fluctuation.asComplex() : fluctuation);
      const before = boundaries[given.lattice.places[site][0] - 1] as Boundary | undefined;
      const tensors = before?.tensors.map((tensor) => (bra.complex ? tensor.asComplex() : tensor)) ?? [];
      carried = yield* densitiesFrom({ bra, ket, bondDim }, before && { ...before, tensors });
      if (key === adjointKey) carried = carried.map(hermitianPart);
    }
    known.set(key, carried);
    return carried;
  }

  const results = observables.map(({ sites }) => [zeros(length ** sites), zeros(length ** sites)]);
  const add = (observable: number, element: number, value: Complex): void =>
    value.forEach((part, which) => (results[observable][which][element] += part));
  const order = columns.flat().map(({ site }) => site);
  for (const [place, site] of order.entries()) {
    const known = new Map<string, DenseTensor[]>();
    for (const [index, observable] of observables.entries()) {
      const isPair = observable.sites === 2;
      for (const term of observable.termsAt([site, site]))
        add(index, isPair ? site * (length + 1) : site, meanOf(factorsOf(term)[0][1], densities[site]));
      for (const other of isPair ? order.slice(place + 1) : []) {
        for (const pair of [
          [site, other],
          [other, site],
        ]) {
          for (const { value, operators } of observable.termsAt(pair)) {
            const [[, here], [, there]] = pair[0] === site ? operators : operators.toReversed();
            const [own, others] = [matrixOf(here), matrixOf(there, [value, 0])];
            const carried = yield* connected(site, own, known);
            const element = pair[0] * length + pair[1];
            add(index, element, timesComplex(meanOf(own, densities[site]), meanOf(others, densities[other])));
            add(index, element, traceWith(others, carried[other]));
          }
        }
      }
    }
  }
  return Object.fromEntries(
    observables.flatMap(({ name, sites }, index): [string, Dataset][] => {
      const [[real, imaginary], shape] = [results[index], new Array<number>(sites).fill(length)];
      return [
        [`observed/${name}`, { data: real, shape }],
        [`observed_imaginary/${name}`, { data: imaginary, shape }],
      ];
    }),
  );
}
