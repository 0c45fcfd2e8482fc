/** Finds the files that look like ordinary ones line by line, but hold another kind of Hamiltonian. */
import type { Integrals } from "../../integrals/integrals.js";
import type { FileRefusal } from "../../runtime/errors.js";
import type { Header } from "./header.js";
import { type IntegralStore, OPPOSED, pairIndex, PARALLEL } from "./integral-store.js";
import { ComplexFormError, integralName, SYMMETRY_NOISE } from "./refusals.js";

type Quartet = [number, number, number, number];

export function refuseHiddenForms(refusal: FileRefusal, header: Header, store: IntegralStore): void {
  const { integrals, listedTwo } = store;
  const witness = fourfoldWitness(integrals, listedTwo[0]);
  if (witness) {
    const [i, j, k, l] = witness.map((p) => (header.layout === "interleaved" ? 2 * p + 1 : p + 1));
    const cause =
      "the integrals have only fourfold permutation symmetry, as with complex Lz or momentum orbitals: " +
      `the file has ${integralName(i, j, k, l)} but not ${integralName(j, i, k, l)}, and its pattern says that this is zero`;
    const cure =
      "If the orbitals are real, list each integral once, with i >= j and k >= l. " +
      "If not, list all four copies of each, and give the file to `weft run`, in a job with no scan.";
    throw new ComplexFormError(refusal(cause, cure), false);
  }
  if (header.general && integrals.restricted && looksLikeSpinOrbitals(integrals)) {
    const cause = "IGENERAL and the exchange integrals mark spin orbitals or spinors";
    const cure = "Give the file to `weft run`, in a job with `hamiltonian.spinors` set to true or false.";
    throw new ComplexFormError(refusal(cause, cure, header.lines.IGENERAL), false);
  }
}

/**
 * In orbitals of definite Lz or momentum, (pq|rs) ≠ (qp|rs), and one of them is usually zero and so not listed. No two
 * lines conflict, so only the pattern of the listing can tell. Returns a listed integral whose partner (qp|rs) is
 * missing if the file has that pattern, and nothing for a file that merely omits equal copies.
 */
function fourfoldWitness(integrals: Integrals, listed: Uint8Array): Quartet | undefined {
  const exchange = exchangeListing(integrals, listed);
  // The exchange integral (pq|qp) bounds (pq|pq), so a fourfold file never lists the latter alone. Most files end here.
  if (exchange.parallelOnly) return undefined;

  let witness = exchange.opposedOnly;
  let allPartnersListed = true;
  let classesListedAlone = 0;
  integrals.forEachTwo((p, q, r, s, value, spinPq, spinRs) => {
    if (spinPq + spinRs > 0 || p === q || r === s || Math.abs(value) < SYMMETRY_NOISE) return;
    const flags = listed[pairIndex(pairIndex(p, q), pairIndex(r, s))];
    const possible = p === r && q === s ? 0b1111 : 0b11111111;
    const isWholeClass = flags === (PARALLEL & possible) || flags === (OPPOSED & possible);
    if (!isWholeClass && flags !== possible) allPartnersListed = false;
    if (flags & PARALLEL && flags & OPPOSED) return;
    classesListedAlone |= flags & PARALLEL ? 1 : 2;
    witness ??= flags & PARALLEL ? [p, q, r, s] : [p, q, s, r];
  });
  if (allPartnersListed) return witness;

  // The file omits Hermitian copies. It is fourfold if it lists (pq|pq) beside (pq|qp) for some pairs but not for
  // others, or for none while its other lines follow no one order. Orbitals of different momenta never have an h_pq.
  if (!exchange.opposedOnly || exchange.opposedOnlyWithHopping) return undefined;
  return exchange.both || (classesListedAlone === 3 && !exchange.anyHopping) ? witness : undefined;
}

function exchangeListing(integrals: Integrals, listed: Uint8Array) {
  const found = {
    parallelOnly: false,
    both: false,
    opposedOnly: undefined as Quartet | undefined,
    opposedOnlyWithHopping: false,
    anyHopping: false,
  };
  for (let p = 0; p < integrals.orbitals; p++) {
    for (let q = 0; q < p; q++) {
      const hopping = Math.abs(integrals.one(0, p, q)) > SYMMETRY_NOISE;
      found.anyHopping ||= hopping;
      if (Math.abs(integrals.two(0, 0, p, q, p, q)) < SYMMETRY_NOISE) continue;
      const flags = listed[pairIndex(pairIndex(p, q), pairIndex(p, q))];
      if (!(flags & OPPOSED)) found.parallelOnly = true;
      else if (flags & PARALLEL) found.both = true;
      else {
        found.opposedOnly ??= [p, q, q, p];
        found.opposedOnlyWithHopping ||= hopping;
      }
    }
  }
  return found;
}

/** Whether the orbitals are two spins in disguise: alternating or in halves, with exchange only within each set. */
function looksLikeSpinOrbitals(integrals: Integrals): boolean {
  const { orbitals } = integrals;
  if (orbitals % 2 !== 0) return false;
  return [(p: number) => p % 2, (p: number) => (2 * p < orbitals ? 0 : 1)].some((spinOf) => {
    let exchangeWithin = false;
    for (let p = 0; p < orbitals; p++) {
      for (let q = 0; q < p; q++) {
        const exchange = Math.abs(integrals.two(0, 0, p, q, p, q));
        if (spinOf(p) === spinOf(q)) exchangeWithin ||= exchange > SYMMETRY_NOISE;
        else if (exchange > 1e-12 || integrals.two(0, 0, p, p, q, q) < SYMMETRY_NOISE) return false;
      }
    }
    return exchangeWithin;
  });
}
