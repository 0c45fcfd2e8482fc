import { allocate, release } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { builder, left, output, right, runOnce } from "../../tensor/planning.js";
import type { Integrals } from "../../integrals/integrals.js";
import { type Basis, type PairOperators, triangle } from "./basis.js";

/** With every two-electron integral stored. */
export class FullBasis implements Basis {
  readonly irreps: Uint8Array;
  readonly constant: number;
  readonly oneElectron: DenseMatrix;

  constructor(private readonly integrals: Integrals) {
    this.irreps = integrals.irreps;
    this.constant = integrals.constant;
    this.oneElectron = DenseMatrix.from(integrals.orbitals, integrals.orbitals, (p, q) => integrals.one(0, p, q));
  }

  field(orbitals: DenseMatrix): DenseMatrix {
    const size = orbitals.columns;
    const density = orbitals.transposed.times(orbitals).data;
    const half = new Float64Array(size * size);
    if (orbitals.rows > 0) {
      this.integrals.forEachTwo((p, q, r, s, value) => {
        // A stored integral stands for eight, of which some may be the same.
        const share = value * (p === q ? 0.5 : 1) * (r === s ? 0.5 : 1) * (p === r && q === s ? 0.5 : 1);
        half[p * size + q] += 4 * share * density[r * size + s];
        half[r * size + s] += 4 * share * density[p * size + q];
        half[p * size + r] -= share * density[q * size + s];
        half[p * size + s] -= share * density[q * size + r];
        half[q * size + r] -= share * density[p * size + s];
        half[q * size + s] -= share * density[p * size + r];
      });
    }
    return DenseMatrix.from(size, size, (p, q) => half[p * size + q] + half[q * size + p]);
  }

  /** One general index p at a time: (pq|ks) first, and from that row p of every operator. */
  *pairOperators(orbitals: DenseMatrix): Generator<PairOperators | undefined> {
    const { rows: count, columns: size } = orbitals;
    const area = size * size;
    const arrays = [triangle(count) * area, triangle(count) * area, size * area, count * area].map(allocate);
    const [coulomb, exchange, slab, halfway] = arrays;
    try {
      for (let p = 0; p < size; p++) {
        this.integrals.unpackSlab(p, slab);
        new DenseMatrix(count, area, halfway).addProduct(orbitals, new DenseMatrix(size, area, slab), 1, false);
        runOnce([coulomb, exchange, orbitals.data, halfway], () => {
          left.set(2, orbitals.offset, orbitals.row, orbitals.column, 0);
          for (let k = 0; k < count; k++) {
            builder.beginGroup();
            const start = triangle(k) * area + p * size;
            output.set(0, start, area, 1, 0);
            builder.multiply(output, left, right.set(3, k * area, 1, size, 0), k + 1, size, size, 1, 1, false);
            output.set(1, start, area, 1, 0);
            builder.multiply(output, left, right.set(3, k * area, size, 1, 0), k + 1, size, size, 1, 1, false);
          }
        });
        yield undefined;
      }
      for (let k = 0; k < count; k++) {
        const rowsOf = (data: Float64Array): DenseMatrix => new DenseMatrix(k + 1, area, data, triangle(k) * area);
        yield { coulomb: rowsOf(coulomb), exchange: rowsOf(exchange) };
      }
    } finally {
      arrays.forEach(release);
    }
  }

  workspaceBytes(orbitals: number): number {
    return 8 * this.irreps.length ** 2 * (2 * triangle(orbitals) + orbitals + this.irreps.length);
  }

  hash(): string {
    return this.integrals.hash();
  }
}
