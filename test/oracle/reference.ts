import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** PySCF's full-CI energies for a state. `irrep` is a label of the file, from 1; `electrons` includes the core. */
export interface ReferenceState {
  multiplicity: number;
  irrep: number;
  roots: number;
  core: number;
  active: number;
  electrons: number;
  energies: number[];
}

export const inFolder = (file: string) => fileURLToPath(new URL(`../../integrals/${file}`, import.meta.url));

export const REFERENCE: Record<string, { file: string; point_group: string; states: ReferenceState[] }> = JSON.parse(
  readFileSync(inFolder("reference.json"), "utf8"),
);

export function samplePath(name: string): string {
  return inFolder(REFERENCE[name].file);
}
