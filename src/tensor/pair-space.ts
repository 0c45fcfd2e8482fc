import type { Sector } from "../symmetry/sector.js";
import type { ProductFactor, Symmetry } from "../symmetry/symmetry.js";
import { kindOf } from "./couplings.js";
import { Space } from "./space.js";

/** The states of an outer and an inner sector within a fused one, with the inner index running fastest. */
export interface Segment {
  readonly outer: number;
  readonly inner: number;
  readonly start: number;
  /** Its number among the `PairFactors`. */
  readonly vertex: number;
}

/** Block ⊗ block. Fused sectors ascend, and their segments go by the outer sector and then the inner. */
export class PairSpace {
  readonly space: Space;
  /** By fused sector. */
  readonly segments: readonly (readonly Segment[])[];
  /** By outer and inner sector: the fused sectors that they have a segment in, each followed by its place there. */
  private readonly places: (number[] | undefined)[];

  constructor(
    readonly outer: Space,
    readonly inner: Space,
    wanted: (fused: Sector) => boolean,
  ) {
    const { symmetry } = outer;
    const factors = PairFactors.of(symmetry);
    const found = new Map<Sector, { dim: number; segments: Segment[] }>();
    outer.sectors.forEach((a, i) => {
      inner.sectors.forEach((b, j) => {
        for (const sector of symmetry.fuse(a, b).filter(wanted)) {
          const entry = found.get(sector) ?? { dim: 0, segments: [] };
          entry.segments.push({ outer: i, inner: j, start: entry.dim, vertex: factors.vertex(a, b, sector) });
          entry.dim += outer.dims[i] * inner.dims[j];
          found.set(sector, entry);
        }
      });
    });
    const sorted = [...found].sort(([a], [b]) => a - b);
    this.space = new Space(
      symmetry,
      sorted.map(([sector]) => sector),
      sorted.map(([, { dim }]) => dim),
    );
    this.segments = sorted.map(([, { segments }]) => segments);
    this.places = new Array<number[] | undefined>(outer.size * inner.size).fill(undefined);
    this.segments.forEach((list, fused) =>
      list.forEach((segment, place) =>
        (this.places[segment.outer * inner.size + segment.inner] ??= []).push(fused, place),
      ),
    );
  }

  /** With the sectors that a third space has. */
  static within(outer: Space, inner: Space, third: Space): PairSpace {
    return new PairSpace(outer, inner, (sector) => third.indexOf(sector) >= 0);
  }

  find(fused: number, outer: number, inner: number): Segment | undefined {
    const places = this.places[outer * this.inner.size + inner];
    for (let i = 0; places !== undefined && i < places.length; i += 2) {
      if (places[i] === fused) return this.segments[fused][places[i + 1]];
    }
    return undefined;
  }
}

type PairVertex = readonly [outer: Sector, inner: Sector, fused: Sector];

/** Product factors between two blocks. They have too many vertices for the square tables of `Couplings`. */
export class PairFactors {
  private static readonly known = new Map<Symmetry, PairFactors>();
  private readonly vertices: PairVertex[] = [];
  private readonly numbers = new Map<number, number>();
  private readonly tables = new Map<number, (bra: number, ket: number) => number>();

  private constructor(private readonly symmetry: Symmetry) {}

  static of(symmetry: Symmetry): PairFactors {
    const factors = PairFactors.known.get(symmetry) ?? new PairFactors(symmetry);
    PairFactors.known.set(symmetry, factors);
    return factors;
  }

  vertex(...vertex: PairVertex): number {
    const key = this.keyOf(vertex);
    const number = this.numbers.get(key) ?? this.vertices.push(vertex) - 1;
    this.numbers.set(key, number);
    return number;
  }

  /** The factor of [A ⊗ B] between two vertices, for operators with these charges. */
  table(...charges: PairVertex): (bra: number, ket: number) => number {
    const key = this.keyOf(charges);
    const table = this.tables.get(key) ?? this.remembering(this.symmetry.productFactor(...charges));
    this.tables.set(key, table);
    return table;
  }

  private remembering(factor: ProductFactor): (bra: number, ket: number) => number {
    const rows: Map<number, number>[] = [];
    return (bra, ket) => {
      const row = (rows[bra] ??= new Map());
      let value = row.get(ket);
      if (value === undefined) {
        const [to, from] = [this.vertices[bra], this.vertices[ket]];
        row.set(ket, (value = factor(to[0], from[0], to[1], from[1], to[2], from[2])));
      }
      return value;
    };
  }

  private keyOf(sectors: PairVertex): number {
    return sectors.reduce((key, sector) => 1024 * key + kindOf(this.symmetry, sector), 0);
  }
}
