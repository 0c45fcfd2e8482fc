/** The orbitals in which perturbation theory works: the active ones of a state, and its canonical core and virtual ones. */
import { type Basis, between, closedShell, eigenOrbitals, fileOrbitals } from "../basis/basis.js";
import { DenseMatrix, sumOf } from "../../tensor/dense-matrix.js";
import { naturalOrbitals } from "../../algorithms/observables/density-analysis.js";
import type { PtProblem } from "./types.js";

/** The correlated orbitals of one state: the active ones in the order of its sites, then the core, then the virtual. */
export interface CanonicalOrbitals {
  /** By rows, in the file's orbitals. */
  readonly coefficients: Float64Array;
  readonly irreps: readonly number[];
  /** The diagonal of the state's Fock matrix, which is diagonal within the core and within the virtual orbitals. */
  readonly energies: readonly number[];
  /** The whole of it, which only CASPT2 reads. */
  readonly fock: Float64Array;
  /** h and the field of all doubly occupied orbitals, in these orbitals, and their energy with the constant. */
  readonly coreMatrix: Float64Array;
  readonly coreEnergy: number;
}

/** The same with matrices for its arrays, and with the number of orbitals in each role. */
export interface DyallOrbitals extends CanonicalOrbitals {
  readonly basis: Basis;
  readonly active: number;
  readonly core: number;
  readonly virtual: number;
  readonly rows: DenseMatrix;
  readonly frozen: DenseMatrix;
  readonly coreFock: DenseMatrix;
}

export function dyallOrbitals({ basis, roles }: PtProblem, canonical: CanonicalOrbitals): DyallOrbitals {
  const [count, size] = [canonical.irreps.length, basis.irreps.length];
  return {
    ...canonical,
    basis,
    active: roles.active.length,
    core: roles.core.length,
    virtual: roles.virtual.length,
    rows: new DenseMatrix(count, size, canonical.coefficients),
    frozen: fileOrbitals(roles.frozen, size),
    coreFock: new DenseMatrix(count, count, canonical.coreMatrix),
  };
}

/** `rotation` has the reference's orbitals as columns, and `density` is its 1-RDM by sites. */
export function canonicalOrbitals(
  { basis, roles }: PtProblem,
  rotation: Float64Array | undefined,
  order: readonly number[],
  density: Float64Array,
): CanonicalOrbitals {
  const size = basis.irreps.length;
  const rowsOf = (numbers: readonly number[]): DenseMatrix => fileOrbitals(numbers, size, rotation);
  const irrepsOf = (numbers: readonly number[]): number[] => numbers.map((number) => basis.irreps[number]);
  const sites = order.map((index) => roles.active[index]);
  const [active, closed] = [rowsOf(sites), closedShell(basis, rowsOf([...roles.frozen, ...roles.core]))];

  const { occupations, coefficients } = naturalOrbitals(density, irrepsOf(sites));
  const filling = (k: number, x: number): number =>
    Math.sqrt(Math.max(0, occupations[k]) / 2) * coefficients[x * sites.length + k];
  const fock = sumOf([closed.fock, basis.field(DenseMatrix.from(sites.length, sites.length, filling).times(active))]);

  const canonical = (numbers: readonly number[]) =>
    eigenOrbitals(rowsOf(numbers), irrepsOf(numbers), between(rowsOf(numbers), fock, -1).data);
  const spaces = [{ rows: active, irreps: irrepsOf(sites) }, canonical(roles.core), canonical(roles.virtual)];
  const irreps = spaces.flatMap((space) => space.irreps);
  const rows = new DenseMatrix(irreps.length, size);
  spaces.reduce((offset, space) => (rows.data.set(space.rows.data, offset), offset + space.rows.data.length), 0);
  const projected = between(rows, fock);
  return {
    coefficients: rows.data,
    irreps,
    energies: irreps.map((_, p) => projected.at(p, p)),
    fock: projected.data,
    coreMatrix: between(rows, closed.fock).data,
    coreEnergy: closed.energy,
  };
}

/** For each k below `count`, the matrices K_l[r, s] = (r l|k s) of all l ≤ k. They are valid until the next are asked for. */
export function* exchangeIntegrals(
  { basis, rows }: DyallOrbitals,
  count: number,
): Generator<DenseMatrix[] | undefined> {
  const half = new DenseMatrix(rows.rows, rows.columns);
  const matrices = Array.from({ length: count }, () => new DenseMatrix(rows.rows, rows.rows));
  const transform = ({ data, offset, row }: DenseMatrix, l: number, into: DenseMatrix): DenseMatrix => {
    half.addProduct(rows, new DenseMatrix(rows.columns, rows.columns, data, offset + l * row), 1, false);
    return into.addProduct(half, rows.transposed, 1, false);
  };
  for (const operators of basis.pairOperators(rows.slice(0, count))) {
    const { exchange } = operators ?? {};
    yield exchange && matrices.slice(0, exchange.rows).map((matrix, l) => transform(exchange, l, matrix));
  }
}
