/**
 * TDVP on an infinite chain. Its integrator is a sweep from one infinite end to the other, which forgets where it has started within
 * a few correlation lengths (Haegeman et al., Phys. Rev. B 94, 165116). So a step sweeps over as many cells as that takes,
 * between the fixed points, and the cell in the middle is the new state. Its bonds grow as those of a finite chain do.
 */
import { Environments } from "../../environments/environments.js";
import type { Storage } from "../../environments/environment-store.js";
import { UniformEnvironments } from "../../environments/infinite/fixed-points.js";
import { Transfer, using } from "../../environments/infinite/transfer.js";
import type { Complex } from "../../kernel/index.js";
import type { UnitCell } from "../../operators/lattice/periodic.js";
import { normalize } from "../../solvers/exponential.js";
import { windowOf } from "../../states/infinite/segment.js";
import { preceded, type UniformMps } from "../../states/infinite/uniform.js";
import type { Mps } from "../../states/mps.js";
import { SIDES } from "../../states/site-tensor.js";
import { VACUUM } from "../../symmetry/sector.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { diagonalMatrix } from "../../tensor/bond-matrices.js";
import { expandBonds } from "../evolution/sweeps.js";
import { Tdvp } from "../evolution/tdvp.js";
import type { EvolutionSettings, StepStatistics } from "../evolution/types.js";
import { canonicalFromRight } from "./canonical.js";
import { slowestMode } from "./lengths.js";

/** What the middle may feel of the ends, as a share of a step. In imaginary time an error dies away. */
const REMAINDER = { real: 1e-8, imaginary: 1e-3 };
/** The most sites on each side of the middle cell. */
export const MOST_MARGIN = 240;
/** A sweep itself carries a change this many ranges of H, before it is below the remainder at any usual step. */
const RANGES = 5;
/** A spare state that has gained less weight than this has not been needed. */
const NO_WEIGHT = 1e-13;

/** The cells on each side of the middle one, and the share of the ends that reaches it. */
export function marginOf(cell: UnitCell, state: UniformMps, imaginary: boolean): { cells: number; remainder: number } {
  const { length = Infinity } = slowestMode(cell, state, VACUUM, 1e-2);
  const [decay, least] = [length * cell.model.width, RANGES * cell.model.range];
  const sites = Math.min(MOST_MARGIN, least - decay * Math.log(REMAINDER[imaginary ? "imaginary" : "real"]));
  return { cells: Math.ceil(sites / cell.length), remainder: Math.exp(-sites / decay) };
}

/** The discarded weight is that of one site. */
export async function* tdvpStep(
  cell: UnitCell,
  state: UniformMps,
  { settings, storage, margin }: { settings: EvolutionSettings; storage: Storage | undefined; margin: number },
  exponents: readonly Complex[],
  statistics: StepStatistics,
): AsyncGenerator<unknown, UniformMps> {
  const fixed = UniformEnvironments.countedFromState(cell, state);
  const length = (2 * margin + 1) * cell.length;
  const window = windowOf(cell, state, length, 0, fixed.outer());
  const environments = new Environments([fixed.cell.withLength(length).mpo], window, window, "double", storage);
  const own = { logNorm: 0, discardedWeight: 0, products: 0 };
  try {
    if (settings.discardedWeight === 0) own.discardedWeight += yield* expandBonds(window, environments, settings);
    const integrator = new Tdvp(window, environments, settings);
    for (const tau of exponents) yield* integrator.advance(tau, own);
  } finally {
    await environments.release();
  }
  // Spare states may reach to the ends, where the window differs from its translation. They must go before the two are compared.
  for (const side of settings.discardedWeight === 0 ? SIDES : []) {
    for (let bond = 1; bond < length; bond++)
      window.split(window.open(side, 1), { bondDim: settings.bondDim, discardedWeight: NO_WEIGHT });
    yield;
  }
  statistics.discardedWeight += own.discardedWeight / length;
  statistics.products += own.products;
  return cellFrom(window, state, margin * cell.length);
}

/** The cell that starts at a site. Its two outer bonds differ by a gauge, which is the overlap of the window with its translation. */
function cellFrom(window: Mps, beyond: UniformMps, first: number): UniformMps {
  const [{ length, complex }, end] = [beyond, window.chain.end("right")];
  let gauge = diagonalMatrix(end, end, complex);
  for (let site = window.chain.length - 1; site >= first; site--) {
    const shifted = site + length < window.chain.length ? window.tensor(site + length) : beyond.isometry(site, "right");
    const own = window.tensor(site);
    const next = BlockMatrix.zeros(own.matrix.columns, shifted.matrix.columns, complex);
    using(new Transfer(own, shifted), (transfer) => transfer.apply(gauge.data, next.data));
    normalize(next.data);
    gauge = next;
  }
  const tensors = Array.from({ length }, (_, site) => window.tensor(first + site));
  return canonicalFromRight(tensors.with(length - 1, preceded(gauge, tensors[length - 1])));
}
