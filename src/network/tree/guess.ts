import { combine, dot } from "../../kernel/index.js";
import { occupationOf } from "../../operators/orbital-site.js";
import { fillRandom } from "../../solvers/random.js";
import { addProduct, BlockMatrix, overColumns, product } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { PairSpace } from "../../tensor/pair-space.js";
import { Space } from "../../tensor/space.js";
import { leadingBasis } from "../../tensor/truncation.js";
import { type Expansion, type GuessSettings, MOST_EXTRA_TWICE_SPIN, randomStates } from "../guess.js";
import { type NodeTensors, TreeState } from "./state.js";
import type { Cut } from "../../tensor/topology.js";
import type { Tree } from "./tree.js";

/** The part of one determinant in a subtree: its 2Sz, and its amplitudes on the states of each sector that it reaches. */
interface Head {
  readonly projection: number;
  readonly amplitudes: ReadonlyMap<number, Float64Array>;
}

/** A subtree's basis, and the head of each determinant in it. */
interface Block {
  readonly space: Space;
  readonly heads: readonly Head[];
}

/**
 * Compresses an expansion from the leaves to the root, keeping the leading states of each subtree's density matrix.
 * Its orbitals stand in the order in which the whole tree lists them, where each subtree is one stretch.
 */
export function compressOnTree(tree: Tree, expansion: Expansion, settings: GuessSettings, innerDim: number): TreeState {
  const { topology, symmetry } = tree;
  const { count, occupations, coefficients } = expansion;
  const order = topology.edge(topology.root, 0).right;
  const texts = Array.from({ length: count }, (_, i) =>
    occupations.subarray(i * order.length, (i + 1) * order.length).join(""),
  );
  const tensors: NodeTensors[] = [];

  const basisOf = ({ space, heads }: Block, cut: Cut, bondDim: number): BlockMatrix => {
    const end = order.indexOf(cut.right[0]) + cut.right.length;
    const tails = texts.map((text) => text.slice(0, end - cut.right.length) + text.slice(end));
    const amplitudes = byTails({ space, heads }, tails, coefficients);
    const density = product(overColumns(amplitudes), overColumns(amplitudes));
    const noise = randomStates(tree.blockStates(cut, "right"), tree.blockStates(cut, "left"), space, {
      ...settings,
      bondDim,
    });
    addProduct(density, overColumns(noise), overColumns(noise));
    // Until the root projects them out, other total spins take up states too.
    const capacity = tree.capacity(cut, "right", coefficients.length);
    const widthOf = (sector: number): number => amplitudes.layout.widths[space.indexOf(sector)];
    return leadingBasis(
      density,
      { bondDim, discardedWeight: 0 },
      (sector) => capacity(sector) && Math.max(capacity(sector), widthOf(sector)),
    );
  };

  const enlarge = (node: number): Block & Pick<NodeTensors, "fork"> & { fused: FusedSpace } => {
    const vacuum = { projection: 0, amplitudes: new Map([[0, Float64Array.of(1)]]) };
    const branches = topology.children[node].map(compress);
    let behind = branches.at(0) ?? { space: tree.end("right"), heads: texts.map(() => vacuum) };
    let fork: NodeTensors["fork"];
    if (branches.length === 2) {
      const cut = topology.behind(node, 0);
      const pair = new PairSpace(branches[0].space, branches[1].space, (sector) =>
        tree.blockStates(cut, "right").has(sector),
      );
      const both = coupled(branches[0], branches[1], pair.space, (c, a, b) => pair.find(c, a, b)?.start);
      fork = { pair, matrix: basisOf(both, cut, innerDim) };
      behind = projected(both, fork.matrix);
    }
    const fused = new FusedSpace(behind.space, tree.siteOf(node));
    const { sectors } = fused.site;
    const headOf = (occupation: number): Head => {
      const projection = [0, 1, -1, 0][occupation];
      const state = sectors.findIndex(
        (sector) =>
          symmetry.projections(sector).includes(projection) && occupationOf(sector, projection) === occupation,
      );
      return { projection, amplitudes: new Map([[state, Float64Array.of(1)]]) };
    };
    const site = {
      space: new Space(
        symmetry,
        sectors,
        sectors.map(() => 1),
      ),
      heads: texts.map((text) => headOf(Number(text[order.indexOf(node)] ?? 0))),
    };
    return { ...coupled(behind, site, fused.space, (c, a, b) => fused.start[fused.findSegment(c, a, b)]), fork, fused };
  };

  const compress = (node: number): Block => {
    const { fork, fused, ...block } = enlarge(node);
    const matrix = basisOf(block, topology.edge(node, 0), settings.bondDim);
    tensors[node] = { seat: 0, fork, site: { side: "right", fused, matrix } };
    return projected(block, matrix);
  };

  const { fused, heads } = enlarge(topology.root);
  const row = fused.space.indexOf(tree.target);
  const roots = coefficients.map((list) => {
    const matrix = BlockMatrix.zeros(fused.space, tree.end("left").conjugate());
    const { data } = matrix;
    combine(fillRandom(data, settings.random), [], [], Math.sqrt(settings.randomWeight / data.length));
    heads.forEach(({ amplitudes }, i) =>
      amplitudes.get(row)?.forEach((value, state) => (data[state] += list[i] * value)),
    );
    combine(data, [], [], 1 / Math.sqrt(dot(data, data)));
    return { side: "right", fused, matrix } as const;
  });
  tensors[topology.root] = { seat: 0, fork: undefined, site: roots[0] };
  return new TreeState(tree, tensors, topology.root, roots);
}

/** `startOf` gives where the products of two sectors lie in a fused one. */
function coupled(
  first: Block,
  second: Block,
  space: Space,
  startOf: (fused: number, a: number, b: number) => number | undefined,
): Block {
  const { symmetry } = space;
  const heads = first.heads.map((a, determinant): Head => {
    const b = second.heads[determinant];
    const projection = a.projection + b.projection;
    const amplitudes = new Map<number, Float64Array>();
    for (const [i, outer] of a.amplitudes) {
      for (const [j, inner] of b.amplitudes) {
        const [left, right] = [first.space.sectors[i], second.space.sectors[j]];
        for (const sector of symmetry.fuse(left, right)) {
          const fused = space.indexOf(sector);
          if (fused < 0 || symmetry.multipletSize(sector) - 1 > Math.abs(projection) + MOST_EXTRA_TWICE_SPIN) continue;
          const factor = symmetry.clebschGordan(left, a.projection, right, b.projection, sector);
          const start = startOf(fused, i, j);
          if (factor === 0 || start === undefined) continue;
          const values = amplitudes.get(fused) ?? new Float64Array(space.dims[fused]);
          outer.forEach((x, u) => inner.forEach((y, v) => (values[start + u * inner.length + v] = factor * x * y)));
          amplitudes.set(fused, values);
        }
      }
    }
    return { projection, amplitudes };
  });
  return { space, heads };
}

function projected({ heads }: Block, basis: BlockMatrix): Block {
  const { widths, columnOf } = basis.layout;
  const project = ([row, values]: [number, Float64Array]): [number, Float64Array] => {
    const [block, width, image] = [basis.block(row), widths[row], new Float64Array(widths[row])];
    values.forEach((value, i) => {
      for (let j = 0; value !== 0 && j < width; j++) image[j] += value * block[i * width + j];
    });
    return [columnOf[row], image];
  };
  return {
    space: basis.columns,
    heads: heads.map(({ projection, amplitudes }) => ({
      projection,
      amplitudes: new Map([...amplitudes].filter(([row]) => widths[row] > 0).map(project)),
    })),
  };
}

/** The states as a matrix with a column for each root and each tail, which is the rest of a determinant. */
function byTails(
  { space, heads }: Block,
  tails: readonly string[],
  coefficients: readonly Float64Array[],
): BlockMatrix {
  const columns = Array.from(space.sectors, () => new Map<string, number>());
  heads.forEach(({ amplitudes }, i) => {
    for (const row of amplitudes.keys()) if (!columns[row].has(tails[i])) columns[row].set(tails[i], columns[row].size);
  });
  const widths = columns.map(({ size }) => size * coefficients.length);
  const matrix = BlockMatrix.zeros(space, new Space(space.symmetry, space.sectors, widths));
  heads.forEach(({ amplitudes }, i) => {
    for (const [row, values] of amplitudes) {
      const [block, column] = [matrix.block(row), (columns[row].get(tails[i]) ?? 0) * coefficients.length];
      coefficients.forEach((list, root) =>
        values.forEach((value, state) => (block[state * widths[row] + column + root] += list[i] * value)),
      );
    }
  });
  return matrix;
}
