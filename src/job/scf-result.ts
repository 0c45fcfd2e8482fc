import { packedIntegrals } from "../chemistry/basis/active-hamiltonian.js";
import type { Integrals } from "../integrals/integrals.js";
import type { RotationSummary, ScfSummary } from "../io/result/types.js";
import { cube, type Datasets, list, scalar } from "../algorithms/observables/quantities.js";
import type { ScfResult } from "../chemistry/scf/types.js";

export function summarizeScf({ energy, gradient, converged, history }: ScfResult): ScfSummary {
  return { energy, iterations: history.length - 1, converged, gradient };
}

export function summarizeRotation({ energy, history }: ScfResult): RotationSummary {
  return { iterations: history.length - 1, gain: history[0].energy - energy };
}

export function scfDatasets({ energy, orbitals, history, integrals }: ScfResult): Datasets {
  const [total, size] = [orbitals.energies.length, integrals.orbitals];
  const column = (key: "energy" | "gradient" | "step" | "seconds") =>
    list(Float64Array.from(history, (record) => record[key]));
  const { one, two } = integrals.unpacked();
  return {
    energy: scalar(energy),
    rotation: cube(orbitals.rotation, total, 2),
    natural_orbitals: cube(orbitals.natural, total, 2),
    orbital_energies: list(orbitals.energies),
    occupations: list(orbitals.occupations),
    "history/energy": column("energy"),
    "history/gradient": column("gradient"),
    "history/step": column("step"),
    "history/accepted": list(Int32Array.from(history, ({ accepted }) => Number(accepted))),
    "history/seconds": column("seconds"),
    "active/constant": scalar(integrals.constant),
    "active/one_electron": cube(one, size, 2),
    "active/two_electron": cube(two, size, 4),
  };
}

export function storedActiveSpace(scf: Datasets, irreps: readonly number[]): Integrals {
  const [constant, one, two] = ["constant", "one_electron", "two_electron"].map(
    (name) => scf[`active/${name}`].data as Float64Array,
  );
  return packedIntegrals(irreps, constant[0], one, two);
}
