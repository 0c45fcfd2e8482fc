import { isMapping, type JobDocument } from "./document.js";

/** A key that the job format reserves, but this version cannot run. */
interface Reserved {
  readonly section: string;
  readonly key: string;
  readonly cure?: string;
}

const RESERVED: readonly Reserved[] = [
  { section: "hamiltonian", key: "model", cure: "Give the model's integrals as `fcidump`." },
];

export function refuseUnavailable(document: JobDocument): void {
  for (const { section, key, cure = "Remove it." } of RESERVED) {
    const path = section ? [section, key] : [key];
    const mapping = document.valueAt(path.slice(0, -1));
    if (!isMapping(mapping) || !(key in mapping)) continue;
    throw document.error(path, `\`${path.join(".")}\` is not available in this version of weft.`, cure);
  }
}
