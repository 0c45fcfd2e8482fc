/** The integral transformations of a file that lists every two-electron integral. */
import { allocate, release } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { builder, left, output, right, runOnce } from "../../tensor/planning.js";
import { Integrals, triangle } from "../../integrals/integrals.js";
import { fockMatrix } from "../../integrals/mean-field.js";
import type { Basis, PairOperators } from "./basis.js";

export class FullBasis implements Basis {
  readonly irreps: Uint8Array;
  readonly constant: number;
  readonly oneElectron: DenseMatrix;

  constructor(private readonly integrals: Integrals) {
    this.irreps = integrals.irreps;
    this.constant = integrals.constant;
    this.oneElectron = DenseMatrix.from(integrals.orbitals, integrals.orbitals, (p, q) => integrals.one(0, p, q));
  }

  get bytes(): number {
    return Integrals.bytes(this.irreps.length, true);
  }

  activeSpace(core: readonly number[], active: readonly number[]): Integrals {
    return this.integrals.activeSpace(core, active);
  }

  field(orbitals: DenseMatrix): DenseMatrix {
    if (orbitals.rows === 0) return new DenseMatrix(orbitals.columns, orbitals.columns);
    return fockMatrix(this.integrals, orbitals.transposed.times(orbitals, 2).data, () => 0);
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
