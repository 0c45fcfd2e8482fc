/** What the summary and the result file say of a correction, and the reasons to doubt it. */
import type { DmrgResult } from "../../../algorithms/dmrg/types.js";
import { type Datasets, list, scalar } from "../../../algorithms/observables/datasets.js";
import {
  CLASS_NAMES,
  type Correction,
  type EnergyContribution,
  type PtPoint,
  type PtProblem,
  type PtSettings,
} from "../../../chemistry/perturbation/types.js";
import type { PtShare, PtSummary } from "../../../io/result/types.js";

function summarizeShare({ energy, norm, smallestDenominator, compressionError }: EnergyContribution): PtShare {
  const denominator = Number.isFinite(smallestDenominator) && { smallest_denominator: smallestDenominator };
  return { e2: energy, norm, ...denominator, compression_error: compressionError };
}

export function summarizePt(correction: Correction, reference: number, { method, h0 }: PtSettings): PtSummary {
  const { second, third, classes, extrapolation } = correction;
  return {
    method,
    h0,
    energy: reference + second.energy + (third ?? 0),
    ...summarizeShare(second),
    ...(third !== undefined && { e3: third }),
    ...(method === "t-nevpt2" && { integration_error: second.integrationError }),
    ...(extrapolation && { extrapolated: { e2: extrapolation.energy, error: extrapolation.error } }),
    bond_dim: second.bondDim,
    converged: second.converged,
    ...(classes && { classes: Object.fromEntries(CLASS_NAMES.map((name) => [name, summarizeShare(classes[name])])) }),
  };
}

export function ptDatasets(
  { second, third, classes, history, extrapolation }: Correction,
  reference: number,
): Datasets {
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
    ...(history && points("history", history)),
    ...(extrapolation && points("extrapolation", extrapolation.points)),
  };
}

/** A denominator below this, in hartree, marks an intruder. Ordinary ones are above 0.3. */
const SMALL_DENOMINATOR = 0.1;
/** The limit on the squared norm of the first-order state, for each correlated electron. Sound references give less than 0.01. */
const LARGE_NORM = 0.025;
/** The theories take the reference for an eigenstate of the active space. */
const LARGE_DISCARDED_WEIGHT = 1e-4;
/** Compression may cost this much of the correction, in hartree. */
const LARGE_COMPRESSION_ERROR = 1e-4;

/** Reasons to doubt the correction of a state, each with its cure. */
export function doubtsAboutCorrection(
  correction: Correction,
  reference: DmrgResult,
  { settings, roles }: PtProblem,
): string[] {
  const { second, classes, extrapolation } = correction;
  const { smallestDenominator: denominator, compressionError, norm } = second;
  const isDyall = settings.h0 === "dyall";
  const short = (value: number): string => value.toPrecision(2);
  const doubts: string[] = [];
  if (denominator < (isDyall ? SMALL_DENOMINATOR : 0)) {
    const name = CLASS_NAMES.find((each) => classes?.[each].smallestDenominator === denominator);
    const cure = isDyall ? "Add the orbitals nearest in energy to the active space." : "Raise `dmrg.bond_dim` instead.";
    const diverges = settings.method === "t-nevpt2" && denominator <= 0 ? ", so that its time integral diverges" : "";
    doubts.push(
      `has an intruder${name ? ` in class ${name}` : ""}, with a denominator of ${short(denominator)} Eh${diverges}. ${cure}`,
    );
  }
  const electrons = reference.state.electrons + (isDyall ? 2 * roles.core.length : 0);
  if (norm > LARGE_NORM * Math.max(2, electrons)) {
    const cure = isDyall ? "Enlarge the active space, or optimise it with `scf`." : "Raise `dmrg.bond_dim`.";
    doubts.push(`is a poor reference: its first-order correction has a squared norm of ${short(norm)}. ${cure}`);
  }
  if (isDyall && reference.discardedWeight > LARGE_DISCARDED_WEIGHT) {
    const weight = reference.discardedWeight.toExponential(1);
    doubts.push(
      `is a poor reference: it has a discarded weight of ${weight}. Raise \`dmrg.bond_dim\`, or use local active orbitals.`,
    );
  }
  if (compressionError > Math.max(LARGE_COMPRESSION_ERROR, settings.tolerance)) {
    doubts.push(
      `loses about ${compressionError.toExponential(1)} Eh of its correction to compression. Raise \`pt.bond_dim\`.`,
    );
  }
  if (extrapolation?.fitted === false && extrapolation.points.length > 1) {
    doubts.push("has second-order energies with no trend in the discarded weight, so they are not extrapolated.");
  }
  if (!second.converged && doubts.length === 0)
    doubts.push("has a correction that did not converge. Raise `pt.tolerance`.");
  return doubts;
}
