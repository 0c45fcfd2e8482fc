/** Takes the centre of a tree out to every leaf without truncation, for measurements. */
import { type BlockMatrix, conjugated, overColumns, overRows, product } from "../../tensor/block-matrix.js";
import { type ForkTensor, legsOpenAt, turnedFork } from "../../tensor/fork-tensor.js";
import { type Cut, type Side, sideAt } from "../../tensor/topology.js";
import { spanningBasis } from "../../tensor/truncation.js";
import { opposite, type SiteTensor, turnedTo } from "../site-tensor.js";
import type { TreeState } from "./state.js";

/** What the centre meets on its way to all the leaves. Sites stay on their legs, and nothing is truncated. */
export type Visit = { readonly node: number; readonly siteLeg: number } & (
  | { readonly kind: "site"; readonly center: SiteTensor }
  | { readonly kind: "fork"; readonly open: number; readonly center: ForkTensor }
  | { readonly kind: "past site"; readonly isometry: SiteTensor }
  | { readonly kind: "past fork"; readonly open: number; readonly isometry: ForkTensor }
  /** On the edge above `node`, with the state as a matrix across it. */
  | { readonly kind: "edge"; readonly matrix: BlockMatrix }
  /** The block that was last left behind at this bond is needed no more. */
  | { readonly kind: "return"; readonly cut: Cut; readonly side: Side }
);

/** For the first root. The isometries that point to the state's centre stay valid throughout. */
export function* outward(state: TreeState): Generator<Visit> {
  const { topology } = state.tree;
  const rest = (matrix: BlockMatrix, basis: BlockMatrix): BlockMatrix =>
    product(conjugated(overRows(matrix)), conjugated(overRows(basis)));

  /** Crosses an edge, given the state as a matrix from the block beyond it to the block behind. */
  function* cross(from: number, leg: number, matrix: BlockMatrix): Generator<Visit> {
    const node = topology.neighbor(from, leg);
    const { siteLeg, site } = state.node(node);
    yield { kind: "edge", node: leg === 0 ? from : node, siteLeg, matrix };
    yield* enter(node, { ...site, matrix: product(overColumns(site.matrix), overRows(matrix)) });
    yield { kind: "return", node, siteLeg, cut: topology.edge(from, leg), side: sideAt(siteLeg) };
  }

  function* leave(node: number, siteLeg: number, center: SiteTensor): Generator<Visit, BlockMatrix> {
    const basis = spanningBasis(center.matrix);
    yield { kind: "past site", node, siteLeg, isometry: { ...center, matrix: basis } };
    return rest(center.matrix, basis);
  }

  function* enter(node: number, center: SiteTensor): Generator<Visit> {
    const { siteLeg, fork } = state.node(node);
    yield { kind: "site", node, siteLeg, center };
    if (fork === undefined && topology.neighbor(node, 1 - siteLeg) < 0) return;
    const matrix = yield* leave(node, siteLeg, turnedTo(sideAt(siteLeg), center));
    if (fork === undefined) return yield* cross(node, 1 - siteLeg, matrix);
    const whole = product(overColumns(fork.matrix), overRows(matrix));
    const facing = { pair: fork.pair, matrix: whole };
    for (const open of [0, 1, 2]) {
      const { pair, matrix: tensor } = turnedFork(facing, legsOpenAt(siteLeg), legsOpenAt(open));
      yield { kind: "fork", node, siteLeg, open, center: { pair, matrix: tensor } };
      if (open === siteLeg) continue;
      const basis = spanningBasis(tensor);
      yield { kind: "past fork", node, siteLeg, open, isometry: { pair, matrix: basis } };
      yield* cross(node, open, rest(tensor, basis));
    }
    yield { kind: "return", node, siteLeg, cut: topology.behind(node, siteLeg), side: sideAt(siteLeg) };
  }

  const [center, siteLeg] = [state.center, state.siteLeg()];
  yield* enter(center, state.roots[0]);
  if (topology.neighbor(center, siteLeg) < 0) return;
  yield* cross(center, siteLeg, yield* leave(center, siteLeg, turnedTo(opposite(sideAt(siteLeg)), state.roots[0])));
}
