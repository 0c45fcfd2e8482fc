import type { Integrals } from "../../chemistry/integrals.js";
import { possibleIrreps } from "../../chemistry/sectors.js";
import { orbitalChain } from "../../network/saving.js";
import type { Side } from "../../network/site-tensor.js";
import { typicalBond } from "../../network/typical-bond.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import type { Mpo } from "../../operators/mpo.js";
import { EnlargedBlock } from "../../sweep/enlarged-block.js";
import { Environment } from "../../sweep/environment.js";
import { stepCost, type StepShape } from "../../sweep/workspace.js";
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
  /** Of the whole run. */
  readonly flops: number;
}

const PRODUCTS_PER_STEP = 5;
/** The automatic schedule costs about as much as this many sweeps at the largest bond dimension. */
const AUTOMATIC_SWEEPS = 7;
/** The state, a snapshot of it, and tensors that wait for the garbage collector. */
const STATE_COPIES = 3;
/** The cost of a step is worked out at this many places, since it changes smoothly along the chain. */
const SAMPLES = 5;

/** Walks through a sweep with typical bonds and no numbers. */
export function estimateResources(integrals: Integrals, target: Target, settings: DmrgSettings): Resources {
  const { symmetry, bondDim, guess } = settings;
  const irreps =
    target.irrep === "lowest"
      ? possibleIrreps(integrals.irreps, target.electrons, target.twiceSpin, symmetry === "su2")
      : [target.irrep];
  const order =
    guess.kind === "state"
      ? guess.state.order
      : typeof settings.order === "string"
        ? fileOrder(integrals)
        : settings.order;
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
    const cost = stepCost({ rows, columns, nextEnvironment: left[site + 1].length, roots: 1, precision: "double" });
    const stored = bytes([...left.slice(0, site + 1), ...right.slice(site + 2)]);
    return { ...cost, stored, active: bytes([left[site], right[site + 2]]) };
  });
  const stateBytes = chain.sites.reduce(
    (sum, site, i) => sum + 8 * new MatrixLayout(new FusedSpace(bonds[i], site).space, bonds[i + 1]).length,
    0,
  );
  const fixed = STATE_COPIES * stateBytes + coefficientBytes(mpo) + integralBytes(integrals);
  const peak = (size: (step: (typeof steps)[number]) => number): number => Math.max(0, ...steps.map(size));
  const sweeps = settings.schedule?.reduce((sum, stage) => sum + stage.sweeps * (stage.bondDim / bondDim) ** 3, 0);
  const sweepFlops =
    (PRODUCTS_PER_STEP * chain.length * steps.reduce((sum, { flops }) => sum + flops, 0)) / (steps.length + 1);
  return {
    inMemory: fixed + peak(({ stored, workspace }) => stored + workspace),
    minimum: fixed + peak(({ active, workspace }) => active + workspace),
    scratch: peak(({ stored }) => stored),
    flops: sweepFlops * (sweeps ?? AUTOMATIC_SWEEPS) * Math.sqrt(irreps.length),
  };
}

/** The first sites of evenly spread two-site windows, with the one at the middle among them. */
function sampledSites(length: number): number[] {
  if (length < 2) return [];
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
