import type { Integrals } from "../../integrals/integrals.js";
import { irrepNames, type Numbering, parsePointGroup } from "../../symmetry/point-group.js";

/** What the irreps of some integrals mean. */
export interface IrrepNaming {
  readonly pointGroup: string | undefined;
  readonly numbering: Numbering;
}

/** The format's own numbering is Molpro's, but changing to it takes the group. Without one, the order stays as it is. */
export function writtenNumbering({ pointGroup, numbering }: IrrepNaming): Numbering {
  return pointGroup === undefined && numbering !== "molpro" ? "psi4" : "molpro";
}

/** The lines of a restricted FCIDUMP file, with every digit, and irreps counted from 1 in the `writtenNumbering`. */
export function* fcidumpLines(
  integrals: Integrals,
  state: { readonly electrons: number; readonly twiceSpin: number; readonly irrep: number },
  naming: IrrepNaming = { pointGroup: undefined, numbering: "molpro" },
): Generator<string> {
  const { orbitals, irreps } = integrals;
  const group = parsePointGroup(naming.pointGroup ?? "");
  const labelOf = (irrep: number): number =>
    1 + (group ? irrepNames(group, "molpro").indexOf(irrepNames(group, naming.numbering)[irrep]) : irrep);
  const line = (value: number, ...indices: number[]): string =>
    value.toExponential(16).padStart(24) + indices.map((index) => String(index + 1).padStart(4)).join("");
  yield ` &FCI NORB=${orbitals},NELEC=${state.electrons},MS2=${state.twiceSpin},`;
  yield `  ORBSYM=${Array.from(irreps, labelOf).join()},`;
  // Q-Chem and GAMESS put UHF on this line, which is how the reader knows their order.
  yield `  ISYM=${labelOf(state.irrep)},${writtenNumbering(naming) === "psi4" ? "UHF=.FALSE.," : ""}`;
  if (group) yield `  PNTGRP=${naming.pointGroup},`;
  yield " &END";
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q <= p; q++) {
      for (let r = 0; r <= p; r++) {
        for (let s = 0; s <= (r < p ? r : q); s++) {
          const value = integrals.two(0, 0, p, q, r, s);
          if (value !== 0) yield line(value, p, q, r, s);
        }
      }
    }
  }
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q <= p; q++) if (integrals.one(0, p, q) !== 0) yield line(integrals.one(0, p, q), p, q, -1, -1);
  }
  yield line(integrals.constant, -1, -1, -1, -1);
}
