/** Splits each site of a U(1) state into its α and its β spin orbital, and keeps only the number of electrons as a label. */
import { particlesOf, twiceSpinOf } from "../symmetry/sector.js";
import { BlockMatrix, overRows, product } from "../tensor/block-matrix.js";
import { DenseMatrix } from "../tensor/dense-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { Space } from "../tensor/space.js";
import { spanningBasis } from "../tensor/truncation.js";
import type { Chain } from "./chain.js";
import { Mps } from "./mps.js";
import { type SiteTensor, turnedTo } from "./site-tensor.js";

/** A new bond's states: those of an old bond, each with one of some numbers of further electrons. */
interface Embedding {
  readonly space: Space;
  /** By further electrons and old sector: where its run starts in the new sector that holds it. */
  readonly starts: readonly (readonly number[])[];
}

function embed(chain: Chain, bond: number, old: Space, further: readonly number[]): Embedding {
  const starts = further.map(() => Array.from(old.sectors, () => -1));
  const all = [...chain.blockStates(bond, "left").keys()].map((sector) => {
    let dim = 0;
    for (const added of further)
      old.sectors.forEach((other, i) => {
        if (particlesOf(other) + added === particlesOf(sector)) starts[added][i] = (dim += old.dims[i]) - old.dims[i];
      });
    return { sector, dim };
  });
  const kept = all.filter(({ dim }) => dim > 0);
  return {
    space: new Space(
      chain.symmetry,
      kept.map(({ sector }) => sector),
      kept.map(({ dim }) => dim),
    ),
    starts,
  };
}

/** A view of part of one block. */
function part(
  { data, layout }: BlockMatrix,
  block: number,
  [row, column]: readonly number[],
  rows: number,
  columns: number,
): DenseMatrix {
  const width = layout.widths[block];
  return new DenseMatrix(rows, columns, data, layout.offsets[block] + row * width + column, width);
}

/** Each segment of a fused space, with the index of its fused sector. */
function segmentsOf(fused: FusedSpace): { sector: number; segment: number }[] {
  return [...fused.space.sectors.keys()].flatMap((sector) =>
    Array.from({ length: fused.firstSegment[sector + 1] - fused.firstSegment[sector] }, (_, i) => ({
      sector,
      segment: fused.firstSegment[sector] + i,
    })),
  );
}

/** `chain` has two sites for each of the state's, α and then β. The result is centred on its last site. */
export function overSpinOrbitals(original: Mps, chain: Chain): Mps {
  const old = original.rootCenteredAt(0, original.chain.length - 1);
  const state = Mps.unbuilt(chain);
  let before = embed(chain, 0, old.chain.end("left"), [0]);
  let carried = BlockMatrix.zeros(before.space, before.space);
  carried.data.fill(1);
  for (let site = 0; ; site++) {
    const tensor = turnedTo("left", old.tensor(site >> 1));
    const fused = new FusedSpace(carried.rows, chain.sites[site]);
    const isAlpha = site % 2 === 0;
    const after = isAlpha
      ? embed(chain, site + 1, tensor.fused.block, [0, 1])
      : embed(chain, site + 1, tensor.matrix.columns, [0]);
    const matrix = BlockMatrix.zeros(fused.space, after.space);
    (isAlpha ? attachAlpha : attachBeta)({ fused, matrix, carried, tensor, before, after });
    if (site === chain.length - 1) {
      state.roots = [{ side: "left", fused, matrix }];
      return state;
    }
    const basis = spanningBasis(matrix);
    state.append({ side: "left", fused, matrix: basis });
    [carried, before] = [product(overRows(basis), overRows(matrix)), after];
  }
}

interface SplitSite {
  readonly fused: FusedSpace;
  readonly matrix: BlockMatrix;
  /** From the embedded states before the site to the new basis there. */
  readonly carried: BlockMatrix;
  readonly tensor: SiteTensor;
  readonly before: Embedding;
  readonly after: Embedding;
}

/** The α orbital only joins the bond, since the old tensor needs both spins. */
function attachAlpha({ fused, matrix, carried, tensor, before, after }: SplitSite): void {
  const { sectors, dims } = tensor.fused.block;
  for (const { sector, segment } of segmentsOf(fused)) {
    const [block, held] = [fused.blockIndex[segment], particlesOf(fused.site.sectors[fused.siteIndex[segment]])];
    const rows = fused.block.dims[block];
    sectors.forEach((other, i) => {
      const [from, to] = [before.starts[0][i], after.starts[held][i]];
      if (particlesOf(other) !== particlesOf(fused.block.sectors[block]) || from < 0 || to < 0) return;
      const [source, target] = [
        part(carried, block, [0, from], rows, dims[i]),
        part(matrix, sector, [fused.start[segment], to], rows, dims[i]),
      ];
      for (let row = 0; row < rows; row++) {
        const at = source.offset + row * source.row;
        matrix.data.set(carried.data.subarray(at, at + dims[i]), target.offset + row * target.row);
      }
    });
  }
}

function attachBeta({
  fused,
  matrix,
  carried,
  tensor: { fused: old, matrix: elements },
  before,
  after,
}: SplitSite): void {
  const oldSegments = segmentsOf(old);
  for (const { sector, segment } of segmentsOf(fused)) {
    const [block, held] = [fused.blockIndex[segment], particlesOf(fused.site.sectors[fused.siteIndex[segment]])];
    for (const { sector: oldSector, segment: own } of oldSegments) {
      const [occupation, column] = [old.site.sectors[old.siteIndex[own]], elements.layout.columnOf[oldSector]];
      const alpha = (particlesOf(occupation) + twiceSpinOf(occupation)) / 2;
      const isAlike = particlesOf(old.space.sectors[oldSector]) === particlesOf(fused.space.sectors[sector]);
      if (!isAlike || particlesOf(occupation) - alpha !== held || column < 0) continue;
      const [rows, inner, columns] = [
        fused.block.dims[block],
        old.block.dims[old.blockIndex[own]],
        elements.layout.widths[oldSector],
      ];
      part(matrix, sector, [fused.start[segment], after.starts[0][column]], rows, columns).addProduct(
        part(carried, block, [0, before.starts[alpha][old.blockIndex[own]]], rows, inner),
        part(elements, oldSector, [old.start[own], 0], inner, columns),
      );
    }
  }
}
