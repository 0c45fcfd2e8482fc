import { sweep } from "../../src/algorithms/sweep.js";
import type { Environments } from "../../src/environments/environments.js";
import { dot } from "../../src/kernel/index.js";
import type { PreconditionedOperator } from "../../src/solvers/operator.js";
import { fillRandom, seededRandom } from "../../src/solvers/random.js";
import type { LocalState, NetworkState } from "../../src/states/network-state.js";
import { finish } from "../states/support.js";

/** ⟨H⟩ in every window of four sweeps, on two sites and then on one. It builds the environments and releases them. */
export async function energiesInWindows(state: NetworkState, environments: Environments): Promise<number[]> {
  await finish(environments.build());
  const energies: number[] = [];
  const measure = ({ window, superblock, roots: [{ data }] }: LocalState) => {
    const [operator, image] = [environments.effectiveOperator(window, superblock), new Float64Array(data.length)];
    operator.apply(data, image);
    operator.release();
    energies.push(dot(data, image));
  };
  const settings = { truncation: { bondDim: 100, discardedWeight: 1e-20 }, weights: [1], caches: [environments] };
  for (const sites of [2, 2, 1, 1] as const) await finish(sweep(state, { ...settings, sites }, measure));
  await environments.release();
  return energies;
}

/** How far an operator's `expectation` lies from ⟨x|A x⟩, for a random x of length 1. */
export function expectationError(operator: PreconditionedOperator): number {
  const [vector, image] = [
    fillRandom(new Float64Array(operator.size), seededRandom(1)),
    new Float64Array(operator.size),
  ];
  operator.apply(vector, image);
  return Math.abs(operator.expectation!.of(vector) - dot(vector, image)) / dot(vector, vector);
}

/** Writes an operator out column by column. Gives the most by which it differs from its transpose, or from its `diagonal`. */
export function asymmetryAndDiagonalError(operator: PreconditionedOperator): number {
  const { size } = operator;
  const columns = Array.from({ length: size }, (_, i) => {
    const [unit, image] = [new Float64Array(size).with(i, 1), new Float64Array(size)];
    operator.apply(unit, image);
    return image;
  });
  const errors = columns.flatMap((column, i) => [
    column[i] - operator.diagonal()[i],
    ...column.map((value, j) => value - columns[j][i]),
  ]);
  return errors.reduce((worst, error) => Math.max(worst, Math.abs(error)), 0);
}
