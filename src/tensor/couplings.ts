import { particlesOf, type Sector } from "../symmetry/sector.js";
import type { ProductFactor, Symmetry } from "../symmetry/symmetry.js";

/** Numbers the combinations of fermion parity and multiplet size, on which alone recoupling depends. Below 1024. */
export function kindOf(symmetry: Symmetry, sector: Sector): number {
  return 2 * (symmetry.multipletSize(sector) - 1) + (particlesOf(sector) & 1);
}

/** A block sector and a site sector, coupled to a fused sector. */
type SiteVertex = readonly [block: Sector, site: Sector, fused: Sector];

/** The product factors of one kind of operator between all vertices, each worked out when it is first needed. */
export class FactorTable {
  /** A square of side `side`, by rows, with NaN for a factor that is not yet known. */
  private known = new Float64Array(0);
  private side = 0;

  constructor(
    private readonly vertices: readonly SiteVertex[],
    private readonly factor: ProductFactor,
  ) {}

  between(bra: number, ket: number): number {
    const { side } = this;
    const factor = bra < side && ket < side ? this.known[bra * side + ket] : NaN;
    return Number.isNaN(factor) ? this.compute(bra, ket) : factor;
  }

  private compute(bra: number, ket: number): number {
    if (bra >= this.side || ket >= this.side) this.grow();
    const [[braBlock, braSite, braFused], [ketBlock, ketSite, ketFused]] = [this.vertices[bra], this.vertices[ket]];
    const factor = this.factor(braBlock, ketBlock, braSite, ketSite, braFused, ketFused);
    return (this.known[bra * this.side + ket] = factor);
  }

  private grow(): void {
    const { known, side } = this;
    this.side = this.vertices.length + 8;
    this.known = new Float64Array(this.side ** 2).fill(NaN);
    for (let row = 0; row < side; row++) this.known.set(known.subarray(row * side, (row + 1) * side), row * this.side);
  }
}

/**
 * Recoupling factors depend on few of a sector's labels. Vertices that agree in those share a small number, so that
 * planning finds a factor by two array lookups.
 */
export class Couplings {
  private static readonly known = new Map<Symmetry, Couplings>();
  private readonly vertices: SiteVertex[] = [];
  private readonly vertexNumbers = new Map<number, number>();
  private readonly tables = new Map<number, FactorTable>();

  private constructor(private readonly symmetry: Symmetry) {}

  static of(symmetry: Symmetry): Couplings {
    const couplings = Couplings.known.get(symmetry) ?? new Couplings(symmetry);
    Couplings.known.set(symmetry, couplings);
    return couplings;
  }

  vertex(block: Sector, site: Sector, fused: Sector): number {
    const key = this.keyOf(block, site, fused);
    let number = this.vertexNumbers.get(key);
    if (number === undefined) {
      number = this.vertices.push([block, site, fused]) - 1;
      this.vertexNumbers.set(key, number);
    }
    return number;
  }

  /** For [A ⊗ B] of charge `total`. With `adjoint`, A is read from the stored blocks of A†. */
  table(a: Sector, b: Sector, total: Sector, adjoint: boolean): FactorTable {
    const key = 2 * this.keyOf(a, b, total) + Number(adjoint);
    let table = this.tables.get(key);
    if (table === undefined) {
      const { symmetry } = this;
      const product = symmetry.productFactor(a, b, total);
      const withAdjoint: ProductFactor = (braA, ketA, ...rest) =>
        product(braA, ketA, ...rest) * symmetry.adjointFactor(braA, ketA, a);
      table = new FactorTable(this.vertices, adjoint ? withAdjoint : product);
      this.tables.set(key, table);
    }
    return table;
  }

  private keyOf(a: Sector, b: Sector, c: Sector): number {
    const { symmetry } = this;
    return kindOf(symmetry, a) + 4096 * (kindOf(symmetry, c) + 4096 * kindOf(symmetry, b));
  }
}
