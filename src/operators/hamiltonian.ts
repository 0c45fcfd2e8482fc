/**
 * A molecule's Hamiltonian as the list of MPOs that one rank applies. The complementary operators are defined in
 * complementary/hamiltonian.ts.
 */
import type { Integrals } from "../integrals/integrals.js";
import { timed } from "../kernel/index.js";
import { Communicator } from "../parallel/communicator.js";
import { ALONE, type Rank } from "../parallel/division.js";
import type { Symmetry } from "../symmetry/symmetry.js";
import { complementaryMpo } from "./complementary/hamiltonian.js";
import { dividedMpo } from "./divided-mpo.js";
import type { Mpo } from "./mpo.js";
import { type Projector, timesRotation } from "./spin-projector.js";
import { type Split, subHamiltonians } from "./sub-hamiltonians.js";

/** With no `groups`, a sum has one for each rank. */
export type MpoForm =
  | { readonly kind: "complementary" }
  | { readonly kind: "sum"; readonly split: Split; readonly groups: number | undefined };

export const COMPLEMENTARY: MpoForm = { kind: "complementary" };
const GROUPS_OF_ONE_PROCESS = 4;

/** H less its constant, with the integrals in the order of the sites; with a projector, H P. */
export class HamiltonianMpos {
  private built: { readonly rank: Rank; readonly terms: readonly Mpo[] } | undefined;
  private whole: Mpo | undefined;

  constructor(
    readonly integrals: Integrals,
    readonly symmetry: Symmetry,
    readonly form: MpoForm,
    readonly projector?: Projector,
  ) {}

  /** The terms of all ranks add up to it. They can be applied if the rank is a communicator, or is alone. */
  termsOf(given: Rank): readonly Mpo[] {
    const rank = given.size === 1 ? ALONE : given;
    if (this.built?.rank !== rank) this.built = { rank, terms: timed("setup", () => this.build(rank)) };
    return this.built.terms;
  }

  /** Ranks divide the rotations as far as that comes out even, and those that have the same rotations divide H. */
  private build(rank: Rank): Mpo[] {
    if (this.projector === undefined) return this.partsOfH(rank);
    const { rotations, seniority } = this.projector;
    let subsets = Math.min(rotations.length, rank.size);
    while (rotations.length % subsets !== 0 || rank.size % subsets !== 0) subsets--;
    const sharing = Array.from({ length: rank.size / subsets }, (_, i) => i * subsets + (rank.index % subsets));
    const parts = this.partsOfH(
      rank instanceof Communicator ? rank.part(sharing) : { index: sharing.indexOf(rank.index), size: sharing.length },
    );
    return rotations
      .filter((_, point) => point % subsets === rank.index % subsets)
      .flatMap((rotation) => parts.map((mpo) => timesRotation(mpo, rotation, seniority)));
  }

  private partsOfH(rank: Rank): Mpo[] {
    const { integrals, symmetry, form } = this;
    if (form.kind === "sum") {
      const groups = form.groups ?? (rank.size > 1 ? rank.size : GROUPS_OF_ONE_PROCESS);
      return subHamiltonians(integrals, symmetry, form.split, groups, rank);
    }
    return [dividedMpo((this.whole ??= complementaryMpo(integrals, symmetry)), rank)];
  }
}
