import type { Sector } from "../symmetry/sector.js";
import { Couplings } from "./couplings.js";
import { type Site, Space } from "./space.js";

/**
 * Block ⊗ site. Each fused sector is a run of segments, one for each block sector and site multiplet that
 * couple to it. Segments follow the site's order, so a creator or annihilator touches adjacent ones.
 */
export class FusedSpace {
  readonly space: Space;
  /** The segments of fused sector c are firstSegment[c] to firstSegment[c + 1] − 1. */
  readonly firstSegment: Int32Array;
  /** Those with site multiplet s start at firstOfState[c × (number of multiplets) + s], and end where the next do. */
  readonly firstOfState: Int32Array;
  /** By segment: the index of its block sector, its site multiplet, and where it starts in the fused sector. */
  readonly blockIndex: Int32Array;
  readonly siteIndex: Int32Array;
  readonly start: Int32Array;
  /** By segment: its number among the `Couplings`. */
  readonly vertex: Int32Array;

  constructor(
    readonly block: Space,
    readonly site: Site,
  ) {
    const states = site.sectors.length;
    const segments = new Map<Sector, number[]>();
    let total = 0;
    site.sectors.forEach((siteSector, state) => {
      block.sectors.forEach((blockSector, index) => {
        for (const sector of block.symmetry.fuse(blockSector, siteSector)) {
          const list = segments.get(sector);
          if (list === undefined) segments.set(sector, [index * states + state]);
          else list.push(index * states + state);
          total++;
        }
      });
    });

    const sectors = new Int32Array([...segments.keys()]).sort();
    const dims = new Int32Array(sectors.length);
    this.firstSegment = new Int32Array(sectors.length + 1);
    this.blockIndex = new Int32Array(total);
    this.siteIndex = new Int32Array(total);
    this.start = new Int32Array(total);
    this.vertex = new Int32Array(total);
    this.firstOfState = new Int32Array(sectors.length * states + 1);
    const couplings = Couplings.of(block.symmetry);
    let segment = 0;
    sectors.forEach((sector, c) => {
      for (const code of segments.get(sector) ?? []) {
        this.blockIndex[segment] = Math.floor(code / states);
        this.siteIndex[segment] = code % states;
        this.start[segment] = dims[c];
        this.vertex[segment] = couplings.vertex(
          block.sectors[this.blockIndex[segment]],
          site.sectors[code % states],
          sector,
        );
        this.firstOfState[c * states + (code % states) + 1]++;
        dims[c] += block.dims[this.blockIndex[segment++]];
      }
      this.firstSegment[c + 1] = segment;
    });
    for (let i = 1; i < this.firstOfState.length; i++) this.firstOfState[i] += this.firstOfState[i - 1];
    this.space = new Space(block.symmetry, sectors, dims);
  }

  /** The segment of fused sector c with this block sector and site multiplet, or −1. */
  findSegment(c: number, blockIndex: number, siteIndex: number): number {
    for (let segment = this.firstSegment[c]; segment < this.firstSegment[c + 1]; segment++) {
      if (this.blockIndex[segment] === blockIndex && this.siteIndex[segment] === siteIndex) return segment;
    }
    return -1;
  }
}
