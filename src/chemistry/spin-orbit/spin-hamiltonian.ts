/** The parameters that EPR measures: the g-tensors of Kramers doublets, and D, E and g of a spin multiplet. */
import { symmetricEigen } from "../../kernel/index.js";
import { ComplexMatrix } from "./complex-matrix.js";
import { AXES, type Interaction, type Levels, spinMatrices } from "./interaction.js";

/** Principal values, each with its axis in the molecule's frame. */
export interface PrincipalAxes {
  readonly values: readonly number[];
  readonly axes: readonly (readonly number[])[];
}

export interface SpinHamiltonian {
  /** The least weight that the multiplet has in any combination of its levels. A pseudospin has none. */
  readonly weight: number | undefined;
  readonly g: PrincipalAxes;
  /** Of H = D (S_z² − S(S+1)/3) + E (S_x² − S_y²), with 0 ≤ E/D ≤ 1/3 and its axes x, y and z. Spins below 1 have none. */
  readonly splitting?: { readonly d: number; readonly e: number; readonly axes: PrincipalAxes["axes"] };
}

/** In hartree: levels that are closer mix freely, so that no pair of them is a doublet of its own. */
const DEGENERATE = 1e-9;

/** Ascending. Each axis has its largest component positive. */
function principalAxes(element: (k: number, l: number) => number): PrincipalAxes {
  const data = Float64Array.from(AXES.flatMap((k) => AXES.map((l) => element(k, l))));
  const [{ values, vectors }] = symmetricEigen([{ size: 3, data }]);
  const axes = AXES.map((k) => [...vectors.subarray(3 * k, 3 * k + 3)]).reverse();
  const signOf = (axis: readonly number[]): number => (Math.max(...axis) >= -Math.min(...axis) ? 1 : -1);
  return { values: [...values].reverse(), axes: axes.map((axis) => axis.map((part) => part * signOf(axis) + 0)) };
}

function rootOf({ values, axes }: PrincipalAxes): PrincipalAxes {
  return { values: values.map((value) => Math.sqrt(Math.max(0, value))), axes };
}

/** Of the levels `first` and the next, from g gᵀ = 2 Tr(M_k M_l) (Gerloch and McMeeking, J. Chem. Soc. Dalton Trans. 1975, 2443). */
export function doubletTensor({ energies, moments }: Levels, first: number): PrincipalAxes | undefined {
  const touches = (level: number): boolean => Math.abs(energies[level] - energies[first]) < DEGENERATE;
  if (touches(first - 1) || touches(first + 2)) return undefined;
  const within = moments.map((moment) => moment.pick([first, first + 1]));
  return rootOf(principalAxes((k, l) => 2 * within[k].traceWith(within[l])));
}

/**
 * The effective Hamiltonian of des Cloizeaux, on the members of one state (Maurice and others, J. Chem. Theory Comput. 5,
 * 2977). The lowest levels are projected on those members, and orthonormalised symmetrically. Undefined if they hold less than half.
 */
export function spinHamiltonian(
  { energies, moments, owners, vectors }: Interaction,
  state: number,
): SpinHamiltonian | undefined {
  const members = [...owners.keys()].filter((member) => owners[member] === state);
  const levels = [...members.keys()];
  const projected = vectors.pick(members, levels);
  const { values: weights, vectors: turn } = projected.adjoint.times(projected).eigensystem();
  if (members.length < 2 || weights[0] <= 0.5) return undefined;
  const inverseRoot = ComplexMatrix.diagonal(weights.map((weight) => weight ** -0.5)).among(turn.adjoint);
  const toMembers = projected.times(inverseRoot).adjoint;

  const spin = spinMatrices(members.length - 1);
  const g = moments.map((moment) => {
    const effective = moment.pick(levels).among(toMembers);
    return spin.map((component) => effective.traceWith(component) / component.traceWith(component));
  });
  const tensor = rootOf(principalAxes((k, l) => AXES.reduce<number>((sum, m) => sum + g[k][m] * g[l][m], 0)));
  if (members.length === 2) return { weight: weights[0], g: tensor };

  // The traceless products Q_kl are orthogonal under the trace, and Tr(Q_xy²) is half of what they are normalised by.
  const hamiltonian = ComplexMatrix.diagonal(levels.map((level) => energies[level] - energies[0])).among(toMembers);
  const identity = ComplexMatrix.diagonal(levels.map(() => 1));
  const third = (members.length ** 2 - 1) / 12;
  const product = (k: number, l: number): ComplexMatrix =>
    ComplexMatrix.sum([spin[k].times(spin[l]), spin[l].times(spin[k]), identity], [0.5, 0.5, k === l ? -third : 0]);
  const norm = 2 * product(0, 1).traceWith(product(0, 1));
  const { values, axes } = principalAxes((k, l) => hamiltonian.traceWith(product(k, l)) / norm);
  const [x, y, z] = values[2] >= -values[0] ? [1, 0, 2] : [1, 2, 0];
  const splitting = { d: 1.5 * values[z], e: (values[x] - values[y]) / 2, axes: [axes[x], axes[y], axes[z]] };
  return { weight: weights[0], g: tensor, splitting };
}

/**
 * The same for levels whose spin-free parts are not known. The members are the eigenvectors of S_z among the lowest levels,
 * with the phases that make S_x positive between neighbours. Undefined unless S_z there is nearly that of a true spin.
 */
export function pseudospinHamiltonian(
  levels: Levels,
  spin: readonly ComplexMatrix[],
  twiceSpin: number,
): SpinHamiltonian | undefined {
  const lowest = [...new Array<number>(twiceSpin + 1).keys()];
  if (lowest.length > levels.energies.length) return undefined;
  const spectra = spin.map((component) => component.pick(lowest).eigensystem());
  if (spectra.some(({ values }) => values.some((value, i) => Math.abs(value - i + twiceSpin / 2) > 0.25)))
    return undefined;
  const members = spectra[2].vectors.pick(lowest, lowest.toReversed());
  const across = spin[0].pick(lowest).among(members);
  let angle = 0;
  const phases = lowest.map((i) =>
    i === 0 ? 0 : (angle -= Math.atan2(across.at(i - 1, i)[1], across.at(i - 1, i)[0])),
  );
  const turn = ComplexMatrix.from(lowest.length, lowest.length, (i, j) =>
    i === j ? [Math.cos(phases[i]), Math.sin(phases[i])] : [0, 0],
  );
  const found = spinHamiltonian({ ...levels, owners: lowest.map(() => 0), vectors: members.times(turn).adjoint }, 0);
  return found && { ...found, weight: undefined };
}
