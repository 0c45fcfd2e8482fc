/** The expansion of a chain's state in Slater determinants, pruned to the largest ones. */
import { OCCUPATION_SYMBOLS } from "../../integrals/occupations.js";
import type { Mps } from "../../states/mps.js";
import { type SiteTensor, turnedTo } from "../../states/site-tensor.js";
import { sortingSign } from "../../operators/fermion-polynomial.js";
import { occupationOf } from "../../operators/orbital-site.js";
import { twiceSpinOf } from "../../symmetry/sector.js";
import { BlockMatrix, overColumns, product } from "../../tensor/block-matrix.js";
import { Space } from "../../tensor/space.js";

/** A determinant in the member M = S. Its creators stand as in PySCF: all α before all β, each by ascending orbital. */
export interface WeightedDeterminant {
  /** One of 0, a, b, 2 for each orbital. */
  readonly occupations: string;
  readonly coefficient: number;
}

/** The occupations of the last sites, and what the state has with them on the bond before. */
interface Ending {
  readonly occupations: string;
  /** 2M of the block before the bond. */
  readonly projection: number;
  /** By the bond's sector. */
  readonly vectors: Map<number, Float64Array>;
}

/** Chooses the endings to go on with. Each comes with the weight of all determinants that end so, or a bound on it. */
export type Pruning = <Item extends { readonly occupations: string; readonly weight: number }>(
  endings: Item[],
) => Item[];

/** Expands a state from its last site to its first, by descending size of the coefficients. */
export function* expandInDeterminants(
  original: Mps,
  order: readonly number[],
  prune: Pruning,
): Generator<void, WeightedDeterminant[]> {
  const { symmetry, target, length } = original.chain;
  const state = original.rootCenteredAt(0, length - 1);
  const start = Float64Array.of(Math.sqrt(symmetry.multipletSize(target)));
  let endings: Ending[] = [{ occupations: "", projection: 0, vectors: new Map([[0, start]]) }];
  for (let site = length - 1; site >= 0; site--) {
    const longer = extended(endings, turnedTo("left", state.tensor(site)));
    const weighed = longer.map((ending) => ({ ...ending, weight: weightOf(ending) }));
    // The member's own electrons on the sites before must be able to make up the rest of its Sz.
    const reachable = weighed.filter(({ projection }) => Math.abs(projection + twiceSpinOf(target)) <= site);
    endings = prune(reachable.filter(({ weight }) => weight > 0));
    yield;
  }
  return endings
    .map(({ occupations, vectors }) => inOrbitalOrder(occupations, order, [...vectors.values()][0][0]))
    .sort((a, b) => Math.abs(b.coefficient) - Math.abs(a.coefficient));
}

export interface LeadingDeterminants {
  readonly determinants: WeightedDeterminant[];
  /** No determinant that the search missed has a larger coefficient. */
  readonly bound: number;
}

/** Follows the `width` heaviest endings from site to site. */
export function* leadingDeterminants(
  state: Mps,
  order: readonly number[],
  width: number,
): Generator<void, LeadingDeterminants> {
  let dropped = 0;
  const determinants = yield* expandInDeterminants(state, order, (endings) => {
    endings.sort((a, b) => b.weight - a.weight);
    dropped = Math.max(dropped, endings.at(width)?.weight ?? 0);
    return endings.slice(0, width);
  });
  return { determinants, bound: Math.sqrt(dropped) };
}

function weightOf({ vectors }: Ending): number {
  let weight = 0;
  for (const vector of vectors.values()) for (const value of vector) weight += value * value;
  return weight;
}

/** Puts each occupation of a site in front of each ending. All endings go through the tensor in one product. */
function extended(endings: readonly Ending[], { fused, matrix }: SiteTensor): Ending[] {
  const { symmetry, sectors, dims } = matrix.columns;
  const users = Array.from(sectors, (_, column) => [...endings.keys()].filter((i) => endings[i].vectors.has(column)));
  const stacked = BlockMatrix.zeros(
    new Space(
      symmetry,
      sectors,
      users.map(({ length }) => length),
    ),
    matrix.columns,
  );
  users.forEach((list, column) =>
    list.forEach((i, row) => stacked.block(column).set(endings[i].vectors.get(column) ?? [], row * dims[column])),
  );
  const images = product(overColumns(stacked), overColumns(matrix));

  const longer = new Map<number, Ending>();
  users.forEach((list, column) => {
    const c = fused.space.indexOf(sectors[column]);
    if (c < 0) return;
    const block = images.block(column);
    for (let segment = fused.firstSegment[c]; segment < fused.firstSegment[c + 1]; segment++) {
      const [before, local] = [fused.blockIndex[segment], fused.site.sectors[fused.siteIndex[segment]]];
      for (const m of symmetry.projections(local)) {
        const occupation = occupationOf(local, m);
        list.forEach((i, row) => {
          const projection = endings[i].projection - m;
          if (!symmetry.projections(fused.block.sectors[before]).includes(projection)) return;
          const factor = symmetry.clebschGordan(fused.block.sectors[before], projection, local, m, sectors[column]);
          const occupations = OCCUPATION_SYMBOLS[occupation] + endings[i].occupations;
          const ending = longer.get(4 * i + occupation) ?? {
            occupations,
            projection,
            vectors: new Map<number, Float64Array>(),
          };
          const vector = ending.vectors.get(before) ?? new Float64Array(fused.block.dims[before]);
          const start = row * fused.space.dims[c] + fused.start[segment];
          for (let k = 0; k < vector.length; k++) vector[k] += factor * block[start + k];
          ending.vectors.set(before, vector);
          longer.set(4 * i + occupation, ending);
        });
      }
    }
  });
  return [...longer.values()];
}

function inOrbitalOrder(bySite: string, order: readonly number[], coefficient: number): WeightedDeterminant {
  const symbols: string[] = [];
  order.forEach((orbital, site) => (symbols[orbital] = bySite[site]));
  return { occupations: symbols.join(""), coefficient: signBySpin(bySite, order) * coefficient };
}

/** Between creators that stand by site, α before β, and those of a `WeightedDeterminant`. */
function signBySpin(bySite: string, order: readonly number[]): number {
  const places = order.flatMap((orbital, site) => {
    const occupation = OCCUPATION_SYMBOLS.indexOf(bySite[site]);
    return [...(occupation & 1 ? [orbital] : []), ...(occupation & 2 ? [order.length + orbital] : [])];
  });
  return sortingSign(places);
}
