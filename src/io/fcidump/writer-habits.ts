/** Guesses from a header's layout what its numbers cannot say. The guesses affect names and warnings, never energies. */
import type { Numbering } from "../../symmetry/point-group.js";
import type { Header } from "./header.js";
import type { IrrepOffset } from "./labels.js";

/** Q-Chem and GAMESS (UHF on the line of ISYM) and Psi4's old plugin (UHF, but no ISYM) write PySCF's ids plus one. */
export function assumedNumbering({ lines }: Header, offset: IrrepOffset): Numbering {
  const cottonPlusOne =
    "UHF" in lines && (!("ISYM" in lines) || (lines.ISYM === lines.UHF && lines.ISYM !== lines.NORB));
  return offset === 0 ? "pyscf" : cottonPlusOne ? "psi4" : "molpro";
}

/** Psi4 gives each key a line of its own, UHF among them. */
export function resemblesPsi4({ lines }: Header): boolean {
  return "UHF" in lines && "ISYM" in lines && new Set(Object.values(lines)).size === Object.keys(lines).length;
}

/** OpenMolcas indents &FCI by two blanks, puts no comma after ISYM, and lists orbital energies. */
export function resemblesOpenMolcas(headerText: string, orbitalEnergies: number): boolean {
  return orbitalEnergies > 0 && headerText.startsWith("  &FCI NORB=") && /ISYM=\s*\d+\s*$/.test(headerText);
}
