/** The update at a fork of a tree (Nakatani and Chan, J. Chem. Phys. 138, 134113), which a sweep makes between two windows. */
import type { EffectiveOperator } from "../../environments/effective-operator.js";
import type { DirectedBond, Environments } from "../../environments/environments.js";
import { dot, timed } from "../../kernel/index.js";
import type { Random } from "../../solvers/random.js";
import { carriedOn, type Fork, leadingStates, type NetworkState } from "../../states/network-state.js";
import { windowAlong } from "../../states/network.js";
import { type SiteTensor, turnedTo } from "../../states/site-tensor.js";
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
import { type Grouped, legsOpenAt, regrouped } from "../../tensor/fork-tensor.js";
import { Space } from "../../tensor/space.js";
import { sideAt } from "../../tensor/topology.js";
import { leadingBasis, spanningBasis } from "../../tensor/truncation.js";
import type { Update } from "../sweep.js";

/** An inner bond could use four times the states of its edge, but the second half of those carries little weight. */
export const INNER_RATIO = 2;

export interface ForkUpdateSettings {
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
export async function updateFork<Solution>(
  state: NetworkState,
  leg: number,
  environments: Environments,
  { bondDim, noisy, weights, random }: ForkUpdateSettings,
  solve: (operator: EffectiveOperator, vectors: Float64Array[]) => Solution,
): Promise<Update<Solution>> {
  const { network, center: node } = state;
  const fork = state.fork(node);
  if (fork === undefined) throw new Error("The centre is not a fork.");
  const site = windowAlong(node, leg);
  const innerBond = network.behind(node, leg);
  const whole = timed("move", () => regrouped(merged(fork, state.roots), legsOpenAt(leg)));
  const { far } = whole;
  // While the edge has room to spare it may be exact, and then the inner bond must be too.
  const limit = Math.max(
    INNER_RATIO * bondDim,
    far.block.dimension < bondDim ? weights.length * far.space.dimension : 0,
  );
  const usable = network.blockStates(innerBond, site.side);
  const pair = new PairSpace(whole.pair.outer, whole.pair.inner, (sector) => usable.has(sector));
  const isExact = pair.space.dimension <= limit;
  if (isExact && leg === fork.leg && fork.matrix.columns.dimension === pair.space.dimension)
    return { solution: undefined, lostWeights: weights.map(() => 0) };

  const edges = [0, 1, 2].map((each): DirectedBond => [network.edge(node, each), sideAt(each)]);
  const finish = (matrix: BlockMatrix, roots: readonly SiteTensor[]): void => {
    state.turn({ pair, matrix, leg }, roots);
    environments.join(site, leg, { pair, matrix });
  };
  environments.dropBehind(windowAlong(node, fork.leg));

  // An inner bond that keeps all states of the two blocks leaves nothing to solve.
  if (isExact) {
    const unit = identityOn(pair.space);
    await environments.arrangeFork(site, edges.toSpliced(leg, 1), { fork: unit.data.length }, [pair.space]);
    const next = { side: sideAt(leg), fused: far, matrix: unit };
    const { roots, lost } = timed("move", () => carriedOn(whole.matrices, unit, next, 2));
    finish(unit, roots);
    return { solution: undefined, lostWeights: lost };
  }

  // The site goes into the block on its leg, so that the centre is the fork's own tensor.
  const truncation = { bondDim: limit, discardedWeight: 0, extra: noisy ? 1 : 0 };
  const byColumns = whole.matrices.map((matrix) => conjugated(overRows(matrix)));
  const farBasis = timed("move", () => leadingStates(byColumns, truncation, weights));
  const isometry = { side: sideAt(leg), fused: far, matrix: farBasis };
  const tensors = whole.matrices.map((matrix) => product(overColumns(matrix), conjugated(overRows(farBasis))));
  const vectors = tensors.map(({ data }) => data);
  const cutOff = whole.matrices.map(({ data }, i) => Math.max(0, dot(data, data) - dot(vectors[i], vectors[i])));
  const sizes = { fork: vectors[0].length, roots: vectors.length };
  await environments.arrangeFork(site, edges, sizes, [farBasis.columns.conjugate(), farBasis.columns]);
  environments.grow(site, isometry);
  const operator = environments.forkOperator(site, { pair: whole.pair, matrix: tensors[0] });
  let solution: Solution;
  try {
    solution = timed("davidson", () => solve(operator, vectors));
  } finally {
    operator.release();
  }
  environments.drop([innerBond, isometry.side]);

  const spare = node < network.sites.length ? undefined : random;
  const basis = timed("move", () => pairBasis(pair, tensors, weights, limit, spare));
  const { roots, lost } = timed("move", () => carriedOn(tensors, basis, isometry, 1));
  finish(basis, roots);
  return { solution, lostWeights: lost.map((weight, i) => weight + cutOff[i]) };
}

/** The whole tensor of a centre that is a fork, for each root. */
function merged({ pair, matrix, leg }: Fork, roots: readonly SiteTensor[]): Grouped {
  const sites = roots.map((root) => turnedTo(sideAt(leg), root));
  const matrices = sites.map((site) => product(overColumns(matrix), conjugated(overColumns(site.matrix))));
  return { legs: legsOpenAt(leg), pair, far: sites[0].fused, matrices };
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
  const [sectors, dims] = [space.sectors, widths].map((list) => kept.map((row) => list[row]));
  const stacked = BlockMatrix.zeros(space, new Space(space.symmetry, sectors, dims));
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
