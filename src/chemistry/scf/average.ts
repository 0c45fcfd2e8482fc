/** The energy and the density matrices of a weighted average of states. */
import type { Integrals } from "../../integrals/integrals.js";
import { combine, zeros } from "../../kernel/index.js";
import type { Communicator } from "../../parallel/communicator.js";
import { physicalState } from "../../states/recouple.js";
import { restoreAny } from "../../states/saving.js";
import type { Storage } from "../../environments/environment-store.js";
import { weightsOf } from "../../algorithms/dmrg/roots.js";
import type { Calculation, DmrgResult } from "../../algorithms/dmrg/types.js";
import { measureOwnDensities } from "../../algorithms/observables/density-matrices.js";
import type { Densities } from "./functional.js";

/** The states whose weighted energy is minimised. */
export interface Ensemble {
  readonly calculations: readonly Calculation[];
  /** Set where the orbitals are for one state: this root of the only entry. The roots below it only keep it in its place. */
  readonly only?: number;
  readonly storage: Storage | undefined;
  readonly communicator?: Communicator | undefined;
}

type AveragedRoot = Pick<DmrgResult, "state" | "energy" | "discardedWeight" | "isUnwanted">;
/** By entry, and then by root. */
export type AveragedRoots = readonly (readonly AveragedRoot[])[];

/** The weights of all roots of all entries add up to 1. */
function weighted({ calculations, only }: Ensemble, roots: AveragedRoots): { root: AveragedRoot; weight: number }[] {
  if (only !== undefined) return [{ root: roots[0].filter(({ isUnwanted }) => !isUnwanted)[only], weight: 1 }];
  const all = roots.flatMap((list, entry) =>
    weightsOf(calculations[entry].target, list, 0).map((weight, i) => ({ root: list[i], weight })),
  );
  const total = all.reduce((sum, { weight }) => sum + weight, 0);
  return all.filter(({ weight }) => weight > 0).map(({ root, weight }) => ({ root, weight: weight / total }));
}

export function average(ensemble: Ensemble, roots: AveragedRoots, key: "energy" | "discardedWeight"): number {
  return weighted(ensemble, roots).reduce((sum, { root, weight }) => sum + weight * root[key], 0);
}

export async function* averageDensities(ensemble: Ensemble, roots: AveragedRoots): AsyncGenerator<void, Densities> {
  const { order } = roots[0][0].state;
  const pairs = order.length ** 2;
  const sum = zeros(pairs + pairs ** 2);
  for (const { root, weight } of weighted(ensemble, roots)) {
    const state = restoreAny([physicalState(root.state)]);
    const request = { order: root.state.order, electrons: 2, bySpin: false } as const;
    const { one, two } = yield* measureOwnDensities(state, request, ensemble.storage, ensemble.communicator);
    combine(sum.subarray(0, pairs), [one], [weight], 1);
    combine(sum.subarray(pairs), [two], [weight], 1);
  }
  return sum;
}

/** E = constant + Σ h_pq γ_pq + ½ Σ (pq|rs) Γ_pqrs */
export function energyOf(integrals: Integrals, densities: Densities): number {
  const size = integrals.orbitals;
  let energy = integrals.constant;
  for (let p = 0, index = size * size; p < size; p++) {
    for (let q = 0; q < size; q++) {
      energy += densities[p * size + q] * integrals.one(0, p, q);
      for (let r = 0; r < size; r++)
        for (let s = 0; s < size; s++) energy += (densities[index++] * integrals.two(0, 0, p, q, r, s)) / 2;
    }
  }
  return energy;
}
