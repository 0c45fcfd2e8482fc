import type { Integrals } from "../chemistry/integrals.js";
import { timed } from "../kernel/index.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { complementaryMpo } from "./complementary/hamiltonian.js";
import { shareOfMpo } from "./complementary/share.js";
import type { Seat } from "./dealing.js";
import type { Mpo } from "./mpo.js";
import { type Projector, timesRotation } from "./rotated.js";
import { type Split, subHamiltonians } from "./sub-hamiltonians.js";

/** With no `groups`, a sum has one for each rank. */
export type MpoForm =
  | { readonly kind: "complementary" }
  | { readonly kind: "sum"; readonly split: Split; readonly groups: number | undefined };

export const COMPLEMENTARY: MpoForm = { kind: "complementary" };
const GROUPS_OF_ONE_PROCESS = 4;

/** H less its constant, with the integrals in the order of the sites; with a projector, H P. */
export class Hamiltonian {
  private built: { readonly seat: Seat; readonly terms: readonly Mpo[] } | undefined;

  constructor(
    readonly integrals: Integrals,
    readonly symmetry: Symmetry,
    readonly form: MpoForm,
    readonly projector?: Projector,
  ) {}

  /** The terms of all seats add up to it. */
  termsOf({ index, size }: Seat): readonly Mpo[] {
    if (this.built?.seat.index !== index || this.built.seat.size !== size) {
      const seat = { index, size };
      this.built = { seat, terms: timed("setup", () => this.build(seat)) };
    }
    return this.built.terms;
  }

  /** Ranks divide the rotations as far as that comes out even, and those with the same ones share H. */
  private build(seat: Seat): Mpo[] {
    if (this.projector === undefined) return this.partsOfH(seat);
    const { rotations, seniority } = this.projector;
    let lots = Math.min(rotations.length, seat.size);
    while (rotations.length % lots !== 0 || seat.size % lots !== 0) lots--;
    const parts = this.partsOfH({ index: Math.floor(seat.index / lots), size: seat.size / lots });
    return rotations
      .filter((_, point) => point % lots === seat.index % lots)
      .flatMap((rotation) => parts.map((mpo) => timesRotation(mpo, rotation, seniority)));
  }

  private partsOfH(seat: Seat): Mpo[] {
    const { integrals, symmetry, form } = this;
    if (form.kind === "sum") {
      const groups = form.groups ?? (seat.size > 1 ? seat.size : GROUPS_OF_ONE_PROCESS);
      return subHamiltonians(integrals, symmetry, form.split, groups, seat);
    }
    return [seat.size > 1 ? shareOfMpo(integrals, symmetry, seat) : complementaryMpo(integrals, symmetry)];
  }
}
