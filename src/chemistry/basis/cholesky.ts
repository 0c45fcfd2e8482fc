/**
 * The integral transformations of a file with (pq|rs) = Σ_P L[P, pq] L[P, rs], from a Cholesky decomposition or density
 * fitting. No array grows as N⁴.
 */
import { createHash } from "node:crypto";
import { type Integrals, symmetricIntegrals, triangle } from "../../integrals/integrals.js";
import { allocate, release } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { builder, left, output, right, runOnce } from "../../tensor/planning.js";
import { type Basis, closedShell, fileOrbitals, type PairOperators } from "./basis.js";

/** So many vectors are unpacked at a time. */
const BATCH = 32;

export class CholeskyBasis implements Basis {
  /** `vectors` has a row for each P, with the lower triangle of its matrix by rows. */
  constructor(
    readonly irreps: Uint8Array,
    readonly constant: number,
    readonly oneElectron: DenseMatrix,
    private readonly vectors: DenseMatrix,
  ) {}

  get bytes(): number {
    return this.vectors.data.byteLength;
  }

  activeSpace(core: readonly number[], active: readonly number[]): Integrals {
    const size = this.irreps.length;
    const { energy, fock } = closedShell(this, fileOrbitals(core, size));
    const pairs = active.flatMap((r) => active.map((s) => r * size + s));
    // For each p, (pq|rs) with q ≤ p.
    const two: DenseMatrix[] = [];
    for (const operators of this.pairOperators(fileOrbitals(active, size))) {
      const { coulomb } = operators ?? {};
      if (coulomb)
        two.push(DenseMatrix.from(coulomb.rows, coulomb.rows * active.length, (q, rs) => coulomb.at(q, pairs[rs])));
    }
    return symmetricIntegrals(
      active.map((orbital) => this.irreps[orbital]),
      energy,
      (p, q) => fock.at(active[p], active[q]),
      (p, q, r, s) => two[p].at(q, r * active.length + s),
    );
  }

  field(orbitals: DenseMatrix): DenseMatrix {
    const size = orbitals.columns;
    const density = orbitals.transposed.times(orbitals);
    const packed = new DenseMatrix(1, triangle(size));
    for (let p = 0, pq = 0; p < size; p++) {
      for (let q = 0; q <= p; q++) packed.data[pq++] = (p === q ? 2 : 4) * density.at(p, q);
    }
    const field = new DenseMatrix(size, size);
    unpack(packed.times(this.vectors.transposed).times(this.vectors), size, field.data);
    const halfway = allocate(BATCH * orbitals.rows * size);
    for (let first = 0; first < this.vectors.rows; first += BATCH) {
      const count = this.transformBatch(orbitals, first, halfway, 0, orbitals.rows * size, size);
      const stacked = new DenseMatrix(count * orbitals.rows, size, halfway);
      field.addProduct(stacked.transposed, stacked, -1);
    }
    release(halfway);
    return field;
  }

  *pairOperators(orbitals: DenseMatrix): Generator<PairOperators | undefined> {
    const { rows: count, columns: size } = orbitals;
    const rank = this.vectors.rows;
    const arrays = [rank * size, triangle(size), size * size, size * size].map((length) => allocate(count * length));
    const [halfway, packed, coulomb, exchange] = arrays;
    /** L[P, ks] */
    const halfOf = (k: number): DenseMatrix => new DenseMatrix(rank, size, halfway, k * rank * size);
    try {
      for (let first = 0; first < rank; first += BATCH) {
        this.transformBatch(orbitals, first, halfway, first * size, size, rank * size);
        yield undefined;
      }
      for (let k = 0; k < count; k++) {
        const both = orbitals.slice(0, k + 1).times(halfOf(k).transposed);
        unpack(new DenseMatrix(k + 1, triangle(size), packed).addProduct(both, this.vectors, 1, false), size, coulomb);
        for (let l = 0; l <= k; l++) {
          new DenseMatrix(size, size, exchange, l * size * size).addProduct(halfOf(l).transposed, halfOf(k), 1, false);
        }
        const rowsOf = (data: Float64Array): DenseMatrix => new DenseMatrix(k + 1, size * size, data);
        yield { coulomb: rowsOf(coulomb), exchange: rowsOf(exchange) };
      }
    } finally {
      arrays.forEach(release);
    }
  }

  workspaceBytes(orbitals: number): number {
    const size = this.irreps.length;
    return 8 * size * (orbitals * (this.vectors.rows + 3 * size) + BATCH * size);
  }

  hash(): string {
    const hash = createHash("sha256").update(`cholesky ${this.vectors.rows}`).update(this.irreps);
    hash.update(Float64Array.of(this.constant)).update(this.oneElectron.data);
    const { rows, columns, data } = this.vectors;
    for (let row = 0; row < rows; row++) hash.update(data.subarray(row * columns, (row + 1) * columns));
    return hash.digest("hex");
  }

  /** Writes L[P, ks] of one batch at offset + P × vectorStride + k × orbitalStride + s, and gives the batch's size. */
  private transformBatch(
    orbitals: DenseMatrix,
    first: number,
    into: Float64Array,
    offset: number,
    vectorStride: number,
    orbitalStride: number,
  ): number {
    const size = orbitals.columns;
    const batch = this.vectors.slice(first, Math.min(first + BATCH, this.vectors.rows));
    const matrices = allocate(batch.rows * size * size);
    unpack(batch, size, matrices);
    runOnce([into, orbitals.data, matrices], () => {
      for (let vector = 0; vector < batch.rows; vector++) {
        builder.beginGroup();
        output.set(0, offset + vector * vectorStride, orbitalStride, 1, 0);
        left.set(1, orbitals.offset, orbitals.row, orbitals.column, 0);
        right.set(2, vector * size * size, size, 1, 0);
        builder.multiply(output, left, right, orbitals.rows, size, size, 1, 1, false);
      }
    });
    release(matrices);
    return batch.rows;
  }
}

/** Each row, a lower triangle, becomes a whole symmetric matrix. */
function unpack({ rows, data, offset, row: stride }: DenseMatrix, size: number, into: Float64Array): void {
  for (let row = 0; row < rows; row++) {
    const start = row * size * size;
    for (let p = 0, pq = offset + row * stride; p < size; p++) {
      for (let q = 0; q <= p; q++) into[start + p * size + q] = into[start + q * size + p] = data[pq++];
    }
  }
}
