/** A planar lattice whose sites stand in columns, with bonds only from one column to the next. */

export interface ColumnSite {
  readonly site: number;
  /** Its bonds, by their places in the gap before its column and in the gap after it. Each side has two at most. */
  readonly left: readonly number[];
  readonly right: readonly number[];
}

/** The place of a site, from the left and from the top. */
export type ColumnPlace = readonly [column: number, height: number];

export class Columns {
  /** Each from the top down. */
  readonly columns: readonly (readonly ColumnSite[])[];
  /** The bonds between each column and the next, from the top down. */
  readonly gaps: readonly (readonly (readonly [left: ColumnSite, right: ColumnSite])[])[];
  private turned: Columns | undefined;

  /** Bonds must not cross. Only the sites of the first and the last column lack bonds on one side. */
  constructor(
    readonly places: readonly ColumnPlace[],
    readonly bonds: readonly (readonly number[])[],
  ) {
    const sites = places.map((_, site) => ({ site, left: [] as number[], right: [] as number[] }));
    const heightOf = ({ site }: ColumnSite): number => places[site][1];
    this.columns = Array.from({ length: Math.max(...places.map(([column]) => column)) + 1 }, (_, column) =>
      sites.filter(({ site }) => places[site][0] === column).sort((a, b) => heightOf(a) - heightOf(b)),
    );
    const pairs = bonds.map(([a, b]) => (places[a][0] < places[b][0] ? [sites[a], sites[b]] : [sites[b], sites[a]]));
    this.gaps = this.columns.slice(1).map((_, gap) =>
      pairs
        .filter(([{ site }]) => places[site][0] === gap)
        .sort(([a, b], [c, d]) => heightOf(a) - heightOf(c) || heightOf(b) - heightOf(d))
        .map(([left, right], index) => (left.right.push(index), right.left.push(index), [left, right] as const)),
    );
  }

  get length(): number {
    return this.places.length;
  }

  /** The same lattice turned by 180°. */
  get rotated(): Columns {
    const last = this.columns.length - 1;
    const places = () => this.places.map(([column, height]): ColumnPlace => [last - column, -height]);
    return (this.turned ??= Object.assign(new Columns(places(), this.bonds), { turned: this }));
  }
}
