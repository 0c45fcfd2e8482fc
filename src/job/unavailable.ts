import { isMapping, type JobDocument, type KeyPath } from "./document.js";
import { asNumber, asWord } from "./spellings.js";

/** A key or value that the job format reserves, but this version cannot run. */
interface Reserved {
  readonly section: string;
  readonly key: string;
  /** Absent: any value. */
  readonly when?: (value: unknown) => boolean;
  readonly cure?: string;
}

const RESERVED: readonly Reserved[] = [
  { section: "", key: "tree" },
  { section: "", key: "scf" },
  { section: "", key: "pt" },
  { section: "", key: "measure" },
  { section: "hamiltonian", key: "hdf5", cure: "Give the integrals as `fcidump`." },
  { section: "hamiltonian", key: "model", cure: "Give the model's integrals as `fcidump`." },
  { section: "orbitals", key: "frozen", cure: "Remove it. Orbitals under `core` stay doubly occupied." },
  { section: "states", key: "weights" },
  {
    section: "states",
    key: "roots",
    when: (value) => typeof value === "string" && Number(asNumber(value)) > 1,
    cure: "Ask for one root. A job can list the lowest states of several spins and irreps.",
  },
  { section: "dmrg", key: "excited" },
  { section: "dmrg", key: "extrapolate" },
  { section: "dmrg", key: "mpo", when: (value) => asWord(value) === "sum", cure: "Give complementary." },
  { section: "dmrg", key: "symmetry", when: (value) => asWord(value) === "projected", cure: "Give su2 or u1." },
];

export function refuseUnavailable(document: JobDocument): void {
  for (const { section, key, when, cure = "Remove it." } of RESERVED) {
    const sectionPath = section ? [section] : [];
    const content = document.valueAt(sectionPath);
    const paths: KeyPath[] = Array.isArray(content) ? content.map((_, i) => [...sectionPath, i]) : [sectionPath];
    for (const path of paths) {
      const mapping = document.valueAt(path);
      if (!isMapping(mapping) || !(key in mapping) || when?.(mapping[key]) === false) continue;
      const subject = [...path, key].join(".") + (when ? `: ${String(mapping[key])}` : "");
      throw document.error([...path, key], `\`${subject}\` is not available in this version of weft.`, cure);
    }
  }
}
