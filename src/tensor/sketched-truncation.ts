/** The leading states of ρ = Σ ψ ψ†, from a subspace that is a little larger than they are: O(M³d²) in place of O(M³d³). */
import { fillRandom, type Random } from "../solvers/random.js";
import { addProduct, BlockMatrix, overColumns, overRows, product, starred } from "./block-matrix.js";
import { Space } from "./space.js";
import { type Capacity, leadingBasis, spanningBasis, type Truncation } from "./truncation.js";

export type Sketch = "qr" | "randomized";

/** The subspace has `factor` times the states that a sector had before and `more`, and comes from `powers` products with ρ. */
const SKETCHES = {
  /** From the wavefunction's heaviest rows (Unfried, Hauschild and Pollmann, Phys. Rev. B 107, 155133). */
  qr: { factor: 1.1, more: 4, powers: 1 },
  /** From random vectors (Tamascelli, Rosenbach and Plenio, Phys. Rev. E 91, 063306). */
  randomized: { factor: 1.25, more: 8, powers: 2 },
};

export interface Sketching {
  readonly sketch: Sketch;
  /** The bond as it was. */
  readonly before: Space;
  readonly random: Random;
}

/** The number of states in the subspace, by row sector. */
export function sketchWidths(rows: Space, before: Space, sketch: Sketch): Int32Array {
  const { factor, more } = SKETCHES[sketch];
  return rows.dims.map((dim, row) =>
    Math.min(dim, Math.ceil(factor * (before.dims[before.indexOf(rows.sectors[row])] ?? 0)) + more),
  );
}

/** A sector that keeps all states of its subspace may have more, and gets one of twice the size. */
export function sketchedBasis(
  roots: readonly BlockMatrix[],
  truncation: Truncation,
  capacity: Capacity,
  { sketch, before, random }: Sketching,
): BlockMatrix {
  const [{ rows, complex }] = roots;
  const within = (basis: BlockMatrix, root: BlockMatrix): BlockMatrix =>
    product(starred(overRows(basis)), overRows(root));
  for (let widths = sketchWidths(rows, before, sketch); ;) {
    let basis = BlockMatrix.zeros(rows, new Space(rows.symmetry, rows.sectors, widths), complex);
    if (sketch === "qr") pickHeaviestRows(basis, roots);
    else fillRandom(basis.data, random);
    for (let power = 0; power < SKETCHES[sketch].powers; power++) {
      const image = BlockMatrix.zeros(rows, basis.columns, complex);
      for (const root of roots) addProduct(image, overColumns(root), starred(overColumns(within(basis, root))));
      basis = spanningBasis(image);
    }
    const density = BlockMatrix.zeros(basis.columns, basis.columns, complex);
    for (const rest of roots.map((root) => within(basis, root))) {
      addProduct(density, overColumns(rest), starred(overColumns(rest)), 1 / roots.length);
    }
    const leading = leadingBasis(density, truncation, capacity);
    const wider = widths.map((width, row) => {
      const most = Math.min(rows.dims[row], capacity(rows.sectors[row]));
      return width < most && leading.layout.widths[row] === width ? Math.min(most, 2 * width) : width;
    });
    if (wider.every((width, row) => width === widths[row])) return product(overColumns(basis), overRows(leading));
    widths = wider;
  }
}

function pickHeaviestRows(picks: BlockMatrix, roots: readonly BlockMatrix[]): void {
  picks.rows.dims.forEach((height, row) => {
    const weights = new Float64Array(height);
    for (const root of roots) {
      const length = root.layout.widths[row];
      for (const part of root.complex ? [0, 1] : [0]) {
        const block = root.block(row, part);
        for (let i = 0, at = 0; i < height; i++) for (let j = 0; j < length; j++) weights[i] += block[at++] ** 2;
      }
    }
    const [block, width] = [picks.block(row), picks.layout.widths[row]];
    const heaviest = [...weights.keys()].sort((a, b) => weights[b] - weights[a]).slice(0, width);
    heaviest.forEach((i, column) => (block[i * width + column] = 1));
  });
}
