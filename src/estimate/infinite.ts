/** What the steps of an infinite model take. Its bonds are all alike, so the sizes follow from those of one. */
import { needsComplex, sharesOf } from "../algorithms/evolution/index.js";
import type { EvolutionSettings } from "../algorithms/evolution/types.js";
import type { CorrelationRequest } from "../algorithms/infinite/correlations.js";
import { type InfiniteProblem, multiplesOf, pointsUpTo, searchBondDimOf } from "../algorithms/infinite/ground.js";
import type { UnitCell } from "../operators/lattice/periodic.js";
import { SUBSPACE_LIMIT } from "../solvers/davidson.js";
import { GMRES_LIMIT } from "../solvers/gmres.js";
import { KRYLOV_LIMIT } from "../solvers/lanczos.js";
import type { Sector } from "../symmetry/sector.js";
import { type Cost, dense, type Resources, serial, times, total } from "./cost.js";

/** The share of a bond's matrix that its blocks fill, with no label, one and two. */
const FILLED = [1, 0.3, 0.12];
/** Copies of the cell's tensors: both isometries of the state and of a trial, the last steps of VUMPS, earlier stages and a checkpoint. */
const STATE_COPIES = 16;
/** The blocks of the state, of a trial, and of infinite DMRG. */
const BLOCK_COPIES = 3;
/** A stage that is converged takes about so many iterations, one that only leads on a fifth of them, and each has so many products on a site. */
const [ITERATIONS, ROUGH_SHARE, PRODUCTS, TRANSFERS] = [50, 0.2, 25, 120];
/** In seconds on the reference machine: what a site costs beside its arithmetic, in an iteration, a product with quasiparticles and a time step. */
const SECONDS = { iteration: 0.012, quasiparticle: 0.006, tdvp: 0.004, tebd: 0.003 };
/** The products for one level of a quasiparticle. */
const PRODUCTS_PER_LEVEL = 60;
/** The sites of a TDVP sweep over a uniform state, in ranges of H, and the sites that a window gains in a unit of time, over the strongest term. */
const [SWEPT_RANGES, GROWTH] = [50, 12];

/** The numbers in a bond's matrix and in a site's tensor, the channels of H, and the flops of one product of a tensor with a matrix. */
function sizesOf({ symmetry, model, mpo }: UnitCell, bondDim: number, complex = model.sample.complex) {
  const [particles, label] = symmetry.moduli ?? [0, 0];
  const hasFermions = model.period.spaces.some(({ kind }) => kind.fermions.includes(1));
  const filled = FILLED[Number(hasFermions && particles === 0) + Number(label === 0)];
  const bond = (complex ? 2 : 1) * filled * bondDim ** 2;
  const site = Math.max(...model.period.spaces.map(({ size }) => size));
  const channelsOf = (mpoSectors: (typeof mpo.bonds)[number]): number =>
    mpoSectors.reduce((sum, { count, charge }) => sum + count * symmetry.multipletSize(charge), 0);
  const product = (complex ? 2 : 1) * 2 * site * bond * filled * bondDim;
  return { bond, site, tensor: site * bond, channels: Math.max(...mpo.bonds.map(channelsOf)), product };
}

export function infiniteStateBytes(cell: UnitCell, bondDim: number): number {
  const { bond, tensor } = sizesOf(cell, bondDim);
  return 8 * cell.length * (bond + tensor);
}

/** All of it stays in memory. */
function resident(numbers: number, kept: number, cost: () => Cost): Resources {
  return { inMemory: 8 * numbers, minimum: 8 * numbers, scratch: 0, kept, cost };
}

/** A search may choose a larger cell, or one with less symmetry. That is not foreseen. */
export function estimateInfiniteGround(
  { cell, free, settings }: InfiniteProblem,
  { observables }: CorrelationRequest,
): Resources {
  const { bond, site, tensor, channels } = sizesOf(cell, settings.bondDim);
  const solver = Math.max((2 * SUBSPACE_LIMIT + 10) * site * tensor, GMRES_LIMIT * bond) + 4 * channels * bond;
  const numbers = Math.max(2, cell.length) * (STATE_COPIES * tensor + 2 * BLOCK_COPIES * channels * bond) + solver;
  const stage = (sites: number, bondDim: number, share: number): Cost => {
    const { product } = sizesOf(cell, bondDim);
    const flops = 2 * product * (PRODUCTS * channels + TRANSFERS);
    return times(share * ITERATIONS * sites, total(dense(flops), serial(SECONDS.iteration)));
  };
  return resident(numbers, infiniteStateBytes(cell, settings.bondDim), () => {
    const cells = multiplesOf(cell).reduce(
      (sum, each) => sum + each,
      1 + Number(cell.symmetry.name === "su2") + Number(free !== undefined),
    );
    const points = settings.extrapolate ? pointsUpTo(settings.bondDim) : [settings.bondDim];
    const pairs = observables.filter(({ sites }) => sites === 2).length;
    return total(
      stage(cells * cell.length, searchBondDimOf(cell, settings.bondDim), ROUGH_SHARE),
      stage(cell.length, points[0] / 2, 2 * ROUGH_SHARE),
      ...points.map((bondDim) => stage(cell.length, bondDim, 1)),
      stage(cell.length, settings.bondDim, pairs * ROUGH_SHARE),
    );
  });
}

export function estimateQuasiparticles(
  { cell, settings }: InfiniteProblem,
  charge: Sector,
  momenta: number,
  roots: number,
): Resources {
  const members = cell.symmetry.multipletSize(charge);
  const { bond, site, tensor, channels, product } = sizesOf(cell, settings.bondDim, true);
  const vectors = (2 * SUBSPACE_LIMIT + 8 * roots) * members * tensor;
  // The real problem is kept beside the complex one.
  const fixed = 1.5 * members ** 2 * ((site + 2) * tensor + 3 * channels * bond) + 8 * members * channels * bond;
  const numbers = cell.length * (vectors + fixed) + members ** 2 * (GMRES_LIMIT * bond + 4 * site * tensor);
  const one = total(
    dense(2 * members ** 1.5 * product * (8 * channels + TRANSFERS / 2)),
    serial(SECONDS.quasiparticle),
  );
  return resident(numbers, 0, () => times(PRODUCTS_PER_LEVEL * momenta * roots * cell.length, one));
}

/** The memory is for full bonds. The blocks of a TDVP sweep can go to scratch. */
export function estimateInfiniteEvolution(
  { cell }: InfiniteProblem,
  settings: EvolutionSettings,
  window: { readonly sites: number; readonly grow: boolean } | undefined,
  isProduct: boolean,
): Resources {
  const { stages, method, bondDim } = settings;
  const complex = needsComplex(settings) || cell.model.sample.complex;
  const { bond, site, tensor, channels } = sizesOf(cell, bondDim, complex);
  const duration = stages.reduce((sum, { step, steps }) => sum + step * steps, 0);
  const grown = window?.grow ? GROWTH * cell.model.range * cell.scale * duration : 0;
  const sites = window
    ? window.sites + grown
    : method === "tebd"
      ? 2 * cell.length
      : SWEPT_RANGES * cell.model.range + cell.length;
  const blocks = method === "tebd" ? 0 : 8 * sites * channels * bond;
  const own = cell.length * (STATE_COPIES * tensor + 4 * channels * bond) + GMRES_LIMIT * bond;
  const minimum = 8 * (3 * sites * tensor + (KRYLOV_LIMIT + 10) * site * tensor + 4 * channels * bond + own);
  const cost = (): Cost => {
    // The bonds of a product state fill only with time, and those of one flipped spin never.
    const { product } = sizesOf(cell, isProduct ? bondDim / (window ? 10 : 2) : bondDim, complex);
    const flops = method === "tebd" ? 30 * site ** 2 * product : 40 * site * channels * product;
    const steps = stages.reduce((sum, stage) => sum + stage.steps, 0) * sharesOf(settings).length;
    return times(
      steps * (sites - grown / 2),
      total(dense(flops), serial(SECONDS[method === "tebd" ? "tebd" : "tdvp"])),
    );
  };
  return {
    inMemory: minimum + blocks,
    minimum,
    scratch: blocks,
    kept: 8 * (window ? sites : cell.length) * tensor,
    cost,
  };
}
