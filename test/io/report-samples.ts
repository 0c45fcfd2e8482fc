import { fitExtrapolation } from "../../src/algorithms/extrapolation.js";
import { cube, list } from "../../src/algorithms/observables/datasets.js";
import type { PtSummary, Result, StateSummary, StoredState } from "../../src/io/result/types.js";
import { sampleResult } from "./samples.js";

export const HOSTILE = `</td></svg><img src="x"><script>alert('run')</script>&amp;`;

export interface Size {
  readonly orbitals: number;
  readonly states: number;
  readonly sweeps: number;
  readonly groups: number;
}

const range = (length: number) => Array.from({ length }, (_, i) => i);

/** Off a straight line, so that the weights of a fit matter. */
function pointsAbove(lowest: number) {
  return [1, 2, 4].map((step) => {
    const energy = lowest + 1e-3 * (step ** 1.3 - 1);
    return { bondDim: 400 / step, discardedWeight: 1e-5 * step, variance: 1e-3 * step, sweepEnergy: energy, energy };
  });
}

/**
 * Everything measured, with no physics in it. States come in degenerate pairs, the last has not converged, and second
 * sweeps are NaN.
 */
export function measuredResult(size: Size): Result {
  const base = sampleResult(-1);
  const states = range(size.states).map((index) => summaryOf(index, size));
  const transitions = range(size.states - 1).map((i) => ({ bra: 0, ket: i + 1, overlap: 0 }));
  return {
    ...base,
    summary: { ...base.summary, converged: false, warnings: [HOSTILE], states, transitions },
    orbitals: { total: size.orbitals + 2, active: range(size.orbitals).map((p) => p + 3), restricted: true },
    states: states.map(({ energy }) => storedOf(base.states[0], energy, size)),
  };
}

function summaryOf(index: number, { orbitals, states, sweeps, groups }: Size): StateSummary {
  const energy = -1 + 0.01 * Math.floor(index / 2);
  const correlations = (a: number) => range(groups).map((b) => (-0.5) ** Math.abs(a - b));
  return {
    ...sampleResult(energy).summary.states[0],
    multiplicity: 1 + 2 * (Math.floor(index / 2) % 3),
    irrep: 1 + (Math.floor(index / 2) % 2),
    sweeps,
    converged: index < states - 1,
    extrapolated: fitExtrapolation(pointsAbove(energy), 1e-6),
    natural_occupations: range(orbitals).map((p) => 2 / (1 + Math.exp(p / 4 - orbitals / 8))),
    orbital_entropy: range(orbitals).map((p) => Math.sin(p / 7) ** 2),
    groups: range(groups).map((a) => ({
      name: a === 0 ? HOSTILE : `group ${a}`,
      electrons: 1,
      sz: 0,
      spin_correlation: correlations(a),
      charge_correlation: correlations(a),
    })),
    determinants: [{ occupations: "2".repeat(orbitals), coefficient: -0.9 }],
    csfs: [{ steps: "2".repeat(orbitals), coefficient: 0.9 }],
  };
}

function storedOf({ mps, history: [record] }: StoredState, energy: number, { orbitals, sweeps }: Size): StoredState {
  const numbers = (values: number[]) => list(Float64Array.from(values));
  const information = range(orbitals).flatMap((p) => range(orbitals).map((q) => (p === q ? 0 : 1 / (p - q) ** 2)));
  const points = pointsAbove(energy);
  return {
    mps,
    history: range(sweeps).map((i) => ({
      ...record,
      sweep: i + 1,
      energy: i === 1 ? NaN : energy + 0.3 ** i,
      discardedWeight: i === 1 ? NaN : 1e-6 * i,
    })),
    datasets: {
      mutual_information: cube(Float64Array.from(information), orbitals, 2),
      bond_entropy: numbers(range(orbitals - 1).map((bond) => Math.sin((Math.PI * (bond + 1)) / orbitals))),
      "extrapolation/points/bond_dim": numbers(points.map((point) => point.bondDim)),
      "extrapolation/points/discarded_weight": numbers(points.map((point) => point.discardedWeight)),
      "extrapolation/points/variance": numbers(points.map((point) => point.variance)),
      "extrapolation/points/sweep_energy": numbers(points.map((point) => point.sweepEnergy)),
      "extrapolation/points/energy": numbers(points.map((point) => point.energy)),
    },
  };
}

/** mps-pt that turns the order of the states round. The points lie on a line, and state 0 has not converged. */
export function withCorrections(result: Result): Result {
  const secondOrder = (index: number) => -0.1 * (index + 1);
  const summaries = result.summary.states.map((state, index) => {
    const e2 = secondOrder(index);
    const share = (part: number) => ({ e2: part * e2, norm: part * 0.04, compression_error: part * 1e-5 });
    const pt: PtSummary = {
      method: "mps-pt",
      h0: "dyall",
      energy: state.energy + e2 + 0.002,
      ...share(1),
      smallest_denominator: 1.5,
      e3: 0.002,
      extrapolated: { e2: e2 - 1e-3, error: 2e-4 },
      bond_dim: 80,
      converged: index > 0,
      classes: { ijab: share(0.75), ia: share(0.25), a: share(0) },
    };
    return { ...state, pt };
  });
  const states = result.states.map((state, index) => {
    const above = (...values: number[]) => list(Float64Array.from(values, (value) => secondOrder(index) + value));
    const datasets = {
      "pt/history/e2": above(1e-2, 1e-4, 0),
      "pt/history/discarded_weight": list(Float64Array.of(1e-3, 2e-5, 1e-5)),
      "pt/extrapolation/bond_dim": list(Int32Array.of(80, 60, 40)),
      "pt/extrapolation/discarded_weight": list(Float64Array.of(1e-5, 2e-5, 4e-5)),
      "pt/extrapolation/e2": above(0, 1e-3, 3e-3),
    };
    return { ...state, datasets: { ...state.datasets, ...datasets } };
  });
  return { ...result, summary: { ...result.summary, states: summaries }, states };
}
