import { Integrals } from "../../integrals/integrals.js";
import type { Header } from "./header.js";
import { copyAlpha } from "./integral-store.js";
import type { FileRemarks } from "./refusals.js";

/** The spatial orbital and the spin of each index in the file. Index 0 is unused. */
export interface IndexMap {
  orbital: Int32Array;
  spin: Uint8Array;
}

/**
 * A site has one irrep, but a spin-orbital file may sort each spin by its own energies. Its beta orbitals are then
 * paired with the alpha orbitals of the same irrep, in order; relabelling one spin's orbitals changes no energy.
 * Returns nothing if the two spins do not span the same irreps.
 */
export function mapIndices({ layout, orbitals, labels }: Header, remarks: FileRemarks): IndexMap | undefined {
  const map = { orbital: new Int32Array(2 * orbitals + 1), spin: new Uint8Array(2 * orbitals + 1) };
  const unpaired = Array.from({ length: orbitals }, (_, p) => p);
  let moved = false;
  for (let p = 0; p < orbitals; p++) {
    const [alpha, beta] = layout === "interleaved" ? [2 * p + 1, 2 * p + 2] : [p + 1, orbitals + p + 1];
    const match =
      layout === "interleaved" && labels ? unpaired.findIndex((q) => labels[2 * q] === labels[beta - 1]) : 0;
    if (match < 0) return undefined;
    map.orbital[alpha] = p;
    map.orbital[beta] = unpaired.splice(match, 1)[0];
    map.spin[beta] = 1;
    moved ||= map.orbital[beta] !== p;
  }
  if (moved) remarks.notes.push("the beta orbitals are reordered to have the irreps of the alpha orbitals");
  return map;
}

/** Restricted integrals equal to these, if both spins have the same; NECI writes ROHF orbitals as unrestricted ones. */
export function asRestricted(integrals: Integrals): Integrals | undefined {
  const { orbitals } = integrals;
  const differ = (a: number, b: number) => Math.abs(a - b) > 1e-12;
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q <= p; q++) if (differ(integrals.one(0, p, q), integrals.one(1, p, q))) return undefined;
  }
  let equal = true;
  integrals.forEachTwo((p, q, r, s, value) => {
    for (let block = 0; block < 4; block++) equal &&= !differ(value, integrals.two(block >> 1, block & 1, p, q, r, s));
  });
  if (!equal) return undefined;
  const restricted = new Integrals(integrals.irreps, true);
  restricted.constant = integrals.constant;
  copyAlpha(integrals, restricted);
  return restricted;
}
