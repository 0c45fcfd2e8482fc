/** The orbitals that a result's states are in. */
import type { Datasets } from "../../algorithms/observables/datasets.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import type { OrbitalFacts, Result } from "./types.js";

/** A state with optimised orbitals of its own has their datasets in this folder. */
export const OWN_SCF = "scf/";

/** The datasets of the optimised orbitals that a state is in: its own, or those of the whole result. */
export function scfOf({ scf, states }: Pick<Result, "scf" | "states">, index: number): Datasets | undefined {
  const own = Object.entries(states.at(index)?.datasets ?? {}).filter(([path]) => path.startsWith(OWN_SCF));
  return own.length > 0 ? Object.fromEntries(own.map(([path, each]) => [path.slice(OWN_SCF.length), each])) : scf;
}

export function rotationOf(scf: Datasets | undefined): Float64Array | undefined {
  return scf?.["rotation"].data as Float64Array | undefined;
}

/** N × N, with a column for each orbital of a state. Undefined where they are the file's own. */
export function orbitalsOf(result: Result, index: number): Float64Array | undefined {
  return rotationOf(scfOf(result, index)) ?? amongAll(result.states[index].mps.rotation, result.orbitals);
}

/** A rotation of the active orbitals as one of all the file's. */
export function amongAll(
  rotation: Float64Array | undefined,
  { total, active }: OrbitalFacts,
): Float64Array | undefined {
  if (rotation === undefined) return undefined;
  const { data } = DenseMatrix.from(total, total, (p, k) => Number(p === k));
  active.forEach((p, i) => active.forEach((k, j) => (data[(p - 1) * total + k - 1] = rotation[i * active.length + j])));
  return data;
}
