/** The Schmidt weights and entanglement entropy across each bond of a chain or a tree. */
import { singularValues, symmetricEigen } from "../../kernel/index.js";
import { bondOf, Mps } from "../../states/mps.js";
import { opposite } from "../../states/site-tensor.js";
import type { AnyState } from "../../states/saving.js";
import { outward } from "../../states/tree/outward.js";
import type { TreeState } from "../../states/tree/state.js";
import { irrepOf, particlesOf, twiceSpinOf } from "../../symmetry/sector.js";
import { type BlockMatrix, overRows, product, starred } from "../../tensor/block-matrix.js";
import { spanningBasis } from "../../tensor/truncation.js";
import { entropyOf } from "./entropies.js";

/** An eigenvalue of the density matrix of the sites after a bond. A multiplet's members are counted together. */
export interface EntanglementLevel {
  readonly bond: number;
  readonly electrons: number;
  readonly twiceSpin: number;
  readonly irrep: number;
  readonly weight: number;
}

export interface EntanglementSpectrum {
  readonly levels: EntanglementLevel[];
  readonly entropies: Float64Array;
}

/**
 * Of a chain's K − 1 inner bonds, or of the edges above a tree's nodes, in their order and without the root. Under SU(2)
 * the state is the even mixture of all its members.
 */
export function entanglementSpectrum(state: AnyState): EntanglementSpectrum {
  const byBond: EntanglementSpectrum[] = [];
  for (const [bond, matrix] of state instanceof Mps ? acrossBonds(state) : acrossEdges(state))
    byBond[bond - 1] = spectrumOf(bond, matrix);
  return {
    levels: byBond.flatMap(({ levels }) => levels),
    entropies: Float64Array.from(byBond, ({ entropies }) => entropies[0]),
  };
}

/** The state as a matrix across a bond, and whether its rows have the left side's labels. */
type Across = readonly [matrix: BlockMatrix, fromLeft: boolean];

/** One pass, from the end that is nearer to the centre. */
function* acrossBonds(original: Mps): Generator<[number, Across]> {
  const [side, { length }] = [original.startingSide, original.chain];
  const state = original.rootCenteredAt(0, side === "left" ? 0 : length - 1);
  for (let crossed = 1; crossed < length; crossed++) {
    const local = state.open(side, 1);
    yield [bondOf(state.center, opposite(side)), [local.roots[0], side === "left"]];
    if (crossed < length - 1) state.advance(local, spanningBasis(local.roots[0]));
  }
}

function* acrossEdges(state: TreeState): Generator<[number, Across]> {
  for (const visit of outward(state)) {
    if (visit.kind === "edge")
      yield [visit.node + Number(visit.node < state.tree.topology.root), [visit.matrix, visit.siteLeg !== 0]];
  }
}

/** The squared singular values of each block. */
function weightsOf(matrix: BlockMatrix, present: readonly number[]): Float64Array[] {
  const { rows, widths, columnOf } = matrix.layout;
  if (!matrix.complex) {
    const blocks = present.map((row) => ({ rows: rows.dims[row], columns: widths[row], data: matrix.block(row) }));
    return singularValues(blocks).map(({ values }) => values.map((value) => value ** 2));
  }
  const density = product(starred(overRows(matrix)), overRows(matrix));
  const blocks = present.map((row) => ({ size: widths[row], data: density.wholeBlock(columnOf[row]) }));
  return symmetricEigen(blocks, true).map(({ values }) => values.map((value) => Math.max(0, value)));
}

function spectrumOf(bond: number, [matrix, fromLeft]: Across): EntanglementSpectrum {
  const { rows, widths } = matrix.layout;
  const present = [...widths.keys()].filter((row) => widths[row] > 0);
  const sectors = present.map((row) => (fromLeft ? rows.conjugate() : rows).sectors[row]);
  const entropies = new Float64Array(1);
  const levels = weightsOf(matrix, present).flatMap((weights, i) => {
    const [sector, members] = [sectors[i], rows.symmetry.multipletSize(sectors[i])];
    const labels = { bond, electrons: particlesOf(sector), twiceSpin: twiceSpinOf(sector), irrep: irrepOf(sector) };
    entropies[0] += members * entropyOf(weights.map((weight) => weight / members));
    return Array.from(weights, (weight) => ({ ...labels, weight }));
  });
  return { levels: levels.sort((a, b) => b.weight - a.weight), entropies };
}
