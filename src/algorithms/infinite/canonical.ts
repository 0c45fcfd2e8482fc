/**
 * Brings any tensors of a unit cell into canonical form. QR decompositions find the gauge, and not the square root of the
 * transfer matrix's fixed point, which would lose half the digits (Vanderstraeten, Haegeman and Verstraete, SciPost Phys.
 * Lect. Notes 7).
 */
import { CellTransfer, using } from "../../environments/infinite/transfer.js";
import { combine, dot } from "../../kernel/index.js";
import { dominantEigenpair } from "../../solvers/arnoldi.js";
import { normalize } from "../../solvers/exponential.js";
import { leadingBond, otherHalf, rankOf, schmidtValues, truncatedTo } from "../../states/infinite/schmidt.js";
import { absorbing, between, preceded, resized, UniformMps } from "../../states/infinite/uniform.js";
import { type SiteTensor, turnedTo } from "../../states/site-tensor.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { adjointTimes, times } from "../../tensor/block-functions.js";
import { diagonalMatrix, dimOf, mirrored, positiveQr, spaceWith } from "../../tensor/bond-matrices.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import type { Site, Space } from "../../tensor/space.js";
import { singularBasis } from "../../tensor/svd-truncation.js";

/** On the change of the gauge in one pass through the cell. */
const GAUGE_TOLERANCE = 1e-13;
const MOST_PASSES = 12;
/** A Schmidt value below this is rounding error, and its state would only spoil the transfer matrix. */
export const LEAST_SCHMIDT_VALUE = 1e-11;

/** The largest bonds within these on which every site can be an isometry from both sides. */
export function fittedBonds(given: readonly Space[], sites: readonly Site[]): Space[] {
  const [bonds, { length }] = [[...given], sites];
  for (let before = Infinity; ;) {
    const total = bonds.reduce((sum, { dimension }) => sum + dimension, 0);
    if (total === before) return bonds;
    before = total;
    bonds.forEach((bond, index) => {
      const previous = (index + length - 1) % length;
      const left = new FusedSpace(bonds[previous], sites[previous]).space;
      const right = new FusedSpace(bonds[(index + 1) % length].conjugate(), sites[index]).space.conjugate();
      bonds[index] = spaceWith(bond, (sector, dim) => Math.min(dim, dimOf(left, sector), dimOf(right, sector)));
    });
  }
}

/** The state of these site wavefunctions and diagonal centres, on as much of the `wanted` bonds as isometries can have. */
export function uniformWithin(tensors: SiteTensor[], centers: BlockMatrix[], wanted: readonly Space[]): UniformMps {
  const sites = tensors.map(({ fused }) => fused.site);
  const bonds = fittedBonds(wanted, sites);
  if (bonds[0].size === 0) throw new Error("The bond dimension is too small for a state with these charges.");
  return UniformMps.fromCenters(
    tensors.map((tensor, site) => resized(turnedTo("left", tensor), bonds[site], bonds[(site + 1) % sites.length])),
    centers.map((center, bond) => truncatedTo(bonds[bond], center)),
  );
}

/** Isometries Q and matrices X with X T = Q X on each site of a path. `guess` is for the first X. */
function orthonormalized(path: readonly SiteTensor[], guess: BlockMatrix) {
  let first = guess;
  for (let pass = 1; ; pass++) {
    first = times(diagonalMatrix(guess.rows, guess.rows, guess.complex), positiveQr(first).r);
    normalize(first.data);
    const gauges = [first];
    const isometries = path.map((tensor, step) => {
      const [whole, far] = [preceded(gauges[step], tensor), path[(step + 1) % path.length].fused.block];
      const { q, r } = positiveQr(whole.matrix);
      // The product puts the blocks in the order of the bond.
      const gauge = times(diagonalMatrix(far, far, r.complex), r);
      normalize(gauge.data);
      gauges.push(gauge);
      return between({ ...whole, matrix: q }, tensor.fused.block, far);
    });
    const [last, change] = [gauges[path.length], first.data.slice()];
    combine(change, [last.data], [-1], 1);
    const error = Math.sqrt(dot(change, change));
    if (error < GAUGE_TOLERANCE || pass === MOST_PASSES) return { isometries, gauges: gauges.slice(0, -1) };
    const { vector } = using(new CellTransfer(isometries, path), ({ apply }) =>
      dominantEigenpair(apply, last.data, (modulus) => modulus * Math.max(1e-4 * error, 0.1 * GAUGE_TOLERANCE)),
    );
    first = last.withData(vector);
  }
}

/** The state of tensors that are fused to their right bonds, where the states of each sector are in the order of their weight. */
export function canonicalFromRight(tensors: readonly SiteTensor[], guess?: BlockMatrix): UniformMps {
  const { complex } = tensors[0].matrix;
  const given = tensors.map(({ matrix }) => matrix.columns.conjugate());
  const sites = tensors.map(({ fused }) => fused.site);
  const bonds = fittedBonds(given, sites).map((bond) => bond.conjugate());
  const path = tensors.map((tensor, site) => resized(tensor, bonds[(site + 1) % bonds.length], bonds[site])).reverse();
  const { isometries } = orthonormalized(path, diagonalMatrix(bonds[0], bonds[0], complex));
  const [first, cut] = [
    bonds[0].conjugate(),
    guess && times(diagonalMatrix(bonds[0].conjugate(), guess.rows, complex), guess),
  ];
  const start = cut ? times(cut, diagonalMatrix(cut.columns, first, complex)) : diagonalMatrix(first, first, complex);
  return canonicalFromIsometries(isometries.reverse(), start);
}

/** The state that the right isometries of another make, with diagonal centres and no Schmidt value below `least`. */
export function canonical(state: UniformMps, least = LEAST_SCHMIDT_VALUE): UniformMps {
  return canonicalFromIsometries(state.path("right").reverse(), state.center(0), least);
}

function canonicalFromIsometries(right: SiteTensor[], guess: BlockMatrix, least = LEAST_SCHMIDT_VALUE): UniformMps {
  const { length } = right;
  const turned = right.map((isometry) => turnedTo("left", isometry));
  const { gauges } = orthonormalized(turned, guess);
  // With C = U S V†, a site's wavefunction in the Schmidt bases is U† C B V = S V† B V.
  const decomposed = gauges.map((gauge) => {
    const basis = singularBasis([gauge], { bondDim: Infinity, discardedWeight: 0 }, rankOf(gauge));
    const { isometry, center } = otherHalf(gauge, basis, "left");
    const unit = diagonalMatrix(isometry.rows, isometry.rows, isometry.complex);
    return { center, near: mirrored(isometry), far: mirrored(adjointTimes(isometry, unit)) };
  });
  const tensors = turned.map((tensor, site) =>
    preceded(
      times(decomposed[site].center, decomposed[site].near),
      absorbing(tensor, decomposed[(site + 1) % length].far),
    ),
  );
  const centers = decomposed.map(({ center }) => center);
  const bonds = centers.map((center) =>
    leadingBond(center, schmidtValues(center).filter(({ value }) => value >= least).length),
  );
  const state = uniformWithin(tensors, centers, bonds);
  const isWhole = centers.every(({ rows }, bond) => rows.dimension === state.bond(bond).dimension);
  return isWhole ? state : canonical(state, least);
}
