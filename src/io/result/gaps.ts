/** The gaps between the states of one or more summaries. */
import { combination, type UncertainEnergy } from "../../chemistry/correlated-errors.js";
import {
  EV_PER_HARTREE,
  KCAL_MOL_PER_HARTREE,
  KJ_MOL_PER_HARTREE,
  WAVENUMBERS_PER_HARTREE,
} from "../../chemistry/units.js";
import { fixed } from "../decimals.js";
import type { CouplingFit, Gap, GapSummary, StateSummary } from "./types.js";

/** States from several files say which Hamiltonian each belongs to. */
export type ComparedState = StateSummary & { readonly hamiltonian?: string };

/** In cm⁻¹: a smaller gap has no useful wavelength. */
const LEAST_WAVENUMBER = 1;

/** One kind of energy of all the states, if they all have it. */
export function energiesOf(
  states: readonly ComparedState[],
  kind: CouplingFit["energies"],
): UncertainEnergy[] | undefined {
  const energies = states.flatMap((state): UncertainEnergy[] => {
    const { energy, error_estimate: shared = 0, extrapolated, pt, hamiltonian = "" } = state;
    if (kind === "dmrg") return [{ energy, shared, own: 0, hamiltonian }];
    if (kind === "extrapolated")
      return extrapolated ? [{ energy: extrapolated.energy, shared: extrapolated.error, own: 0, hamiltonian }] : [];
    const own = Math.hypot(pt?.compression_error ?? 0, pt?.integration_error ?? 0);
    // Corrections by different theories do not compare.
    const isAlike =
      pt?.method === states[0].pt?.method &&
      pt?.h0 === states[0].pt?.h0 &&
      pt?.ipea === states[0].pt?.ipea &&
      (pt?.e3 === undefined) === (states[0].pt?.e3 === undefined);
    return pt && isAlike ? [{ energy: pt.energy, shared, own, hamiltonian }] : [];
  });
  return energies.length === states.length ? energies : undefined;
}

/** For each state but the lowest. Another kind of energy may have another order, and its gap is then negative. */
export function gapsOf(states: readonly ComparedState[], isModel: boolean): GapSummary[] {
  const lowest = states.reduce((best, { energy }, index) => (energy < states[best].energy ? index : best), 0);
  return states.flatMap((upper, state) => {
    const [plain, extrapolated, pt] = (["dmrg", "extrapolated", "pt"] as const).map((kind) => {
      const energies = energiesOf([upper, states[lowest]], kind);
      return energies && inUnits(combination(energies, [1, -1]), isModel);
    });
    return plain && state !== lowest
      ? { state, lowest, ...plain, ...(extrapolated && { extrapolated }), ...(pt && { pt }) }
      : [];
  });
}

function inUnits({ value: gap, error }: { value: number; error: number }, isModel: boolean): Gap {
  if (isModel) return { gap, error };
  const cm = gap * WAVENUMBERS_PER_HARTREE;
  const molar = { kcal_mol: gap * KCAL_MOL_PER_HARTREE, kj_mol: gap * KJ_MOL_PER_HARTREE };
  return { gap, error, ev: gap * EV_PER_HARTREE, cm, ...molar, ...(cm > LEAST_WAVENUMBER && { nm: 1e7 / cm }) };
}

/** A number and its error, to the error's second digit, but with no more than so many decimals. */
export function withError(value: number, error: number, mostDecimals: number): string {
  const decimals = Math.max(0, Math.min(mostDecimals, 1 - Math.floor(Math.log10(error))));
  return `${fixed(value, decimals)} ± ${error.toFixed(decimals)}`;
}

/** The headings of a table of gaps, and a row for each kind of energy that each has. */
export function gapTable(gaps: readonly GapSummary[], nameOf: (state: number) => string | number = String): string[][] {
  const isModel = gaps[0].ev === undefined;
  const rows = gaps.flatMap((each) =>
    Object.entries({ DMRG: each, extrapolated: each.extrapolated, corrected: each.pt }).flatMap(([kind, own]) => {
      if (own === undefined) return [];
      const scaled = (unit: number, decimals: number): string => withError(unit * own.gap, unit * own.error, decimals);
      const cells = isModel
        ? [scaled(1, 10)]
        : [
            scaled(1, 8),
            scaled(EV_PER_HARTREE, 5),
            scaled(WAVENUMBERS_PER_HARTREE, 2),
            scaled(KCAL_MOL_PER_HARTREE, 4),
            scaled(KJ_MOL_PER_HARTREE, 3),
            own.nm?.toFixed(1) ?? "-",
          ];
      return [[String(nameOf(each.state)), kind, ...cells]];
    }),
  );
  return [["state", "energies", ...(isModel ? ["gap"] : ["Eh", "eV", "cm⁻¹", "kcal/mol", "kJ/mol", "nm"])], ...rows];
}
