/**
 * Fits a Heisenberg Hamiltonian to the energies of a summary's states. For two centres, the total spin gives
 * S_A·S_B = [S(S+1) − s_A(s_A+1) − s_B(s_B+1)] / 2. For more, each state's energy is linear in its measured ⟨S_A·S_B⟩.
 */
import { combination } from "../../chemistry/correlated-errors.js";
import { WAVENUMBERS_PER_HARTREE } from "../../chemistry/units.js";
import { singularValues } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { type ComparedState, energiesOf, withError } from "./gaps.js";
import type { CouplingFit, CouplingsSummary, Summary } from "./types.js";

/** The factor of J S_A·S_B in the Hamiltonian. */
const CONVENTIONS = { "-2j": -2, "-j": -1, "+j": 1, "+2j": 2 } as const;

export interface CouplingModel {
  readonly convention: keyof typeof CONVENTIONS;
  /** Of two centres. By default the highest and the lowest spin of the states are their sum and their difference. */
  readonly spins?: readonly number[] | undefined;
  /** For more centres: each coupling's pairs of groups. */
  readonly pairs?: Readonly<Record<string, readonly (readonly string[])[]>> | undefined;
}

/** A term of the spin Hamiltonian, and its value in each state. */
type Term = readonly [name: string, values: readonly number[]];

/** With a smaller singular value, relative to the largest, the states do not tell the couplings apart. */
const DEPENDENT = 1e-3;

/** Undefined if the states do not determine the couplings. */
export function fitCouplings(
  all: readonly ComparedState[],
  model: CouplingModel,
  isModel: boolean,
): CouplingsSummary | undefined {
  const { pairs, convention } = model;
  const indices = pairs ? [...all.keys()] : ladderOf(all);
  const states = indices.map((index) => all[index]);
  const totals = states.map(({ multiplicity }) => (multiplicity ** 2 - 1) / 4);
  const [factor, prefix] = [CONVENTIONS[convention], `H = ${convention.replace("+", "").replace("j", "")}`];
  const unit = isModel ? 1 : WAVENUMBERS_PER_HARTREE;
  const summaryOf = (
    facts: Partial<CouplingsSummary>,
    forms: Record<string, readonly Term[]>,
  ): CouplingsSummary | undefined => {
    const fits = (["dmrg", "extrapolated", "pt"] as const).flatMap((energies) =>
      Object.entries(forms).flatMap(([hamiltonian, terms]) => {
        const fit = leastSquares(states, energies, terms, unit);
        return fit ? { energies, hamiltonian, ...fit } : [];
      }),
    );
    return fits.length > 0 ? { unit: isModel ? "model" : "cm-1", states: indices, ...facts, fits } : undefined;
  };

  if (pairs) {
    const measured = Object.entries(pairs).map(([name, own]): Term => [
      name,
      states.map((state) => correlationOf(state, own)),
    ]);
    const scale = scaleOf(states, totals, [...new Set(Object.values(pairs).flat(2))]);
    const terms = measured.map(([name, values]): Term => [name, values.map((value) => factor * scale * value)]);
    return summaryOf({ scale }, { [`${prefix}Σ J_AB S_A·S_B`]: terms });
  }
  const [lowest, highest] = [states[0], states[states.length - 1]].map(({ multiplicity }) => (multiplicity - 1) / 2);
  const spins = model.spins ?? [(highest + lowest) / 2, (highest - lowest) / 2];
  const products = totals.map((total) => spins.reduce((rest, spin) => rest - spin * (spin + 1), total) / 2);
  const [bilinear, form]: [Term, string] = [["J", products.map((product) => factor * product)], `${prefix}J S_A·S_B`];
  return summaryOf(
    { spins },
    { [form]: [bilinear], [`${form} + K (S_A·S_B)²`]: [bilinear, ["K", products.map((product) => product ** 2)]] },
  );
}

/** The lowest state of each spin, by ascending spin. */
function ladderOf(states: readonly ComparedState[]): number[] {
  const sorted = [...states.entries()].sort(([, a], [, b]) => a.multiplicity - b.multiplicity || a.energy - b.energy);
  return sorted
    .filter(([, state], i) => i === 0 || state.multiplicity !== sorted[i - 1][1].multiplicity)
    .map(([index]) => index);
}

/** Σ ⟨S_A·S_B⟩ over some pairs of groups. */
function correlationOf({ groups = [] }: ComparedState, pairs: readonly (readonly string[])[]): number {
  const indices = pairs.map((pair) => pair.map((name) => groups.findIndex((group) => group.name === name)));
  return indices.reduce((sum, [a, b]) => sum + groups[a].spin_correlation[b], 0);
}

/**
 * Some spin leaks from a centre's orbitals to the ligands, which shrinks all correlations. The sum over all pairs of true
 * spins rises as S(S+1)/2, and the factor makes the measured one do so.
 */
function scaleOf(states: readonly ComparedState[], totals: readonly number[], centres: readonly string[]): number {
  const pairs = centres.flatMap((a, i) => centres.slice(0, i).map((b) => [a, b]));
  const mean = totals.reduce((sum, total) => sum + total) / totals.length;
  const [spread, covariance] = [totals, states.map((state) => 2 * correlationOf(state, pairs))].map((values) =>
    values.reduce((sum, value, i) => sum + value * (totals[i] - mean), 0),
  );
  return new Set(totals).size > 1 && covariance > 0 ? spread / covariance : 1;
}

/** Fits E = E0 + Σ coupling × term. Each coupling is a linear combination of the energies, which gives its error. */
function leastSquares(
  states: readonly ComparedState[],
  kind: CouplingFit["energies"],
  terms: readonly Term[],
  unit: number,
): Pick<CouplingFit, "couplings" | "residuals"> | undefined {
  const absolute = energiesOf(states, kind);
  const [{ length: rows }, { length: columns }] = [states, terms];
  if (absolute === undefined || rows <= columns) return undefined;
  const centred = (values: readonly number[]): number[] => {
    const mean = values.reduce((sum, value) => sum + value - values[0], 0) / rows;
    return values.map((value) => value - values[0] - mean);
  };
  const levels = centred(absolute.map(({ energy }) => energy));
  const design = terms.map(([, values]) => centred(values));
  const lengths = design.map((column) => Math.hypot(...column));
  if (Math.min(...lengths) <= DEPENDENT) return undefined;
  const [{ u, values, vt }] = singularValues([DenseMatrix.from(rows, columns, (i, k) => design[k][i] / lengths[k])]);
  if (Math.min(...values) <= DEPENDENT * Math.max(...values)) return undefined;
  const energies = absolute.map((each, i) => ({ ...each, energy: levels[i] }));
  const fitted = terms.map((_, k) => {
    const weightOf = (i: number): number =>
      values.reduce((sum, value, s) => sum + (vt[s * columns + k] * u[i * columns + s]) / value, 0);
    return combination(
      energies,
      levels.map((_, i) => weightOf(i) / lengths[k]),
    );
  });
  return {
    couplings: fitted.map(({ value, error }, k) => ({ name: terms[k][0], value: unit * value, error: unit * error })),
    residuals: levels.map(
      (level, i) => unit * fitted.reduce((rest, { value }, k) => rest - value * design[k][i], level),
    ),
  };
}

/** A sentence on what was fitted, and a table with its headings first. */
function describeCouplings({ unit, states, spins, scale = 1, fits }: CouplingsSummary): {
  title: string;
  table: string[][];
} {
  const decimals = unit === "model" ? 8 : 3;
  const basis = spins ? `spins ${spins.join(" and ")}` : `correlations scaled by ${scale.toFixed(4)}`;
  const rows = fits.map(({ energies, hamiltonian, couplings, residuals }) => [
    { dmrg: "DMRG", extrapolated: "extrapolated", pt: "corrected" }[energies],
    hamiltonian,
    couplings.map(({ name, value, error }) => `${name} = ${withError(value, error, decimals)}`).join(", "),
    residuals.length > couplings.length + 1
      ? residuals.map((each) => each.toFixed(decimals - 1)).join(" ")
      : "too few states to tell",
  ]);
  return {
    title: `Couplings${unit === "model" ? "" : " (cm⁻¹)"} from states ${states.join(", ")}, with ${basis}`,
    table: [["energies", "fit", "couplings", "residuals"], ...rows],
  };
}

/** The same for a summary. Under a scan, each point has its rows. */
export function couplingsOf({ couplings, scan }: Pick<Summary, "couplings" | "scan">) {
  if (scan === undefined) return couplings && describeCouplings(couplings);
  const points = scan.points.flatMap(({ value, couplings: own }) =>
    own ? { value, own, ...describeCouplings(own) } : [],
  );
  if (points.length === 0) return undefined;
  const rows = points.flatMap(({ value, table }) => table.slice(1).map((row) => [String(value), ...row]));
  const title = points[0].own.unit === "model" ? "Couplings" : "Couplings (cm⁻¹)";
  return { title, table: [[scan.parameter, ...points[0].table[0]], ...rows] };
}
