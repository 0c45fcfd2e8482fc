/**
 * The Yang–Baxter move pulls the surface through one site. The site and the surface's tensors on its left bonds are
 * contracted, and split into a site that points to the right and the tensors on its right bonds. Both splits truncate.
 */
import type { ColumnSite } from "../../operators/lattice/columns.js";
import { contract, permuted } from "../../tensor/dense-contraction.js";
import { eigensystem, leadingColumns, polarFactor } from "../../tensor/dense-factors.js";
import { type DenseTensor, withTemporaries } from "../../tensor/dense-tensor.js";
import { disentangler } from "./disentangler.js";
import type { IsometricState } from "./state.js";

export interface MoveSettings {
  /** The most states on each of two bonds that leave a site on one side, and on a bond that has that side to itself. */
  readonly bondDim: number;
  readonly singleBondDim: number;
  readonly surfaceBondDim: number;
  /** Of the disentangler's trust regions. */
  readonly iterations: number;
}

export interface MoveOutcome {
  /** The share of the squared norm that was truncated. */
  readonly lostWeight: number;
  /** The norm before that, which is 1 unless an operator was applied to the site. */
  readonly norm: number;
}

/** Takes the surface through the next column from the bottom up, and pauses after each site. The state is valid again at the end. */
export function* moveSurface(state: IsometricState, settings: MoveSettings): Generator<MoveOutcome, void> {
  for (const site of state.lattice.columns[state.gap + 1].toReversed()) {
    state.moveCenter(site.left[site.left.length - 1]);
    yield withTemporaries(() => moveThrough(state, site, settings));
  }
  state.gap++;
}

/**
 * The dimensions of a site's new bonds, which are these of the `count` in their gap. They hold as many states as the site has
 * room for, and are then as equal as can be. The larger lies nearer to the middle, where there is more to be entangled with.
 */
export function bondsFor(
  states: number,
  bonds: readonly number[],
  count: number,
  settings: MoveSettings,
): [upper: number, lower: number] {
  if (bonds.length === 1) return [Math.min(states, settings.singleBondDim), 1];
  let best: [number, number] = [1, 1];
  for (let smaller = 1; smaller <= settings.bondDim && smaller ** 2 <= states; smaller++) {
    const larger = Math.min(settings.bondDim, Math.floor(states / smaller));
    if (larger * smaller >= best[0] * best[1]) best = [larger, smaller];
  }
  return bonds[0] + bonds[1] < count - 1 ? [best[1], best[0]] : best;
}

function moveThrough(state: IsometricState, { site, left, right }: ColumnSite, settings: MoveSettings): MoveOutcome {
  const [tensor, [first, second]] = [state.sites[site], left.map((bond) => state.surface[bond])];
  const [up, l, m, x] = first.shape;
  const pair =
    left.length > 1
      ? contract("ulmx,xknd->lkmnud", first, second)
      : permuted("ulkmnd->lkmnud", first.reshaped(up, l, 1, m, 1, x));
  const [[, k, , , , down], [r, q, size]] = [pair.shape, tensor.shape];
  const whole = contract("rqsmn,lkmnud->lksrqud", tensor, pair).reshaped(l * k * size, -1);
  const total = whole.squaredNorm;

  const [a, b] = bondsFor(l * k * size, right, state.lattice.gaps[state.gap + 1].length, settings);
  const { values, vectors } = eigensystem(contract("xy,zy*->xz", whole, whole), a * b);
  const theta = contract("xc*,xy->cy", vectors.scaled(total ** -0.5), whole).reshaped(a, b, r, q, up, down);
  let [isometry, made] = [vectors, [] as DenseTensor[]];
  if (right.length === 1) made = [permuted("arud->uard", theta.reshaped(a, r, up, down))];
  else {
    const sides = permuted("abrqud->aburqd", theta).reshaped(a, b, up * r, q * down);
    const earlier = state.earlier[site];
    const fits = earlier?.shape.join() === [l, k, size, a, b].join();
    // The site's isometry of the sweep before is nearly right, and keeping to it keeps the gauge that the next column's had.
    const guess = fits ? polarFactor(contract("xa*,xc->ac", earlier.reshaped(-1, a * b), vectors)) : undefined;
    const weights = values.map((value) => value / total);
    const unitary =
      Math.min(a, b) > 1
        ? withTemporaries(() => disentangler(sides, weights, settings.iterations, guess).kept())
        : guess;
    if (unitary) isometry = contract("xc,ac*->xa", vectors, unitary);
    const rotated = unitary ? contract("ac,cy->ay", unitary, sides.reshaped(a * b, -1)) : sides;
    const matrix = permuted("abij->bjai", rotated.reshaped(...sides.shape)).reshaped(b * q * down, -1);
    const { basis } = leadingColumns(matrix, Math.min(settings.surfaceBondDim, ...matrix.shape));
    const center = contract("xy*,xz->yz", basis, matrix).reshaped(-1, a, up, r);
    made = [permuted("yaur->uary", center), permuted("xy->yx", basis).reshaped(-1, b, q, down)];
  }
  const kept = made[0].squaredNorm;
  made[0] = made[0].scaled(kept ** -0.5);
  state.earlier[site] = tensor;
  state.sites[site] = isometry.reshaped(l, k, size, a, b).kept();
  state.surface.splice(left[0], left.length, ...made.map((each) => each.kept()));
  state.center = left[0];
  return { lostWeight: Math.max(0, 1 - kept), norm: Math.sqrt(total) };
}
