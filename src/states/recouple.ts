/** Converts between U(1) and SU(2) states exactly, by Clebsch–Gordan coefficients at every site. */
import { combine, dot } from "../kernel/index.js";
import { irrepOf, particlesOf, type Sector, twiceSpinOf } from "../symmetry/sector.js";
import { su2 } from "../symmetry/su2.js";
import { BlockMatrix, overRows, product } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { builder, left, output, right, runOnce } from "../tensor/planning.js";
import { Space } from "../tensor/space.js";
import { spanningBasis } from "../tensor/truncation.js";
import type { Chain } from "./chain.js";
import { Mps } from "./mps.js";
import type { SavedState } from "./saved-state.js";
import { orbitalChain, restoreState, saveState } from "./saving.js";
import { type SiteTensor, turnedTo } from "./site-tensor.js";

/** The weight that a bond may drop, which is the rounding error of a density matrix. */
const NEGLIGIBLE_WEIGHT = 1e-14;

/** The state that a saved one stands for: a projected one is P_S|ψ⟩, normalised, under SU(2). */
export function physicalState(saved: SavedState, bondDim = Infinity): SavedState {
  if (saved.symmetry !== "projected") return saved;
  const { state } = recoupled(restoreState(saved), orbitalChain({ ...saved, symmetry: "su2" }));
  return saveState(compressed(state, bondDim), saved.order);
}

/** ⟨P_S⟩ of a U(1) state with Sz = S. */
export function spinWeight(saved: SavedState): number {
  return (saved.twiceSpin + 1) * recoupled(restoreState(saved), orbitalChain({ ...saved, symmetry: "su2" })).square;
}

/** One member of an SU(2) state, under U(1). */
export function memberOf(saved: SavedState, twiceProjection: number): Mps {
  const chain = orbitalChain({ ...saved, symmetry: "u1", twiceSpin: twiceProjection });
  return compressed(recoupled(restoreState(saved), chain).state, Infinity);
}

/** The old bond's states that each sector of the new one holds, one run after another. */
interface BondEmbedding {
  readonly space: Space;
  /** By new sector and then old: where the run starts, or −1. */
  readonly starts: readonly Int32Array[];
}

/**
 * A multiplet J of the block holds every state of the block with |m| ≤ J, and the reverse. Ending in a scalar then
 * projects. Gives the normalised state, centred on the last site, and its squared norm before that.
 */
function recoupled(original: Mps, chain: Chain): { state: Mps; square: number } {
  const last = chain.length - 1;
  const old = original.rootCenteredAt(0, last);
  const state = Mps.unbuilt(chain);
  let before = embed(chain, 0, old.chain.end("left"));
  let carried = BlockMatrix.zeros(before.space, before.space);
  carried.data.fill(1);
  for (let site = 0; ; site++) {
    const tensor = turnedTo("left", old.tensor(site));
    const fused = new FusedSpace(carried.rows, chain.sites[site]);
    const after = embed(chain, site + 1, tensor.matrix.columns);
    const matrix = BlockMatrix.zeros(fused.space, after.space);
    const step = { fused, matrix, carried, tensor, before, after };
    runOnce([matrix.data, carried.data, tensor.matrix.data], () =>
      fused.space.sectors.forEach((_, c) => planSector(step, c)),
    );
    if (site === last) {
      const square = dot(matrix.data, matrix.data);
      if (square > 0) combine(matrix.data, [], [], 1 / Math.sqrt(square));
      state.roots = [{ side: "left", fused, matrix }];
      return { state, square };
    }
    const basis = spanningBasis(matrix);
    state.append({ side: "left", fused, matrix: basis });
    [carried, before] = [product(overRows(basis), overRows(matrix)), after];
  }
}

function embed(chain: Chain, bond: number, old: Space): BondEmbedding {
  const holds = (sector: Sector, other: Sector): boolean => {
    const [multiplet, member] = chain.symmetry === su2 ? [sector, other] : [other, sector];
    const isAlike = particlesOf(sector) === particlesOf(other) && irrepOf(sector) === irrepOf(other);
    return isAlike && Math.abs(twiceSpinOf(member)) <= twiceSpinOf(multiplet);
  };
  const all = [...chain.blockStates(bond, "left").keys()].map((sector) => {
    let dim = 0;
    const starts = old.sectors.map((other, i) => (holds(sector, other) ? (dim += old.dims[i]) - old.dims[i] : -1));
    return { sector, dim, starts };
  });
  const kept = all.filter(({ dim }) => dim > 0);
  const [sectors, dims] = [kept.map(({ sector }) => sector), kept.map(({ dim }) => dim)];
  return { space: new Space(chain.symmetry, sectors, dims), starts: kept.map(({ starts }) => starts) };
}

interface RecoupledSite {
  readonly fused: FusedSpace;
  readonly matrix: BlockMatrix;
  /** From the embedded states before the site to the new basis there. */
  readonly carried: BlockMatrix;
  readonly tensor: SiteTensor;
  readonly before: BondEmbedding;
  readonly after: BondEmbedding;
}

/** The block, the site and their coupling, of one segment of a fused sector. */
function sectorsOf(fused: FusedSpace, c: number, segment: number): Sector[] {
  return [
    fused.block.sectors[fused.blockIndex[segment]],
    fused.site.sectors[fused.siteIndex[segment]],
    fused.space.sectors[c],
  ];
}

function planSector({ fused, matrix, carried, tensor, before, after }: RecoupledSite, c: number): void {
  const [old, layout, width] = [tensor.fused, tensor.matrix.layout, matrix.layout.widths[c]];
  if (width === 0) return;
  builder.beginGroup();
  layout.columnOf.forEach((column, oldC) => {
    const start = column < 0 ? -1 : after.starts[matrix.layout.columnOf[c]][column];
    for (let segment = fused.firstSegment[c]; start >= 0 && segment < fused.firstSegment[c + 1]; segment++) {
      const block = fused.blockIndex[segment];
      for (let oldSegment = old.firstSegment[oldC]; oldSegment < old.firstSegment[oldC + 1]; oldSegment++) {
        const oldBlock = old.blockIndex[oldSegment];
        const from = before.starts[carried.layout.columnOf[block]][oldBlock];
        if (from < 0) continue;
        const both = [sectorsOf(fused, c, segment), sectorsOf(old, oldC, oldSegment)];
        const [[a, site, coupled], members] = fused.space.symmetry === su2 ? both : both.reverse();
        const factor = su2.clebschGordan(a, twiceSpinOf(members[0]), site, twiceSpinOf(members[1]), coupled);
        const [rows, columns] = [fused.block.dims[block], layout.widths[oldC]];
        output.set(0, matrix.layout.offsets[c] + fused.start[segment] * width + start, width, 1, 0);
        left.set(1, carried.layout.offsets[block] + from, carried.layout.widths[block], 1, 0);
        right.set(2, layout.offsets[oldC] + old.start[oldSegment] * columns, columns, 1, 0);
        builder.multiply(output, left, right, rows, columns, old.block.dims[oldBlock], 1, factor, true);
      }
    }
  });
}

/** The embedded states are far from independent, and a sweep back drops those of no weight. */
function compressed(state: Mps, bondDim: number): Mps {
  while (state.center > 0) state.split(state.open("right", 1), { bondDim, discardedWeight: NEGLIGIBLE_WEIGHT });
  return state;
}
