/** Schmidt decompositions of the wavefunctions of an infinite state. */
import { normalize } from "../../solvers/exponential.js";
import type { Sector } from "../../symmetry/sector.js";
import type { BlockMatrix } from "../../tensor/block-matrix.js";
import { adjointTimes } from "../../tensor/block-functions.js";
import { diagonalAt, diagonalMatrix, dimOf, mirrored, positiveQr, spaceWith } from "../../tensor/bond-matrices.js";
import type { Space } from "../../tensor/space.js";
import type { Side } from "../../tensor/topology.js";
import type { Capacity } from "../../tensor/truncation.js";
import { seenFrom } from "./uniform.js";

/** A matrix has no more Schmidt states in a sector than it has columns there. */
export function rankOf({ columns }: BlockMatrix): Capacity {
  return (sector) => dimOf(columns, sector);
}

/**
 * Completes the decomposition of a wavefunction whose rows are on `side`, given its leading left singular vectors. It
 * gives the isometry of the other side, and the Schmidt values as a diagonal matrix of length 1 in the labels of the left.
 */
export function otherHalf(wavefunction: BlockMatrix, basis: BlockMatrix, side: Side) {
  const { q, r } = positiveQr(mirrored(adjointTimes(basis, wavefunction)));
  const bond = spaceWith(seenFrom(side, basis.columns));
  const labelled = (sector: Sector): Sector => (side === "left" ? bond.symmetry.conjugate(sector) : sector);
  const center = diagonalMatrix(bond, bond, q.complex, (sector, i) => diagonalAt(r, labelled(sector), i));
  return { isometry: q, center, kept: normalize(center.data) ** 2 };
}

/** The Schmidt values of a diagonal centre, from the largest down. */
export function schmidtValues(center: BlockMatrix): { sector: Sector; value: number }[] {
  const { sectors, dims } = center.rows;
  return Array.from(sectors)
    .flatMap((sector, row) =>
      Array.from({ length: dims[row] }, (_, i) => ({ sector, value: diagonalAt(center, sector, i) })),
    )
    .sort((a, b) => b.value - a.value);
}

/** The bond of so many of the leading Schmidt states. */
export function leadingBond(center: BlockMatrix, count: number): Space {
  const kept = schmidtValues(center).slice(0, count);
  return spaceWith(center.rows, (sector) => kept.filter((each) => each.sector === sector).length);
}

/** A diagonal centre on a smaller bond, with length 1 again. */
export function truncatedTo(bond: Space, center: BlockMatrix): BlockMatrix {
  const truncated = diagonalMatrix(bond, bond, center.complex, (sector, i) => diagonalAt(center, sector, i));
  normalize(truncated.data);
  return truncated;
}
