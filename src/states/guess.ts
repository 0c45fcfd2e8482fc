/** Compresses a sum of determinants into a matrix product state. */
import { combine } from "../kernel/index.js";
import { occupationOf } from "../operators/orbital-site.js";
import { normalize } from "../solvers/exponential.js";
import { fillRandom, type Random } from "../solvers/random.js";
import { twiceSpinOf } from "../symmetry/sector.js";
import { addProduct, BlockMatrix, MatrixLayout, overColumns, overRows, product } from "../tensor/block-matrix.js";
import { FusedSpace } from "../tensor/fused-space.js";
import { Space } from "../tensor/space.js";
import { leadingBasis } from "../tensor/truncation.js";
import type { Chain } from "./chain.js";
import { Mps } from "./mps.js";
import type { SiteTensor } from "./site-tensor.js";

/** States as sums of determinants with Sz = S, whose creators stand in the order of the sites, α before β. */
export interface DeterminantExpansion {
  readonly count: number;
  /** count × sites: 0 empty, 1 α, 2 β, 3 both. */
  readonly occupations: Uint8Array;
  /** One list for each root. */
  readonly coefficients: readonly Float64Array[];
}

export interface GuessSettings {
  readonly bondDim: number;
  /** The weight of random states, which keep every sector and every hidden symmetry within reach. */
  readonly randomWeight: number;
  readonly random: Random;
}

/**
 * How far 2S of a block may exceed what the determinant's 2Sz there requires. Projected in full, a Néel determinant
 * of K sites has blocks of spin up to √K, which sweeps bring down only a little at a time.
 */
const MOST_EXTRA_TWICE_SPIN = 2;

/** What is left of a determinant after a bond. Determinants that agree there share it, and so do all roots. */
interface Tail {
  readonly occupation: number;
  /** Undefined after the last site. */
  readonly rest: Tail | undefined;
  readonly longer: (Tail | undefined)[];
}

/** The columns of a matrix of amplitudes between a left block and the tails, for each sector of that block. */
type Tails = readonly ReadonlyMap<Tail, { readonly column: number; readonly projection: number }>[];

/**
 * Compresses an expansion site by site, keeping the leading states of the left block's density matrix. Under SU(2)
 * the coupling to a scalar at the last site projects out other spins. With no determinants the state is random.
 */
export function compressExpansion(chain: Chain, expansion: DeterminantExpansion, settings: GuessSettings): Mps {
  const roots = expansion.coefficients.length;
  const isometries: SiteTensor[] = [];
  const end = chain.end("left");
  const layout = new MatrixLayout(end, new Space(chain.symmetry, end.sectors, [expansion.count]));
  const amplitudes = expansion.coefficients.map((list) => new BlockMatrix(layout, list));
  let tails = wholeDeterminants(chain, expansion);
  for (let site = 0; ; site++) {
    const fused = new FusedSpace(amplitudes[0].rows, chain.sites[site]);
    const { shorter, enlarged } = takeSite(tails, fused);
    if (site === chain.length - 1) {
      const centers = amplitudes.map((root) => centerOf(chain, fused, enlarged(root), settings));
      return new Mps(chain, isometries, site, centers);
    }

    // Enlarged amplitudes take several times the room, so they are made twice for each root, and none are kept.
    const density = BlockMatrix.zeros(fused.space, fused.space);
    for (const root of amplitudes) {
      const matrix = overColumns(enlarged(root));
      addProduct(density, matrix, matrix);
    }
    const noise = randomStates(chain, site + 1, fused.space, settings);
    addProduct(density, overColumns(noise), overColumns(noise));
    const truncation = { bondDim: settings.bondDim, discardedWeight: 0 };
    // Until the projection at the last site, other total spins take up states too, as many as there are tails.
    const capacity = chain.capacity(site + 1, "left", roots);
    const basis = leadingBasis(
      density,
      truncation,
      (sector) => capacity(sector) && Math.max(capacity(sector), roots * shorter[fused.space.indexOf(sector)].size),
    );
    isometries.push({ side: "left", fused, matrix: basis });
    amplitudes.forEach((root, i) => (amplitudes[i] = product(overRows(basis), overRows(enlarged(root)))));
    tails = Array.from(basis.columns.sectors, (sector) => shorter[fused.space.indexOf(sector)]);
  }
}

function wholeDeterminants(chain: Chain, { count, occupations }: DeterminantExpansion): Tails {
  const tails = new Map<Tail, { column: number; projection: number }>();
  const end: Tail = { occupation: 0, rest: undefined, longer: [] };
  for (let column = 0; column < count; column++) {
    let tail = end;
    for (let site = chain.length - 1; site >= 0; site--) {
      const occupation = occupations[column * chain.length + site];
      tail = tail.longer[occupation] ??= { occupation, rest: tail, longer: [] };
    }
    tails.set(tail, { column, projection: -twiceSpinOf(chain.target) });
  }
  return [tails];
}

/**
 * Moves one site from the tails to the block, with the Clebsch–Gordan coefficient of each fused sector. `enlarged` does
 * that to the amplitudes of a root, and its result is valid until its next call.
 */
function takeSite(tails: Tails, fused: FusedSpace): { shorter: Tails; enlarged: (root: BlockMatrix) => BlockMatrix } {
  const { symmetry, sectors } = fused.space;
  const shorter = Array.from(sectors, () => new Map<Tail, { column: number; projection: number }>());
  const moves = Array.from(sectors, (sector, c) => {
    const list: { segment: number; from: number; to: number; factor: number }[] = [];
    for (let segment = fused.firstSegment[c]; segment < fused.firstSegment[c + 1]; segment++) {
      const block = fused.block.sectors[fused.blockIndex[segment]];
      const state = fused.site.sectors[fused.siteIndex[segment]];
      for (const m of symmetry.projections(state)) {
        const factors = new Map<number, number>();
        const wanted = occupationOf(state, m);
        for (const [{ occupation, rest }, { column, projection }] of tails[fused.blockIndex[segment]]) {
          if (occupation !== wanted || rest === undefined) continue;
          const factor = factors.get(projection) ?? symmetry.clebschGordan(block, projection, state, m, sector);
          factors.set(projection, factor);
          if (factor === 0 || symmetry.multipletSize(sector) - 1 > Math.abs(projection + m) + MOST_EXTRA_TWICE_SPIN)
            continue;
          const place = shorter[c].get(rest) ?? { column: shorter[c].size, projection: projection + m };
          shorter[c].set(rest, place);
          list.push({ segment, from: column, to: place.column, factor });
        }
      }
    }
    return list;
  });

  const widths = shorter.map(({ size }) => size);
  const result = BlockMatrix.zeros(fused.space, new Space(symmetry, sectors, widths));
  const enlarged = ({ layout, data }: BlockMatrix): BlockMatrix => {
    result.data.fill(0);
    moves.forEach((list, c) => {
      const target = result.block(c);
      for (const { segment, from, to, factor } of list) {
        const block = fused.blockIndex[segment];
        const [offset, width] = [layout.offsets[block], layout.widths[block]];
        for (let row = 0; row < fused.block.dims[block]; row++) {
          target[(fused.start[segment] + row) * widths[c] + to] += factor * data[offset + row * width + from];
        }
      }
    });
    return result;
  };
  return { shorter, enlarged };
}

/** Random columns, whose weights deal out a bond among the sectors as the square root of their number of states. */
function randomStates(chain: Chain, bond: number, space: Space, settings: GuessSettings): BlockMatrix {
  const [own, other] = [chain.blockStates(bond, "left"), chain.blockStates(bond, "right")];
  const { bondDim, randomWeight, random } = settings;
  const shares = Array.from(space.sectors, (sector) =>
    Math.sqrt((own.get(sector) ?? 0) * (other.get(space.symmetry.conjugate(sector)) ?? 0)),
  );
  const total = shares.reduce((sum, share) => sum + share, 0);
  const widths = shares.map((share, c) => Math.min(space.dims[c], Math.ceil((2 * bondDim * share) / total)));
  const states = BlockMatrix.zeros(space, new Space(space.symmetry, space.sectors, widths));
  widths.forEach((width, c) => {
    const block = fillRandom(states.block(c), random);
    const weight = (randomWeight * shares[c]) / total / space.dims[c];
    for (let i = 0; i < block.length; i++) block[i] *= Math.sqrt(weight / (1 + (i % width)));
  });
  return states;
}

/** After the last site, all that is left of the determinants is one empty tail. */
function centerOf(chain: Chain, fused: FusedSpace, amplitudes: BlockMatrix, settings: GuessSettings): SiteTensor {
  const end = chain.end("right").conjugate();
  const center = BlockMatrix.zeros(fused.space, end);
  const { data } = center;
  combine(fillRandom(data, settings.random), [], [], Math.sqrt(settings.randomWeight / data.length));
  amplitudes.block(fused.space.indexOf(end.sectors[0])).forEach((amplitude, i) => (data[i] += amplitude));
  normalize(data);
  return { side: "left", fused, matrix: center };
}

/** The same states with the orbitals in another order. Only singly occupied ones anticommute. */
export function expansionInOrder(expansion: DeterminantExpansion, order: readonly number[]): DeterminantExpansion {
  const { count, occupations, coefficients } = expansion;
  const moved = new Uint8Array(occupations.length);
  const signs = new Int8Array(count).fill(1);
  for (let determinant = 0; determinant < count; determinant++) {
    const start = determinant * order.length;
    const open: number[] = [];
    order.forEach((orbital, site) => {
      const occupation = (moved[start + site] = occupations[start + orbital]);
      if (occupation !== 1 && occupation !== 2) return;
      for (const earlier of open) if (earlier > orbital) signs[determinant] *= -1;
      open.push(orbital);
    });
  }
  const signed = coefficients.map((list) => list.map((value, i) => value * signs[i]));
  return { count, occupations: moved, coefficients: signed };
}
