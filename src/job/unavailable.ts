import { isMapping, type JobDocument } from "./document.js";
import { asWord } from "./spellings.js";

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
  { section: "hamiltonian", key: "model", cure: "Give the model's integrals as `fcidump`." },
  { section: "dmrg", key: "symmetry", when: (value) => asWord(value) === "projected", cure: "Give su2 or u1." },
];

export function refuseUnavailable(document: JobDocument): void {
  for (const { section, key, when, cure = "Remove it." } of RESERVED) {
    const path = section ? [section, key] : [key];
    const mapping = document.valueAt(path.slice(0, -1));
    if (!isMapping(mapping) || !(key in mapping) || when?.(mapping[key]) === false) continue;
    const subject = path.join(".") + (when ? `: ${String(mapping[key])}` : "");
    throw document.error(path, `\`${subject}\` is not available in this version of weft.`, cure);
  }
}
