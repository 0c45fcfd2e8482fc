import { EV_PER_HARTREE, WAVENUMBERS_PER_HARTREE } from "../../chemistry/units.js";
import type { StateSummary, Summary } from "../result/types.js";

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

function superscript(integer: number): string {
  return String(integer).replace(/./g, (character) => (character === "-" ? "⁻" : SUPERSCRIPTS[Number(character)]));
}

export function powerOfTen(exponent: number): string {
  return `10${superscript(exponent)}`;
}

/** Such as ³B1, or ³Γ2 where the irrep has only a number. */
export function termSymbol({ multiplicity, irrep, irrep_name }: StateSummary): string {
  return superscript(multiplicity) + (irrep_name ?? `Γ${irrep}`);
}

export function stateLabel(state: StateSummary, index: number): string {
  return `State ${index} · ${state.sector ?? termSymbol(state)}${state.time === undefined ? "" : ` · t = ${state.time}`}${state.converged ? "" : " (not converged)"}`;
}

/** Never "-0.0000". */
export function fixed(value: number, digits = 4): string {
  return value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
}

export function scientific(value: number): string {
  return value === 0 ? "0" : value.toExponential(1);
}

/** Formats a number that may be absent. */
export function ifKnown(value: number | undefined, format: (value: number) => string): string | undefined {
  return value === undefined ? undefined : format(value);
}

export const GAP_HEADINGS = ["Gap (eV)", "Gap (cm⁻¹)"];

export function gapCells(hartree: number): string[] {
  return [fixed(hartree * EV_PER_HARTREE), fixed(hartree * WAVENUMBERS_PER_HARTREE, 1)];
}

/** Takes the hartree out of a label if the energies are a model's. */
export function unitsOf({ model }: { readonly model?: Summary["model"] }): (label: string) => string {
  return (label) => (model ? label.replace("(mEh)", "(10⁻³)").replace(/ \(?Eh²?\)?/, "") : label);
}
