import type { Sector } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";

/** A vector space as a list of distinct sectors, each with its number of multiplets. */
export class Space {
  readonly sectors: Int32Array;
  readonly dims: Int32Array;
  private readonly indices = new Map<Sector, number>();
  private conjugated: Space | undefined;

  constructor(
    readonly symmetry: Symmetry,
    sectors: ArrayLike<Sector>,
    dims: ArrayLike<number>,
  ) {
    this.sectors = Int32Array.from(sectors);
    this.dims = Int32Array.from(dims);
    this.sectors.forEach((sector, index) => this.indices.set(sector, index));
  }

  get size(): number {
    return this.sectors.length;
  }

  get dimension(): number {
    return this.dims.reduce((sum, dim) => sum + dim, 0);
  }

  /** −1 if the space lacks the sector. */
  indexOf(sector: Sector): number {
    return this.indices.get(sector) ?? -1;
  }

  /** The same bond as its other side labels it. Sectors keep their indices. */
  conjugate(): Space {
    if (this.conjugated === undefined) {
      const sectors = this.sectors.map((sector) => this.symmetry.conjugate(sector));
      this.conjugated = new Space(this.symmetry, sectors, this.dims);
      this.conjugated.conjugated = this;
    }
    return this.conjugated;
  }
}
