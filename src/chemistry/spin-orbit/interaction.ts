/**
 * State interaction: the spin–orbit operator among all members of some spin-free states, from one reduced element for
 * each pair and axis, by the Wigner–Eckart theorem (Sayfutyarova and Chan, J. Chem. Phys. 144, 234301 and 148, 184103).
 */
import { clebschGordan } from "../../symmetry/wigner.js";
import { ComplexMatrix } from "./complex-matrix.js";

export const AXES = [0, 1, 2] as const;
export const ELECTRON_G = 2.00231930436092;

export interface Multiplet {
  readonly energy: number;
  readonly twiceSpin: number;
}

/** Between two states, with bra before ket, and for x, y and z. Within one real state both vanish. */
export interface PairElements {
  readonly bra: number;
  readonly ket: number;
  /** Σ X_pq ⟨S S|T_pq(1, S − S′)|S′ S′⟩. */
  readonly spinOrbit: readonly number[];
  /** Σ Y_pq ⟨bra|p† q|ket⟩, which is ⟨L⟩ / i. */
  readonly orbital: readonly number[];
}

/** Eigenstates with spin–orbit coupling. */
export interface Levels {
  /** Ascending. */
  readonly energies: readonly number[];
  /** L + g_e S among them, for x, y and z. The magnetic moment is −μ_B times this. */
  readonly moments: readonly ComplexMatrix[];
}

export interface Interaction extends Levels {
  /** The state of each member. Those of a state come by falling M. */
  readonly owners: readonly number[];
  /** A row for each member, and a column for each level. */
  readonly vectors: ComplexMatrix;
}

/** ⟨S M|V_k|S′ M′⟩ for k = x, y, z, of a vector operator whose component m has the element C(S′ M′, 1 m|S M). */
function cartesian(twiceSpin: number, twiceM: number, ketSpin: number, ketM: number): [number, number][] {
  const [lower, level, upper] = [-2, 0, 2].map((m) =>
    twiceM === ketM + m ? clebschGordan(ketSpin, ketM, 2, m, twiceSpin) : 0,
  );
  return [
    [(lower - upper) * Math.SQRT1_2, 0],
    [0, (lower + upper) * Math.SQRT1_2],
    [level, 0],
  ];
}

/** S_x, S_y and S_z among the members of one multiplet. */
export function spinMatrices(twiceSpin: number): ComplexMatrix[] {
  const length = Math.sqrt(twiceSpin * (twiceSpin + 2)) / 2;
  return AXES.map((axis) =>
    ComplexMatrix.from(twiceSpin + 1, twiceSpin + 1, (i, j) =>
      cartesian(twiceSpin, twiceSpin - 2 * i, twiceSpin, twiceSpin - 2 * j)[axis].map((part) => length * part),
    ),
  );
}

export function interact(states: readonly Multiplet[], pairs: readonly PairElements[]): Interaction {
  const owners = states.flatMap(({ twiceSpin }, state) => new Array<number>(twiceSpin + 1).fill(state));
  const lowest = Math.min(...states.map(({ energy }) => energy));
  const hamiltonian = ComplexMatrix.diagonal(owners.map((state) => states[state].energy - lowest));
  const moments = AXES.map(() => new ComplexMatrix(owners.length, owners.length));
  for (const [state, { twiceSpin }] of states.entries()) {
    const first = owners.indexOf(state);
    for (const [axis, spin] of spinMatrices(twiceSpin).entries())
      for (let i = 0; i <= twiceSpin; i++)
        for (let j = 0; j <= twiceSpin; j++)
          moments[axis].add(
            first + i,
            first + j,
            spin.at(i, j).map((part) => ELECTRON_G * part),
          );
  }
  for (const { bra, ket, spinOrbit, orbital } of pairs) {
    const [left, right] = [states[bra].twiceSpin, states[ket].twiceSpin];
    const [row, column] = [owners.indexOf(bra), owners.indexOf(ket)];
    const addImaginaryTimes = (
      matrix: ComplexMatrix,
      i: number,
      j: number,
      [real, imaginary]: readonly number[],
    ): void => {
      matrix.add(row + i, column + j, [-imaginary, real]);
      matrix.add(column + j, row + i, [-imaginary, -real]);
    };
    for (let i = 0; left === right && i <= left; i++)
      for (const axis of AXES) addImaginaryTimes(moments[axis], i, i, [orbital[axis], 0]);
    if (left + right === 0) continue;
    // T(1, m) is √2 times the spherical component m of the spin density.
    const scale = Math.SQRT1_2 / clebschGordan(right, right, 2, left - right, left);
    for (let i = 0; i <= left; i++)
      for (let j = 0; j <= right; j++)
        for (const [axis, element] of cartesian(left, left - 2 * i, right, right - 2 * j).entries())
          addImaginaryTimes(
            hamiltonian,
            i,
            j,
            element.map((part) => scale * spinOrbit[axis] * part),
          );
  }
  const { values, vectors } = hamiltonian.eigensystem();
  return {
    energies: values.map((value) => lowest + value),
    moments: moments.map((moment) => moment.among(vectors)),
    owners,
    vectors,
  };
}
