/** Correlation lengths, from the eigenvalues λ of a cell's transfer matrix: ξ = −(length of the cell) / ln |λ|. */
import { CellTransfer, using } from "../../environments/infinite/transfer.js";
import { type Complex, zeros } from "../../kernel/index.js";
import type { UnitCell } from "../../operators/lattice/periodic.js";
import { dominantEigenpair } from "../../solvers/arnoldi.js";
import { fillRandom, seededRandom } from "../../solvers/random.js";
import { scalarsOf } from "../../solvers/scalars.js";
import type { UniformMps } from "../../states/infinite/uniform.js";
import { particlesOf, type Sector, twiceSpinOf, VACUUM } from "../../symmetry/sector.js";
import { diagonalAt } from "../../tensor/bond-matrices.js";
import { OperatorLayout } from "../../tensor/operator-stack.js";

export interface TransferMode {
  /** Of the operators whose correlations decay in this way. */
  readonly charge: Sector;
  readonly value: Complex;
  /** Along the chain. It is undefined where the correlations do not decay. */
  readonly length: number | undefined;
}

/** An eigenvalue that is closer to the unit circle lies on it. A critical chain gets so close only at thousands of states. */
const UNDAMPED = 1e-7;

/** The charges of the operators of one site, and of their squares, up to so much. Of two conjugate ones it has the first. */
export function chargesOf({ model, symmetry }: UnitCell, most: { particles: number; twiceSpin: number }): Sector[] {
  const single = model.period.sites.flatMap(({ sectors }) =>
    sectors.flatMap((bra) => sectors.flatMap((ket) => symmetry.fuse(bra, symmetry.conjugate(ket)))),
  );
  const sizesOf = (charge: Sector): number[] => [particlesOf(charge), twiceSpinOf(charge)].map(Math.abs);
  const isWanted = (charge: Sector): boolean =>
    [charge, symmetry.conjugate(charge)].some(
      (each) => sizesOf(each)[0] <= most.particles && sizesOf(each)[1] <= most.twiceSpin,
    );
  return [...new Set([...single, ...single.flatMap((charge) => symmetry.fuse(charge, charge))])]
    .filter(isWanted)
    .sort((a, b) => sizesOf(a)[0] - sizesOf(b)[0] || sizesOf(a)[1] - sizesOf(b)[1] || b - a);
}

/** The slowest mode in each sector of few particles and little spin, from the neutral one up. The state's centres are diagonal. */
export function* slowestModes(cell: UnitCell, state: UniformMps): Generator<void, TransferMode[]> {
  const modes: TransferMode[] = [];
  for (const charge of chargesOf(cell, { particles: 2, twiceSpin: 4 })) {
    // An operator decays as its adjoint does.
    if (modes.some((mode) => mode.charge === cell.symmetry.conjugate(charge))) continue;
    modes.push(slowestMode(cell, state, charge));
    yield;
  }
  return modes;
}

export const longestOf = (modes: readonly TransferMode[]): number => Math.max(...modes.map(({ length = 0 }) => length));

/** Among neutral operators it is the next after the unit. `precision` is that of the length. */
export function slowestMode(cell: UnitCell, state: UniformMps, charge: Sector, precision = 1e-5): TransferMode {
  const weights = weightsOf(state, charge);
  if (weights.length === 0) return { charge, value: [0, 0], length: 0 };
  const [scalars, plain] = [scalarsOf(state), zeros(weights.length)];
  const unit = charge === VACUUM ? [state.center(0).data] : [];
  const { value } = using(new CellTransfer(state.path("left"), state.path("left"), charge), ({ apply }) => {
    const map = (vector: Float64Array, image: Float64Array): void => {
      for (let i = 0; i < plain.length; i++) plain[i] = vector[i] / weights[i];
      apply(plain, image);
      for (let i = 0; i < plain.length; i++) image[i] *= weights[i];
      if (unit.length > 0)
        scalars.combine(
          image,
          unit,
          scalars.dots(unit, image).map((overlap) => -overlap),
          1,
        );
    };
    const start = fillRandom(zeros(weights.length), seededRandom(charge));
    return dominantEigenpair(map, start, (modulus) => Math.max(1e-12, precision * Math.abs(1 - modulus) * modulus));
  });
  const modulus = Math.hypot(...value);
  return {
    charge,
    value,
    length: modulus > 1 - UNDAMPED ? undefined : modulus < 1e-12 ? 0 : -cell.columns / Math.log(modulus),
  };
}

/**
 * √(s_i s_j) for each element of an operator on bond 0. With these weights the transfer matrix is as near to a normal one as it
 * gets, so that a small residual means a small error, and both eigenvectors of the eigenvalue 1 are the centre.
 */
function weightsOf(state: UniformMps, charge: Sector): Float64Array {
  const [bond, center] = [state.bond(0), state.center(0)];
  const roots = Array.from(bond.sectors, (sector, row) =>
    Array.from({ length: bond.dims[row] }, (_, i) => Math.sqrt(diagonalAt(center, sector, i))),
  );
  const { firstBlock, ketOf, length } = new OperatorLayout(bond, bond, charge);
  const weights = zeros((state.complex ? 2 : 1) * length);
  let at = 0;
  roots.forEach((rows, bra) => {
    for (const ket of ketOf.slice(firstBlock[bra], firstBlock[bra + 1]))
      for (const row of rows) for (const column of roots[ket]) weights[at++] = row * column;
  });
  return weights.copyWithin(length, 0);
}

/** After how many cells a state repeats, if it is a sum of translations of one with a larger cell. That is 1 for any other sum. */
export function periodOf({ value: [x, y] }: TransferMode): number {
  const turns = Math.abs(Math.atan2(y, x)) / (2 * Math.PI);
  for (let period = 1; period <= 64; period++)
    if (Math.abs(period * turns - Math.round(period * turns)) < 1e-3) return period;
  return 1;
}
