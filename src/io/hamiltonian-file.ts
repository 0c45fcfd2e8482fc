import { foldActiveSpace } from "../chemistry/active-space.js";
import { activeHamiltonian } from "../chemistry/basis/active-hamiltonian.js";
import type { Basis } from "../chemistry/basis/basis.js";
import { FullBasis } from "../chemistry/basis/full.js";
import { Integrals } from "../integrals/integrals.js";
import type { Fcidump } from "./fcidump/index.js";

type HamiltonianHeader =
  "electrons" | "twiceSpin" | "irrep" | "irrepOffset" | "pointGroup" | "numbering" | "otherNumberings";

/** What an integral file of either format holds. */
export interface HamiltonianFile extends Pick<
  Fcidump,
  HamiltonianHeader | "dialect" | "notes" | "warnings" | "irrepWarning"
> {
  readonly integrals: Integrals | Basis;
  /** x, y and z, each N × N. */
  readonly dipoles?: Float64Array | undefined;
}

export function isRestricted({ integrals }: HamiltonianFile): boolean {
  return !(integrals instanceof Integrals) || integrals.restricted;
}

/** For restricted integrals. */
export function basisOf({ integrals }: HamiltonianFile): Basis {
  return integrals instanceof Integrals ? new FullBasis(integrals) : integrals;
}

export function activeSpaceOf(
  { integrals }: HamiltonianFile,
  core: readonly number[],
  active: readonly number[],
): Integrals {
  return integrals instanceof Integrals
    ? foldActiveSpace(integrals, core, active)
    : activeHamiltonian(integrals, core, active);
}
