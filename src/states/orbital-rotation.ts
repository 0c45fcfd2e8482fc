/**
 * Writes a chain's state in other orbitals. An orthogonal matrix is a product of Givens rotations of neighbours, and each
 * is a gate on two sites (Kivlichan et al., Phys. Rev. Lett. 120, 110501). Orbitals of two irreps are only exchanged.
 */
import { combine } from "../kernel/index.js";
import { adjoint, creators, type Multiplet } from "../operators/fermion-polynomial.js";
import type { Gate } from "../operators/lattice/gates.js";
import { orbitalOperator } from "../operators/orbital-site.js";
import { irrepOf, particlesOf, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import type { Truncation } from "../tensor/truncation.js";
import { applyGate } from "./gate.js";
import { Mps } from "./mps.js";
import type { LocalState } from "./network-state.js";
import { exchanged, sweepWith } from "./reorder.js";
import type { SavedState } from "./saved-state.js";
import { restoreState, saveState } from "./saving.js";
import type { SiteTensor } from "./site-tensor.js";

/** A smaller rotation is left out, since it changes less weight than rounding does. */
const LEAST_ANGLE = 1e-8;

/**
 * `coefficients[p, k]` is that of the state's orbital p in the new orbital k, which must have the same irrep unless it is 0.
 * The new orbitals come in `order`, and `lost` adds up the weights that truncation has taken on the way.
 */
export function* inOrbitals(
  saved: SavedState,
  coefficients: DenseMatrix,
  order: readonly number[],
  truncation: Truncation,
): Generator<void, { state: SavedState; lost: number }> {
  // The overlaps of the orbital at each site with those that are to be at each site. The sweeps make it diagonal.
  const overlaps = saved.order.map((p) => order.map((k) => coefficients.at(p, k)));
  let [state, lost] = [restoreState(saved).rootCenteredAt(0, 0), 0];
  // A sweep to the right gathers the last orbital that is not yet in place, and a sweep to the left the first.
  for (let [low, high] = [0, order.length - 1]; low < high;) {
    const [goesRight, start, end] = [state.center === 0, low, high];
    const column = goesRight ? high-- : low++;
    if (overlaps.every((row, site) => site === column || Math.abs(row[column]) <= LEAST_ANGLE)) continue;
    const swept = sweepWith(state, truncation, (local, first) => {
      const [from, to] = goesRight ? [first, first + 1] : [first + 1, first];
      if (first < start || first >= end || Math.abs(overlaps[from][column]) <= LEAST_ANGLE) return local;
      const [left, right] = [overlaps[first], overlaps[first + 1]];
      if (overlaps[to][column] === 0) {
        overlaps.splice(first, 2, right, left);
        return exchanged(local);
      }
      const angle = Math.atan(((goesRight ? -1 : 1) * overlaps[from][column]) / overlaps[to][column]);
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      overlaps[first] = left.map((value, k) => cos * value + sin * right[k]);
      overlaps[first + 1] = right.map((value, k) => cos * value - sin * left[k]);
      overlaps[from][column] = 0;
      return rotated(local, angle);
    });
    [state, lost] = [swept.state, lost + swept.lost];
    yield;
  }
  const signed = (tensor: SiteTensor, site: number): SiteTensor =>
    overlaps[site][site] < 0 ? negated(tensor) : tensor;
  const tensors = order.map((_, site) =>
    site === state.center ? state.tensor(site) : signed(state.tensor(site), site),
  );
  const result = new Mps(state.chain, tensors, state.center, [signed(state.roots[0], state.center)]);
  return { state: { ...saveState(result, order), symmetry: saved.symmetry }, lost };
}

/** The same state, with each active orbital p called `numbers[p]`. */
export function renumbered(state: SavedState, numbers: readonly number[]): SavedState {
  const { rotation, order } = state;
  const [size, before] = [order.length, numbers.map((_, p) => numbers.indexOf(p))];
  const moved = rotation && DenseMatrix.from(size, size, (p, k) => rotation[before[p] * size + before[k]]).data;
  return { ...state, order: order.map((p) => numbers[p]), ...(moved && { rotation: moved }) };
}

/** exp(θκ) with κ = E_12 − E_21. Its eigenvalues are 0, ±i and ±2i, so the exponential is a polynomial of degree 4. */
function rotated(local: LocalState, angle: number): LocalState {
  const [{ data }] = local.roots;
  const { space, site } = local.superblock.rows;
  const generator = hopping(space.symmetry, irrepOf(site.sectors[1]));
  const [sines, cosines] = [Math.sin, (x: number) => 1 - Math.cos(x)].map((wave) => [wave(angle), wave(2 * angle)]);
  const [third, fourth] = [(2 * sines[0] - sines[1]) / 6, (4 * cosines[0] - cosines[1]) / 12];
  const original = data.slice();
  // Horner's rule.
  combine(data, [], [], fourth);
  for (const factor of [third, cosines[0] + fourth, sines[0] + third, 1]) {
    applyGate(generator, local);
    combine(data, [original], [factor], 1);
  }
  return local;
}

/** κ = Σ_σ (a†_1 a_2 + a_1 a†_2), between two orbitals of this irrep. */
function hopping(symmetry: Symmetry, irrep: number): Gate {
  const productOf = (first: Multiplet, second: Multiplet): Gate[number] => {
    const [q] = symmetry.projections(first.charge);
    const [[a], [b]] = [first.components[0].values(), second.components[second.components.length - 1].values()];
    const weight = a * b * symmetry.clebschGordan(first.charge, q, second.charge, -q, VACUUM);
    const { charge, elements } = orbitalOperator(symmetry, first, irrep);
    return [{ charge, elements: elements.map((each) => each / weight) }, orbitalOperator(symmetry, second, irrep)];
  };
  return creators(symmetry).flatMap((each) => [
    productOf(each, adjoint(symmetry, each)),
    productOf(adjoint(symmetry, each), each),
  ]);
}

/** The tensor for the opposite sign of its orbital. */
function negated(tensor: SiteTensor): SiteTensor {
  const { fused } = tensor;
  const matrix = tensor.matrix.withData(tensor.matrix.data.slice());
  matrix.layout.widths.forEach((width, sector) => {
    const block = matrix.block(sector);
    for (let segment = fused.firstSegment[sector]; segment < fused.firstSegment[sector + 1]; segment++) {
      if (particlesOf(fused.site.sectors[fused.siteIndex[segment]]) !== 1) continue;
      const [start, rows] = [fused.start[segment], fused.block.dims[fused.blockIndex[segment]]];
      for (let at = start * width; at < (start + rows) * width; at++) block[at] = -block[at];
    }
  });
  return { ...tensor, matrix };
}
