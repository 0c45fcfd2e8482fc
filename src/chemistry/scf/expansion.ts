/**
 * The Hamiltonian to second order in T, the change of the occupied orbitals from an expansion point (Werner and Meyer,
 * J. Chem. Phys. 73, 2342; Ma, Knecht, Keller and Reiher 2017, Eq. 57 to 59). Indices i, j are core, t to w active, k, l either,
 * and r, s the file's orbitals.
 */
import { type Integrals, symmetricIntegrals, triangle } from "../../integrals/integrals.js";
import { allocate, dot, release, timed, zeros } from "../../kernel/index.js";
import { DenseMatrix } from "../../tensor/dense-matrix.js";
import { builder, left, output, right, runOnce } from "../../tensor/planning.js";
import { between, closedShell, fileOrbitals, type PairOperators } from "../basis/basis.js";
import type { ScfProblem } from "./types.js";

/** The integrals with two general indices around some orbitals. It must be built, and released. */
export class OrbitalExpansion {
  readonly core: number;
  readonly active: number;
  readonly size: number;
  /** Of the core and frozen orbitals. */
  readonly fock: DenseMatrix;
  /** A row for each (t, u): J[r, s] = (rs|tu) and K[r, s] = (rt|us). */
  readonly coulomb: DenseMatrix;
  readonly exchange: DenseMatrix;
  private readonly coreEnergy: number;
  /** L[r, s] = 4 (ri|ks) − (rk|is) − (rs|ik), for each k and i ≤ k. Swapping i and k transposes it. */
  private readonly responses: Float64Array;
  private atOrigin: Integrals | undefined;

  /** `origin` has the core orbitals and then the active ones, as rows. */
  constructor(
    private readonly problem: ScfProblem,
    readonly origin: DenseMatrix,
  ) {
    const { basis, roles } = problem;
    [this.core, this.active, this.size] = [roles.core.length, roles.active.length, origin.columns];
    const frozen = fileOrbitals(roles.frozen, this.size);
    const closed = DenseMatrix.from(frozen.rows + this.core, this.size, (i, r) =>
      i < this.core ? origin.at(i, r) : frozen.at(i - this.core, r),
    );
    ({ energy: this.coreEnergy, fock: this.fock } = timed("transform", () => closedShell(basis, closed)));
    const area = this.size ** 2;
    this.coulomb = new DenseMatrix(this.active ** 2, area, allocate(this.active ** 2 * area));
    this.exchange = new DenseMatrix(this.active ** 2, area, allocate(this.active ** 2 * area));
    this.responses = allocate(this.responseAt(0, origin.rows));
  }

  *build(): Generator<void> {
    const operators = this.problem.basis.pairOperators(this.origin);
    try {
      for (let k = 0; k < this.origin.rows;) {
        timed("transform", () => {
          const next = operators.next();
          if (!next.done && next.value !== undefined) this.keep(k++, next.value);
        });
        yield;
      }
    } finally {
      operators.return(undefined);
    }
  }

  /** Row k is Σ_l L^{kl} x_l, over all pairs or those with a core orbital in them. `x` may end after the core. */
  response(x: DenseMatrix, pairs: "all" | "core"): DenseMatrix {
    const { core, size } = this;
    const result = new DenseMatrix(this.origin.rows, size);
    runOnce([result.data, x.data, this.responses], () => {
      for (let k = 0; k < result.rows; k++) {
        builder.beginGroup();
        for (let l = 0; l < (k < core || pairs === "all" ? x.rows : core); l++) {
          if (l <= k) right.set(2, this.responseAt(l, k), size, 1, 0);
          else right.set(2, this.responseAt(k, l), 1, size, 0);
          left.set(1, x.offset + l * x.row, size, 1, 0);
          builder.multiply(output.set(0, k * size, size, 1, 0), left, right, 1, size, size, 1, 1, true);
        }
      }
    });
    return result;
  }

  /** T, the change from the origin to these orbitals. */
  changeTo(orbitals: DenseMatrix): DenseMatrix {
    return DenseMatrix.from(this.origin.rows, this.size, (k, r) => orbitals.at(k, r) - this.origin.at(k, r));
  }

  distanceTo(orbitals: DenseMatrix): number {
    const { data } = this.changeTo(orbitals);
    return Math.sqrt(dot(data, data));
  }

  /** L^{ii} */
  ownResponse(i: number): DenseMatrix {
    return new DenseMatrix(this.size, this.size, this.responses, this.responseAt(i, i));
  }

  /** The exact Hamiltonian of the active space at the origin. It is built once. */
  get exactHamiltonian(): Integrals {
    return (this.atOrigin ??= this.hamiltonian(this.origin));
  }

  /** The Hamiltonian of the active space in these occupied orbitals, to second order in their change. */
  hamiltonian(orbitals: DenseMatrix): Integrals {
    const { core, active, size, origin, fock } = this;
    const change = this.changeTo(orbitals);
    const [coreChange, activeChange] = [change.slice(0, core), change.slice(core)];
    const [now, before] = [orbitals.slice(core, core + active), origin.slice(core)];
    const response = this.response(coreChange, "core");

    const moved = DenseMatrix.from(core, size, (i, r) => orbitals.at(i, r) + origin.at(i, r)).times(fock);
    const sumOverCore = (rows: DenseMatrix): number =>
      dot(rows.data.subarray(0, core * size), change.data.subarray(0, core * size));
    const constant = this.coreEnergy + 2 * sumOverCore(moved) + 2 * sumOverCore(response);

    const squared = new DenseMatrix(size * size, 1, coreChange.transposed.times(coreChange).data);
    const [direct, exchanged] = [this.coulomb.times(squared), this.exchange.times(squared)];
    const field = between(now, fock);
    // The first-order change of the core's field, between orbitals of which at most one has changed.
    const halfway = DenseMatrix.from(active, size, (t, r) => before.at(t, r) / 2 + activeChange.at(t, r));
    const cross = halfway.times(response.slice(core).transposed);
    const one = (t: number, u: number): number =>
      field.at(t, u) +
      2 * direct.at(t * active + u, 0) -
      exchanged.at(t * active + u, 0) +
      cross.at(t, u) +
      cross.at(u, t);

    const [j, j0] = [now, before].map((rows) => this.transformed(this.coulomb, rows));
    const k = this.transformed(this.exchange, activeChange);
    const two = (t: number, u: number, v: number, w: number): number =>
      j(v, w, t, u) + j(t, u, v, w) - j0(t, u, v, w) + k(t, v, u, w) + k(u, v, t, w) + k(t, w, u, v) + k(u, w, t, v);
    const { basis, roles } = this.problem;
    const irreps = roles.active.map((orbital) => basis.irreps[orbital]);
    return symmetricIntegrals(irreps, constant, one, two);
  }

  release(): void {
    [this.coulomb.data, this.exchange.data, this.responses].forEach(release);
  }

  /** (t, u, v, w) ↦ x_v · operator^{tu} x_w */
  private transformed(operators: DenseMatrix, x: DenseMatrix): (t: number, u: number, v: number, w: number) => number {
    const { active, size } = this;
    const half = new DenseMatrix(operators.rows * size, size, operators.data).times(x.transposed);
    const whole = zeros(active ** 4);
    runOnce([whole, x.data, half.data], () => {
      output.set(0, 0, active, 1, active * active);
      left.set(1, x.offset, x.row, 1, 0);
      right.set(2, 0, active, 1, size * active);
      builder.multiply(output, left, right, active, active, size, operators.rows, 1, false);
    });
    return (t, u, v, w) => whole[((t * active + u) * active + v) * active + w];
  }

  private responseAt(i: number, k: number): number {
    return this.size ** 2 * (triangle(k) + i);
  }

  /** Stores J and K of the active pairs (l, k), and L of all pairs. */
  private keep(k: number, { coulomb, exchange }: PairOperators): void {
    const { core, active, size } = this;
    const area = size * size;
    runOnce([this.responses, this.coulomb.data, this.exchange.data, coulomb.data, exchange.data], () => {
      for (let l = 0; l <= k; l++) {
        const put = (slot: number, offset: number, source: 3 | 4, transposed: boolean, scale = 1, add = false) => {
          const start = (source === 3 ? coulomb : exchange).offset + l * area;
          left.set(source, start, transposed ? 1 : size, transposed ? size : 1, 0);
          builder.add(output.set(slot, offset, size, 1, 0), left, size, size, 1, scale, add);
        };
        builder.beginGroup();
        put(0, this.responseAt(l, k), 3, false, -1);
        put(0, this.responseAt(l, k), 4, false, 4, true);
        put(0, this.responseAt(l, k), 4, true, -1, true);
        if (l < core) continue;
        const [lk, kl] = [(l - core) * active + k - core, (k - core) * active + l - core].map((pair) => pair * area);
        for (const offset of [lk, kl]) put(1, offset, 3, false);
        put(2, kl, 4, true);
        put(2, lk, 4, false);
      }
    });
  }
}
