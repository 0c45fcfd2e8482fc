/** Where the sites of an open lattice lie: in the plane, and in the columns of an isometric network. */
import type { ColumnPlace } from "../../../operators/lattice/columns.js";
import { firstSetKey, type Refusal } from "../document.js";
import { LIMITS } from "../limits.js";
import type { JobModel } from "./schema.js";

export interface PlanarSites {
  /** Neighbours are 1 apart. */
  readonly positions: readonly (readonly [x: number, y: number])[];
  readonly places: readonly ColumnPlace[];
}

/** Sites count along y first. A rectangle stands on its corner, so that its columns are its diagonals. */
export function planarSites({ lattice = "square", size, ...model }: JobModel, refusal: Refusal): PlanarSites {
  const [length = 1, width = 1] = [size ?? []].flat().map(Number);
  const grid = (columns: number) =>
    Array.from({ length: columns * width }, (_, site) => [Math.floor(site / width), site % width] as const);
  if (lattice === "square") return { positions: grid(length), places: grid(length).map(([x, y]) => [x + y, y - x]) };

  const { bonds, periodic, twist, flux } = model;
  const foreign = firstSetKey({ bonds, periodic: [periodic].flat().includes(true), twist, flux });
  if (foreign) {
    const cause = `The ${lattice} lattice has open edges and bonds of its own, so it takes no \`${foreign[0]}\`.`;
    throw refusal(foreign, cause, "Remove one of the two.");
  }
  if ([size].flat().length < 2)
    throw refusal("size", `The ${lattice} lattice has two directions.`, "Give [Lx, Ly], in cells of two sites.");
  if (2 * length * width > LIMITS.sites)
    throw refusal("size", `The model has ${2 * length * width} sites.`, `Give 2 to ${LIMITS.sites}.`);
  // The honeycomb is made of zigzag chains of two columns, and each is the mirror image of the one before.
  const isLowered = (column: number): number => (lattice === "diagonal" ? column : column + (column >> 1)) % 2;
  const places = grid(2 * length).map(([column, y]): ColumnPlace => [column, 2 * y + isLowered(column)]);
  const positions = places.map(([column, height]) =>
    lattice === "diagonal"
      ? ([column * Math.SQRT1_2, height * Math.SQRT1_2] as const)
      : ([(column + (column >> 1)) / 2, (height * Math.sqrt(3)) / 2] as const),
  );
  return { positions, places };
}
