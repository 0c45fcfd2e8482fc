import { dot, timed } from "../../kernel/index.js";
import { carriedOn } from "../../states/mps.js";
import { opposite } from "../../states/site-tensor.js";
import type { TreeState } from "../../states/tree/state.js";
import { sideAt } from "../../tensor/topology.js";
import type { Random } from "../../solvers/random.js";
import {
  addProduct,
  BlockMatrix,
  conjugated,
  identityOn,
  overColumns,
  overRows,
  product,
} from "../../tensor/block-matrix.js";
import { PairSpace } from "../../tensor/pair-space.js";
import { type ForkTensor, type Grouped, legsOpenAt, regrouped } from "../../tensor/regroup.js";
import { Space } from "../../tensor/space.js";
import { leadingBasis, spanningBasis, type Truncation } from "../../tensor/truncation.js";
import type { EffectiveOperator } from "../../environments/effective-operator.js";
import type { Step } from "../sweep.js";
import type { TreeEnvironments } from "../../environments/tree/environments.js";

/** An inner bond could use four times the states of its edge, but the second half of those carries little weight. */
export const INNER_RATIO = 2;

export interface RecouplingSettings {
  readonly bondDim: number;
  /** Noise reaches only the edges. In its place, the inner bond is offered one more state of each sector. */
  readonly noisy: boolean;
  /** Each root's share in the density matrices. */
  readonly weights: readonly number[];
  readonly random: Random;
}

/**
 * Moves the site of the centre, which is a fork, to a leg. On the way `solve` overwrites the fork's own tensor: the windows
 * see its two other blocks only through the inner bond, and alone they would stall in its span.
 */
export async function recouple<Solution>(
  state: TreeState,
  fork: ForkTensor,
  siteLeg: number,
  environments: TreeEnvironments,
  settings: RecouplingSettings,
  solve: (operator: EffectiveOperator, vectors: Float64Array[]) => Solution,
): Promise<Step<Solution>> {
  const { tree, center: node } = state;
  const { bondDim, weights } = settings;
  const site = { node, siteLeg };
  const [cut, side] = environments.behind(site);
  const whole = timed("move", () => regrouped(state.merged(fork), legsOpenAt(siteLeg)));
  const { far } = whole;
  // While the edge has room to spare it may be exact, and then the inner bond must be too.
  const limit =
    far.block.dimension < bondDim
      ? Math.max(INNER_RATIO * bondDim, weights.length * far.space.dimension)
      : INNER_RATIO * bondDim;
  const usable = tree.blockStates(cut, side);
  const pair = new PairSpace(whole.pair.outer, whole.pair.inner, (sector) => usable.has(sector));
  const blocks = [0, 1, 2].map((leg) => environments.beyond(node, leg));
  const finish = (matrix: BlockMatrix, moved: ReturnType<typeof carriedOn>, solution?: Solution): Step<Solution> => {
    state.recouple(siteLeg, { pair, matrix }, moved.roots);
    environments.join(site, siteLeg, { pair, matrix });
    const discardedWeight = moved.lost.reduce((sum, lost, i) => sum + weights[i] * lost, 0);
    return { solution, lostWeights: moved.lost, discardedWeight };
  };
  const before = environments.behind({ node, siteLeg: state.siteLeg });

  if (pair.space.dimension <= limit) {
    const unit = identityOn(pair.space);
    const isKnown = siteLeg === state.siteLeg && fork.matrix.columns.dimension === pair.space.dimension;
    if (isKnown) return { solution: undefined, lostWeights: weights.map(() => 0), discardedWeight: 0 };
    environments.drop(before);
    await environments.bring(node, blocks.toSpliced(siteLeg, 1), [environments.sized([cut, side], pair.space)], {
      fork: unit.data.length,
      window: 0,
      roots: 0,
    });
    const next = { side: sideAt(siteLeg), fused: far, matrix: unit };
    return finish(
      unit,
      timed("move", () => carriedOn(whole.matrices, unit, next, 2)),
    );
  }

  environments.drop(before);
  const truncation = { bondDim: limit, discardedWeight: 0, extra: settings.noisy ? 1 : 0 };
  const isometry = {
    side: sideAt(siteLeg),
    fused: far,
    matrix: timed("move", () => farBasis(whole, weights, truncation)),
  };
  const inner = isometry.matrix.columns.conjugate();
  const tensors = whole.matrices.map((matrix) => product(overColumns(matrix), conjugated(overRows(isometry.matrix))));
  const cutOff = tensors.map(({ data }, i) =>
    Math.max(0, dot(whole.matrices[i].data, whole.matrices[i].data) - dot(data, data)),
  );
  const made = [environments.sized([cut, opposite(side)], inner.conjugate()), environments.sized([cut, side], inner)];
  await environments.bring(node, blocks, made, { fork: tensors[0].data.length, window: 0, roots: tensors.length });
  environments.grow(site, isometry);
  const operator = environments.forkOperator(site, { pair: whole.pair, matrix: tensors[0] });
  let solution: Solution;
  try {
    solution = timed("davidson", () =>
      solve(
        operator,
        tensors.map(({ data }) => data),
      ),
    );
  } finally {
    operator.release();
  }
  environments.drop([cut, opposite(side)]);

  const spare = node < tree.sites.length ? undefined : settings.random;
  const basis = timed("move", () => pairBasis(pair, tensors, weights, limit, spare));
  const { roots, lost } = timed("move", () => carriedOn(tensors, basis, isometry, 1));
  return finish(basis, { roots, lost: lost.map((weight, i) => weight + cutOff[i]) }, solution);
}

/** The leading states of the open leg with the site. */
function farBasis({ pair, far, matrices }: Grouped, weights: readonly number[], truncation: Truncation): BlockMatrix {
  const density = BlockMatrix.zeros(far.space, far.space);
  matrices.forEach((matrix, i) =>
    addProduct(density, conjugated(overRows(matrix)), conjugated(overRows(matrix)), weights[i]),
  );
  const partners = pair.space.conjugate();
  const capacity = (sector: number): number => matrices.length * (partners.dims[partners.indexOf(sector)] ?? 0);
  return leadingBasis(density, truncation, capacity);
}

/**
 * A basis for the rows of all roots, by QR, since their density matrix would have M⁴ elements. A fork with no site
 * offers its edge no new states by itself, so it gets `spare` ones, drawn from the leading states of its two blocks.
 */
function pairBasis(
  pair: PairSpace,
  tensors: readonly BlockMatrix[],
  weights: readonly number[],
  bondDim: number,
  spare: Random | undefined,
): BlockMatrix {
  const { space } = pair;
  const [{ layout }] = tensors;
  const rowOf = Array.from(space.sectors, (sector) => layout.rows.indexOf(sector));
  const own = rowOf.map((row) => layout.widths[row] ?? 0);
  const widths = own.map((width) => tensors.length * width + (spare ? Math.max(1, width) : 0));
  const kept = [...widths.keys()].filter((row) => widths[row] > 0);
  const stacked = BlockMatrix.zeros(
    space,
    new Space(
      space.symmetry,
      kept.map((row) => space.sectors[row]),
      kept.map((row) => widths[row]),
    ),
  );
  for (const row of kept) {
    const [block, width] = [stacked.block(row), widths[row]];
    for (const [root, tensor] of own[row] > 0 ? tensors.entries() : []) {
      const source = tensor.block(rowOf[row]);
      for (let i = 0; i < space.dims[row]; i++)
        block.set(source.subarray(i * own[row], (i + 1) * own[row]), i * width + root * own[row]);
    }
    for (const { outer, inner, start } of spare ? pair.segments[row] : []) {
      const length = pair.inner.dims[inner];
      for (let i = 0; i < pair.outer.dims[outer] * length; i++) {
        const size = 1 / ((1 + Math.floor(i / length)) * (1 + (i % length))) ** 2;
        for (let j = tensors.length * own[row]; j < width; j++)
          block[(start + i) * width + j] = size * (spare?.() ?? 0);
      }
    }
  }
  const span = spanningBasis(stacked);
  if (span.columns.dimension <= bondDim) return span;
  const density = BlockMatrix.zeros(span.columns, span.columns);
  tensors.forEach((tensor, i) => {
    const rest = product(overRows(span), overRows(tensor));
    addProduct(density, overColumns(rest), overColumns(rest), weights[i]);
  });
  return product(overColumns(span), overRows(leadingBasis(density, { bondDim, discardedWeight: 0 }, () => 2 ** 30)));
}
