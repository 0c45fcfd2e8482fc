/** A correction by perturbation theory as the summary and the result file have it. */
import { type Datasets, list, scalar } from "../../../algorithms/observables/datasets.js";
import {
  CLASS_NAMES,
  type Correction,
  type EnergyContribution,
  type PtPoint,
  type PtSettings,
} from "../../../chemistry/perturbation/types.js";
import type { PtShare, PtSummary } from "../../../io/result/types.js";

function summarizeShare({ energy, norm, smallestDenominator, compressionError }: EnergyContribution): PtShare {
  const denominator = Number.isFinite(smallestDenominator) && { smallest_denominator: smallestDenominator };
  return { e2: energy, norm, ...denominator, compression_error: compressionError };
}

export function summarizePt(correction: Correction, reference: number, settings: PtSettings): PtSummary {
  const { second, third, classes, extrapolation, intruders = [], multistate } = correction;
  const { method, h0, ipea = 0, shift = 0, imaginaryShift = 0 } = settings;
  const numbered = (orbitals: readonly number[]): number[] => orbitals.map((orbital) => orbital + 1);
  return {
    method,
    h0,
    energy: reference + second.energy + (third ?? 0),
    ...summarizeShare(second),
    ...(third !== undefined && { e3: third }),
    ...(method === "t-nevpt2" && { integration_error: second.integrationError }),
    ...(extrapolation && { extrapolated: { e2: extrapolation.energy, error: extrapolation.error } }),
    ...(method === "caspt2" && {
      ...{ ipea, shift, imaginary_shift: imaginaryShift, reference_weight: 1 / (1 + second.norm) },
      intruders: intruders.map(({ name, from, to, denominator, coefficient, energy }) => ({
        ...{ class: name, from: numbered(from), to: numbered(to), denominator, coefficient, e2: energy },
      })),
    }),
    ...(multistate && { effective_hamiltonian: multistate.effectiveHamiltonian, mixing: multistate.mixing }),
    bond_dim: second.bondDim,
    converged: second.converged,
    ...(classes && { classes: Object.fromEntries(CLASS_NAMES.map((name) => [name, summarizeShare(classes[name])])) }),
  };
}

export function ptDatasets(correction: Correction, reference: number): Datasets {
  const { second, third, classes, history, extrapolation, multistate } = correction;
  const column = <Row>(rows: readonly Row[], read: (row: Row) => number) => list(Float64Array.from(rows, read));
  const byClass = (key: Exclude<keyof EnergyContribution, "converged">) =>
    column(CLASS_NAMES, (name) => classes?.[name][key] ?? 0);
  const points = (group: string, rows: readonly PtPoint[]): Datasets => ({
    [`pt/${group}/bond_dim`]: list(Int32Array.from(rows, ({ bondDim }) => bondDim)),
    [`pt/${group}/discarded_weight`]: column(rows, ({ discardedWeight }) => discardedWeight),
    [`pt/${group}/e2`]: column(rows, ({ energy }) => energy),
  });
  return {
    "pt/energy": scalar(reference + second.energy + (third ?? 0)),
    "pt/e2": scalar(second.energy),
    ...(third !== undefined && { "pt/e3": scalar(third) }),
    ...(classes && {
      "pt/classes/names": list(CLASS_NAMES),
      "pt/classes/e2": byClass("energy"),
      "pt/classes/norm": byClass("norm"),
      "pt/classes/smallest_denominator": byClass("smallestDenominator"),
      "pt/classes/compression_error": byClass("compressionError"),
    }),
    ...(multistate && {
      "pt/effective_hamiltonian": list(Float64Array.from(multistate.effectiveHamiltonian)),
      "pt/mixing": list(Float64Array.from(multistate.mixing)),
    }),
    ...(history && points("history", history)),
    ...(extrapolation && points("extrapolation", extrapolation.points)),
  };
}
