import { type BlockMatrix, conjugated, overColumns, overRows, product } from "../../tensor/block-matrix.js";
import { type ForkTensor, legsOpenAt, turnedFork } from "../../tensor/regroup.js";
import { spanningBasis } from "../../tensor/truncation.js";
import { opposite, type SiteTensor, turnedTo } from "../site-tensor.js";
import type { TreeState } from "./state.js";
import { type Cut, type Side, sideAt } from "../../tensor/topology.js";

/** What the centre meets on its way to all the leaves. Sites keep their seats, and nothing is truncated. */
export type Visit = { readonly node: number; readonly seat: number } & (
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
    const { seat, site } = state.node(node);
    yield { kind: "edge", node: leg === 0 ? from : node, seat, matrix };
    yield* enter(node, { ...site, matrix: product(overColumns(site.matrix), overRows(matrix)) });
    yield { kind: "return", node, seat, cut: topology.edge(from, leg), side: sideAt(seat) };
  }

  function* leave(node: number, seat: number, center: SiteTensor): Generator<Visit, BlockMatrix> {
    const basis = spanningBasis(center.matrix);
    yield { kind: "past site", node, seat, isometry: { ...center, matrix: basis } };
    return rest(center.matrix, basis);
  }

  function* enter(node: number, center: SiteTensor): Generator<Visit> {
    const { seat, fork } = state.node(node);
    yield { kind: "site", node, seat, center };
    if (fork === undefined && topology.neighbor(node, 1 - seat) < 0) return;
    const matrix = yield* leave(node, seat, turnedTo(sideAt(seat), center));
    if (fork === undefined) return yield* cross(node, 1 - seat, matrix);
    const whole = product(overColumns(fork.matrix), overRows(matrix));
    const facing = { pair: fork.pair, matrix: whole };
    for (const open of [0, 1, 2]) {
      const { pair, matrix: tensor } = turnedFork(facing, legsOpenAt(seat), legsOpenAt(open));
      yield { kind: "fork", node, seat, open, center: { pair, matrix: tensor } };
      if (open === seat) continue;
      const basis = spanningBasis(tensor);
      yield { kind: "past fork", node, seat, open, isometry: { pair, matrix: basis } };
      yield* cross(node, open, rest(tensor, basis));
    }
    yield { kind: "return", node, seat, cut: topology.behind(node, seat), side: sideAt(seat) };
  }

  const { center, seat } = state;
  yield* enter(center, state.roots[0]);
  if (topology.neighbor(center, seat) < 0) return;
  yield* cross(center, seat, yield* leave(center, seat, turnedTo(opposite(sideAt(seat)), state.roots[0])));
}
