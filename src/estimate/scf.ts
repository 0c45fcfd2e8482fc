/** What the orbital optimisation takes. */
import type { Calculation } from "../algorithms/dmrg/types.js";
import type { ScfProblem } from "../chemistry/scf/types.js";
import { triangle } from "../integrals/integrals.js";
import { type Cost, dense, type Resources, serial, times, total } from "./cost.js";
import type { EntryResources } from "./dmrg.js";
import { finalBondDim } from "./runs.js";

/** Rotations within the active space gain little at a time, and use all that they are allowed. */
const USUAL_ITERATIONS = { scf: 6, activeOnly: 10 };
/** In each iteration, for each root: the run in the new orbitals, the densities, and the states' answer to the rotation. */
const SWEEPS = { solving: 3, products: 4, renormalizing: 11, moving: 4 };
/** The products with the Hessian in one iteration. Each is bound by memory, and so counts as so many flops an element. */
const USUAL_PRODUCTS = 200;
const FLOPS_PER_ELEMENT = 30;
/** The seconds on the reference machine for the small matrices of one such product. */
const PRODUCT_SECONDS = 7e-4;
/** Arrays with four active indices: the densities of past iterations, and the integrals. */
const FOUR_INDEX_COPIES = 24;

/** The iterations after the first run of each entry. An expansion is held through their sweeps, and making or using it takes more. */
export function estimateScf(
  { basis, roles, settings }: ScfProblem,
  entries: readonly EntryResources[],
  calculations: readonly Calculation[],
): Resources {
  const [size, core, active] = [basis.irreps.length, roles.core.length, roles.active.length];
  const elements = size ** 2 * (triangle(core + active) + 2 * active ** 2);
  const workspace = basis.workspaceBytes(core + active);
  const held = 8 * (elements + FOUR_INDEX_COPIES * active ** 4);
  const most = (of: (entry: EntryResources) => number): number => Math.max(...entries.map(of));
  const transient = Math.max(workspace, 8 * (size * active) ** 2);
  const cost = (): Cost => {
    const iterations = Math.min(settings.maxIterations, USUAL_ITERATIONS[size === active ? "activeOnly" : "scf"]);
    const transforming = 2 * size * (core + active) * (workspace / 8);
    const sweeping = entries.map(({ sizes }, entry) =>
      times(sizes.roots, sizes.sweeps(finalBondDim(sizes, calculations[entry].settings), SWEEPS)),
    );
    const rotating = dense(transforming + USUAL_PRODUCTS * FLOPS_PER_ELEMENT * elements);
    return times(iterations, total(...sweeping, rotating, serial(USUAL_PRODUCTS * PRODUCT_SECONDS)));
  };
  const peak = (of: (entry: EntryResources) => number): number => held + Math.max(transient, most(of));
  return {
    inMemory: peak(({ inMemory }) => inMemory),
    minimum: peak(({ minimum }) => minimum),
    byTurns: peak(({ inMemory, byTurns = inMemory }) => byTurns),
    scratch: most(({ scratch }) => scratch),
    kept: 0,
    cost,
  };
}
