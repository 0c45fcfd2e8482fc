import type { StateSummary } from "../io/result/types.js";
import type { DmrgResult } from "../methods/dmrg/types.js";
import type { ResolvedJob } from "./resolve.js";

export function summarizeState(result: DmrgResult, { labels, coreElectrons }: ResolvedJob): StateSummary {
  const { twiceSpin, irrep, electrons } = result.state;
  const name = labels.name(irrep);
  return {
    multiplicity: Math.abs(twiceSpin) + 1,
    irrep: labels.label(irrep),
    ...(name === undefined ? {} : { irrep_name: name }),
    electrons: electrons + coreElectrons,
    root: 0,
    energy: result.energy,
    sweep_energy: result.sweepEnergy,
    bond_dim: result.bondDim,
    discarded_weight: result.discardedWeight,
    converged: result.converged,
    sweeps: result.history.length,
  };
}
