import type { Integrals } from "../../integrals/integrals.js";
import type { Cut } from "../../tensor/topology.js";
import type { Members } from "../complementary/coefficients.js";
import { type BondRule, UNIT_MEMBERS } from "../complementary/labelling.js";
import { NEGLIGIBLE } from "../complementary/screening.js";

/** Whether any term has an operator on orbital k, beside one on i, or beside two on i and j. */
export interface Screening {
  ofSingle(i: number, k: number): boolean;
  ofPair(i: number, j: number, k: number): boolean;
}

/** Of all terms with up to so many electrons. */
export function noScreening(electrons: 1 | 2): Screening {
  return { ofSingle: () => true, ofPair: () => electrons === 2 };
}

export function screeningOf(integrals: Integrals): Screening {
  const size = integrals.orbitals;
  const [twos, threes] = [new Uint8Array(size ** 2), new Uint8Array(size ** 3)];
  const placeOf = (i: number, j: number, k: number): number => {
    const [least, most] = [Math.min(i, j, k), Math.max(i, j, k)];
    return (least * size + i + j + k - least - most) * size + most;
  };
  const join = (i: number, j: number): void => void (twos[i * size + j] = twos[j * size + i] = 1);
  const joinThree = (i: number, j: number, k: number): void => {
    threes[placeOf(i, j, k)] = 1;
    join(i, j);
    join(i, k);
  };
  for (let p = 0; p < size; p++) {
    for (let q = 0; q < p; q++)
      if (Math.abs(integrals.one(0, p, q)) + Math.abs(integrals.one(1, p, q)) > NEGLIGIBLE) join(p, q);
  }
  integrals.forEachTwo((p, q, r, s, value) => {
    if (Math.abs(value) <= NEGLIGIBLE) return;
    joinThree(p, q, r);
    joinThree(q, r, s);
    joinThree(r, s, p);
    joinThree(s, p, q);
  });
  return { ofSingle: (i, k) => twos[i * size + k] === 1, ofPair: (i, j, k) => threes[placeOf(i, j, k)] === 1 };
}

/** Ties go to the smaller side. At most one block of a fork is then the larger side of its bond. */
export function ruleOf({ left, right }: Cut, irreps: ArrayLike<number>, screening: Screening): BondRule {
  const leftIsSmaller = left.length <= right.length;
  return {
    members(support, onRight) {
      const [own, outside] = onRight ? [right, left] : [left, right];
      if (support === "none") return outside.length > 0 ? UNIT_MEMBERS : new Map();
      const byIrrep = new Map<number, Members & { earlier: number[]; later: number[] }>();
      if (support !== "single" && onRight === leftIsSmaller) return byIrrep;
      own.forEach((j, place) => {
        for (const i of support === "pair" ? own.slice(0, place) : [j]) {
          if (!outside.some((k) => (support === "single" ? screening.ofSingle(j, k) : screening.ofPair(i, j, k))))
            continue;
          const irrep = support === "single" ? irreps[j] : irreps[i] ^ irreps[j];
          const members = byIrrep.get(irrep) ?? { earlier: [], later: [] };
          members.earlier.push(i);
          members.later.push(j);
          byIrrep.set(irrep, members);
        }
      });
      return byIrrep;
    },
    tieGoesLeft: () => leftIsSmaller,
    hasTransientPairs: () => false,
  };
}
