import type { Integrals } from "../../chemistry/integrals.js";
import { fiedlerOrder } from "../../chemistry/ordering/index.js";
import { possibleIrreps } from "../../chemistry/sectors.js";
import { largestMapping } from "../../kernel/index.js";
import { orbitalChain } from "../../network/saving.js";
import type { Side } from "../../network/site-tensor.js";
import { typicalBond } from "../../network/typical-bond.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import type { Mpo } from "../../operators/mpo.js";
import { EnlargedBlock } from "../../sweep/enlarged-block.js";
import { Environment } from "../../sweep/environment.js";
import { pagingWindow, stepCost, type StepShape } from "../../sweep/workspace.js";
import { MatrixLayout } from "../../tensor/block-matrix.js";
import { FusedSpace } from "../../tensor/fused-space.js";
import { Slot } from "../../tensor/slots.js";
import { fileOrder } from "./orders.js";
import type { DmrgSettings, Target } from "./types.js";

/** Sizes are in bytes, of the engine's own arrays. */
export interface Resources {
  /** At the peak, with nothing on disk. */
  readonly inMemory: number;
  /** At the peak, with all on disk that can be. */
  readonly minimum: number;
  readonly scratch: number;
  /** Of the whole run. Each task is a small product with a fixed cost. */
  readonly flops: number;
  readonly tasks: number;
}

const PRODUCTS_PER_STEP = 3;
/** With its trials, the automatic schedule has about so many sweeps, and the flops of so many at full size. */
const AUTOMATIC_SWEEPS = 30;
const AUTOMATIC_FULL_SWEEPS = 7;
const EXTRAPOLATION_COST = 1.7;
/** The state, and its tensors of a sweep ago, which a checkpoint may hold or the garbage collector has yet to free. */
const STATE_COPIES = 2;
/** The cost of a step is worked out at this many places, since it changes smoothly along the chain. */
const SAMPLES = 5;

export function estimateResources(integrals: Integrals, target: Target, settings: DmrgSettings): Resources {
  const { guess, order } = settings;
  const walk = (list: readonly number[]): Resources => walkThroughSweep(integrals, list, target, settings);
  if (guess.kind === "states") return walk(guess.states[0].order);
  if (typeof order !== "string") return walk(order);
  if (order === "none" || integrals.orbitals <= 2 * SAMPLES) return walk(fileOrder(integrals));
  const likely = walk(fiedlerOrder(integrals));
  if (order !== "auto" || new Set(integrals.irreps).size === 1) return likely;
  // The trials may choose an order that is grouped by irrep. Its blocks are fewer and larger, and the cap must hold then too.
  const { minimum, scratch } = walk(fileOrder(integrals).sort((a, b) => integrals.irreps[a] - integrals.irreps[b]));
  return { ...likely, minimum: Math.max(minimum, likely.minimum), scratch: Math.max(scratch, likely.scratch) };
}

/** Takes the steps of a sweep with typical bonds and no numbers. */
function walkThroughSweep(
  integrals: Integrals,
  order: readonly number[],
  target: Target,
  settings: DmrgSettings,
): Resources {
  const { symmetry, bondDim, schedule } = settings;
  // Rivals have gone by the time that the bonds are at their largest.
  const roots = settings.excited === "average" ? target.weights.length : 1;
  const ownRuns =
    target.weights.length > 1 && (settings.excited === "project" || settings.refine) ? target.weights.length : 0;
  const irreps =
    target.irrep === "lowest"
      ? possibleIrreps(integrals.irreps, target.electrons, target.twiceSpin, symmetry === "su2")
      : [target.irrep];
  const siteIrreps = order.map((orbital) => integrals.irreps[orbital]);
  const chain = orbitalChain({ ...target, irrep: irreps[0], symmetry, siteIrreps });
  const mpo = complementaryMpo(integrals.permuted(order), chain.symmetry);
  const bonds = mpo.bonds.map((_, bond) => typicalBond(chain, bond, bondDim));
  const environments = (side: Side): Environment[] =>
    bonds.map((space, bond) => {
      const labelled = side === "left" ? space : space.conjugate();
      return new Environment(side, mpo.bonds[bond], labelled, labelled, true);
    });
  const [left, right] = [environments("left"), environments("right")];
  const bytes = (list: Environment[]): number => 8 * list.reduce((sum, { length }) => sum + length, 0);
  const enlarged = (environment: Environment, buffer: number, site: number): StepShape["rows"] => ({
    block: new EnlargedBlock(mpo, environment, buffer, site),
    fused: new FusedSpace(environment.ket, chain.sites[site]),
  });

  const steps = sampledSites(chain.length).map((site) => {
    const rows = enlarged(left[site], Slot.rowOperators, site);
    const columns = enlarged(right[site + 2], Slot.columnOperators, site + 1);
    const cost = stepCost({ rows, columns, nextEnvironment: left[site + 1].length, roots, precision: "double" });
    const stored = bytes([...left.slice(0, site + 1), ...right.slice(site + 2)]);
    const active = [left[site], right[site + 2]];
    const inMemory = bytes(active) + cost.workspace.all;
    const canMap = Math.max(cost.largestArray, ...active.map((each) => bytes([each]))) <= largestMapping();
    const least = canMap ? Math.min(inMemory, cost.workspace.vectors + pagingWindow(active)) : inMemory;
    return { ...cost, stored, least };
  });
  const stateBytes = chain.sites.reduce(
    (sum, site, i) => sum + 8 * new MatrixLayout(new FusedSpace(bonds[i], site).space, bonds[i + 1]).length,
    0,
  );
  const fixed = (STATE_COPIES + 2 * ownRuns) * stateBytes + coefficientBytes(mpo) + integralBytes(integrals);
  const peak = (size: (step: (typeof steps)[number]) => number): number => Math.max(0, ...steps.map(size));
  const runs =
    (Math.max(ownRuns, roots) + (settings.refine ? ownRuns : 0)) * (settings.extrapolate ? EXTRAPOLATION_COST : 1);
  // Screening rules out most irreps.
  const products = (PRODUCTS_PER_STEP * runs * chain.length * Math.sqrt(irreps.length)) / (steps.length + 1);
  const perSweep = (key: "flops" | "tasks"): number => products * steps.reduce((sum, step) => sum + step[key], 0);
  const sweeps = (power: number): number | undefined =>
    schedule?.reduce((sum, stage) => sum + stage.sweeps * (stage.bondDim / bondDim) ** power, 0);
  return {
    inMemory: fixed + peak(({ stored, usualWorkspace }) => stored + usualWorkspace),
    minimum: fixed + peak(({ least }) => least),
    scratch: peak(({ stored, largestArray }) => stored + largestArray),
    flops: perSweep("flops") * (sweeps(3) ?? AUTOMATIC_FULL_SWEEPS),
    tasks: perSweep("tasks") * (sweeps(0) ?? AUTOMATIC_SWEEPS),
  };
}

/** The first sites of evenly spread two-site windows, with the one at the middle among them. */
function sampledSites(length: number): number[] {
  if (length < 2) return [];
  if (length <= 2 * SAMPLES) return [(length >> 1) - 1];
  return [...new Set(Array.from({ length: SAMPLES }, (_, i) => Math.floor(((i + 1) * (length - 1)) / (SAMPLES + 1))))];
}

/** Links between two adjoint families are never asked for, and they are a quarter of all. */
function coefficientBytes({ links }: Mpo): number {
  return (
    0.75 * 8 * links.flat().reduce((sum, { weights, left, right }) => sum + (weights ? left.count * right.count : 0), 0)
  );
}

/** The copy in the sweep's order. */
function integralBytes({ orbitals, restricted }: Integrals): number {
  return orbitals ** 4 * (restricted ? 1 : 4);
}
