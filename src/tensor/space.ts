import { type Sector, VACUUM } from "../symmetry/sector.js";
import type { Symmetry } from "../symmetry/symmetry.js";

/** A vector space as a list of distinct sectors, each with its number of multiplets. */
export class Space {
  readonly sectors: Int32Array;
  readonly dims: Int32Array;
  /** An open-addressed hash table of indices, at most a quarter full. Planning looks sectors up millions of times. */
  private readonly slots: Int32Array;
  private readonly shift: number;
  private conjugated: Space | undefined = undefined;

  constructor(
    readonly symmetry: Symmetry,
    sectors: ArrayLike<Sector>,
    dims: ArrayLike<number>,
  ) {
    this.sectors = new Int32Array(sectors);
    this.dims = new Int32Array(dims);
    this.shift = Math.clz32(4 * sectors.length + 1);
    this.slots = new Int32Array(2 ** (32 - this.shift)).fill(-1);
    for (let index = 0; index < sectors.length; index++) this.slots[this.slotOf(sectors[index])] = index;
  }

  get size(): number {
    return this.sectors.length;
  }

  get dimension(): number {
    return this.dims.reduce((sum, dim) => sum + dim, 0);
  }

  /** −1 if the space lacks the sector. */
  indexOf(sector: Sector): number {
    return this.slots[this.slotOf(sector)];
  }

  private slotOf(sector: Sector): number {
    const { slots, sectors } = this;
    let slot = Math.imul(sector, 0x9e3779b1) >>> this.shift;
    while (slots[slot] >= 0 && sectors[slots[slot]] !== sector) slot = (slot + 1) & (slots.length - 1);
    return slot;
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

/** A site's basis: the sector of each multiplet. */
export interface Site {
  readonly sectors: readonly Sector[];
}

export interface SiteOperator {
  readonly charge: Sector;
  /** ⟨bra‖O‖ket⟩ at bra × (number of multiplets) + ket. */
  readonly elements: Float64Array;
  /** Their imaginary parts, for complex states only. */
  readonly imaginary?: Float64Array | undefined;
}

/** Fusing a block with this site changes nothing, so zero-, one- and two-site problems share their code. */
export const NO_SITE: Site = { sectors: [VACUUM] };

export const NO_SITE_IDENTITY: SiteOperator = { charge: VACUUM, elements: Float64Array.of(1) };
