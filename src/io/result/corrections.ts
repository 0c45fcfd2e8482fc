/** What the printed summary and the report say of a correction by perturbation theory, beyond its energies. */
import { fixed } from "../decimals.js";
import type { PtSummary, StateSummary } from "./types.js";

export interface TitledTable {
  readonly title: string;
  /** The first row has the headings. */
  readonly table: readonly (readonly string[])[];
}

/** With more roots, H_eff and the mixing are left to the result file. */
const MOST_ROOTS = 8;

/** The theory's name, with the shifts that its energies depend on. */
export function theoryOf({ method, ipea, shift, imaginary_shift, mixing }: PtSummary): string {
  const name = mixing === undefined ? method : method === "caspt2" ? "XMS-caspt2" : "quasi-degenerate sc-nevpt2";
  return [
    name,
    ipea !== undefined && `IPEA shift ${ipea} Eh`,
    shift && `real shift ${shift} Eh`,
    imaginary_shift && `imaginary shift ${imaginary_shift} Eh`,
  ]
    .filter(Boolean)
    .join(", ");
}

/** The effective Hamiltonian and the mixed states of each entry, and the intruders of all states. */
export function correctionTables(states: readonly StateSummary[]): TitledTable[] {
  const mixed = states.flatMap(({ root, pt }, first): TitledTable[] => {
    const size = pt?.mixing?.length ?? 0;
    if (root > 0 || size < 2 || size > MOST_ROOTS) return [];
    const own = states.slice(first, first + size);
    const tableOf = (corner: string, key: "mixing" | "effective_hamiltonian", decimals: number): string[][] => [
      [corner, ...own.map((_, n) => `state ${first + n}`)],
      ...own.map((state, n) => [String(first + n), ...(state.pt?.[key] ?? []).map((value) => fixed(value, decimals))]),
    ];
    return [
      { title: "Effective Hamiltonian (Eh)", table: tableOf("state", "effective_hamiltonian", 8) },
      { title: "Coefficients of the mixed states", table: tableOf("mixed state", "mixing", 6) },
    ];
  });
  const intruders = states.flatMap(({ pt }, index) =>
    (pt?.intruders ?? []).map((each) => [
      ...[String(index), each.class, each.from.join(", "), each.to.join(", ")],
      ...[fixed(each.denominator, 4), fixed(each.coefficient, 4), fixed(each.e2, 6)],
    ]),
  );
  const headings = ["state", "class", "from orbitals", "to orbitals", "denominator", "coefficient", "second order"];
  return intruders.length > 0 ? [...mixed, { title: "Intruders", table: [headings, ...intruders] }] : mixed;
}
