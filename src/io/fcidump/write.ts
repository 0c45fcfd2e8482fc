import type { Integrals } from "../../chemistry/integrals.js";

/** The lines of a restricted FCIDUMP file, with every digit, and irreps counted from 1. */
export function* fcidumpLines(
  integrals: Integrals,
  state: { readonly electrons: number; readonly twiceSpin: number; readonly irrep: number },
): Generator<string> {
  const { orbitals, irreps } = integrals;
  const line = (value: number, ...indices: number[]): string =>
    value.toExponential(16).padStart(24) + indices.map((index) => String(index + 1).padStart(4)).join("");
  yield ` &FCI NORB=${orbitals},NELEC=${state.electrons},MS2=${state.twiceSpin},`;
  yield `  ORBSYM=${Array.from(irreps, (irrep) => irrep + 1).join()},`;
  yield `  ISYM=${state.irrep + 1},`;
  yield " &END";
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q <= p; q++) {
      for (let r = 0; r <= p; r++) {
        for (let s = 0; s <= (r < p ? r : q); s++) {
          const value = integrals.two(0, 0, p, q, r, s);
          if (value !== 0) yield line(value, p, q, r, s);
        }
      }
    }
  }
  for (let p = 0; p < orbitals; p++) {
    for (let q = 0; q <= p; q++) if (integrals.one(0, p, q) !== 0) yield line(integrals.one(0, p, q), p, q, -1, -1);
  }
  yield line(integrals.constant, -1, -1, -1, -1);
}
